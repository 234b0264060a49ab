import type { Writable } from 'node:stream';
import type { DatabaseOptions } from '../mysql/connect/address.js';
import type { Mode } from '../mysql/load/plan.js';
import type { InspectOptions, PlanReport } from './inspect.js';

/** A stream for a SQL script, a folder for LOAD DATA files, or a database. */
export type Destination = { output: Writable } | { out: string } | DatabaseOptions;

export interface EncryptOptions extends InspectOptions {
  to: Destination;
  /** What to do if the table exists. By default that is an error. */
  mode?: Mode;
  /** Stops after the plan. */
  dryRun?: boolean;
  /** Goes ahead with over 10 GB of whole ciphertexts, or with rows too wide for InnoDB's default page. */
  force?: boolean;
  onPlan?: (plan: PlanReport) => void;
}
