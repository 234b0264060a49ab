// The library. The commands use nothing else. docs/library.md has an example.
export { type DecryptOptions, type Origin, type Rows, decrypt, decryptToCsv } from './decrypt/decrypt.js';
export type { Destination, EncryptOptions } from './encrypt/options.js';
export { encrypt } from './encrypt/encrypt.js';
export type { EncryptReport } from './encrypt/encryption.js';
export { type InspectOptions, type PlanReport, inspect } from './encrypt/inspect.js';
export type { SamplerName } from './engine/masks.js';
export type { SchemeName } from './engine/parameters.js';
export { EXIT_CODES, type FailureKind, SilcaError } from './base/errors.js';
export type { HomeOptions } from './keys/home.js';
export { type KeygenOptions, exportKey, importKey, keygen, lockKey, unlockKey } from './keys/manage.js';
export type { KeySummary } from './keys/summary.js';
export type { DatabaseOptions } from './mysql/connect/address.js';
export { type TrustOptions, type TrustReport, trustTable } from './mysql/trust/trust.js';
export type { Observer, Progress } from './base/observer.js';
export { type Value, csvLine } from './table/text/csv.js';
export type { Dialect } from './table/text/dialect.js';
export type { Column, Plan } from './table/columns.js';
export {
  type TableSchema,
  formatDatabaseSchema,
  formatSchema,
  parseDatabaseSchema,
  parseSchema,
} from './table/plan/schema-file.js';
export type { Input } from './table/bytes.js';
export { type CacheSummary, type WarmOptions, adoptCache, clearCache, status, warm } from './warm/warm.js';
export { type UdfOptions, type UdfReport, installFunctions, uninstallFunctions } from './udf/install.js';
export { query } from './query/lazy.js';
export type { QueryOptions } from './query/query.js';
export { toJsonLines } from './output/json-lines.js';
export { decryptAs, toParquet } from './output/formats.js';
export type { FormatOptions } from './output/options.js';
export { type DecryptDatabaseOptions, type DecryptedTable, decryptDatabase } from './output/folder.js';
export type { ValueType } from './types/output.js';
export type { TableInput } from './sources/open.js';
export type { Index } from './table/source.js';
export {
  type RekeyDatabaseOptions,
  type RekeyDatabaseReport,
  type RekeyOptions,
  type RekeyReport,
  rekey,
  rekeyDatabase,
} from './upkeep/rekey.js';
export { type SignOptions, type SignReport, signTable } from './upkeep/sign.js';
export { type SumIndexOptions, type SumIndexReport, addSumIndex, dropSumIndex } from './upkeep/sum-index.js';
export type { Way } from './query/server/sum.js';
export { type TableSummary, listTables } from './upkeep/tables.js';
export {
  type VerifyDatabaseOptions,
  type VerifyDatabaseReport,
  type VerifyOptions,
  type VerifyReport,
  verify,
  verifyDatabase,
} from './upkeep/verify.js';
export { serve } from './serve/lazy.js';
export type { Port, ServeOptions } from './serve/serve.js';
export { type ResumeOptions, resumeTable } from './serve/halts.js';
export { encryptDatabase, inspectDatabase } from './move/lazy.js';
export type { EncryptDatabaseOptions, EncryptDatabaseReport } from './move/move.js';
export type { DatabasePlan, InspectDatabaseOptions } from './move/plan.js';
export type { ForeignKey } from './mysql/catalog/foreign-keys.js';
