// The library. The commands use nothing else. docs/library.md has an example.
export { type DecryptOptions, type Origin, type Rows, decrypt } from './decrypt/decrypt.js';
export { type Destination, type EncryptOptions, type EncryptReport, encrypt } from './encrypt/encrypt.js';
export { type InspectOptions, type PlanReport, inspect } from './encrypt/inspect.js';
export type { SchemeName } from './engine/parameters.js';
export { EXIT_CODES, type FailureKind, SilcaError } from './errors.js';
export type { HomeOptions } from './keys/home.js';
export { type KeygenOptions, exportKey, importKey, keygen, lockKey, unlockKey } from './keys/manage.js';
export type { KeySummary } from './keys/summary.js';
export type { DatabaseOptions } from './mysql/address.js';
export type { Observer, Progress } from './observer.js';
export { type Value, csvLine } from './table/csv.js';
export type { Dialect } from './table/dialect.js';
export type { Column, Plan } from './table/plan.js';
export { formatSchema, parseSchema } from './table/schema-file.js';
export type { Input } from './table/source.js';
export { type CacheSummary, type WarmOptions, adoptCache, clearCache, status, warm } from './warm.js';
export { type UdfOptions, type UdfReport, installFunctions, uninstallFunctions } from './udf/install.js';
export { type QueryOptions, query } from './query/query.js';
