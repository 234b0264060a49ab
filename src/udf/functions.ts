export const LIBRARY = 'silca.so';

/** Beside the library: for each scheme, the home whose cache the encrypting functions draw on. */
export const HOMES = 'silca.homes';

/** What udf/functions.cpp exports. */
const SCALARS = ['silca', 'silca_ckks', 'silcaz', 'silca_bgv', 'silca_add', 'silca_add_plain', 'silca_mul_plain'];
const AGGREGATES = ['silca_sum', 'silca_block_sum', 'silca_packed_sum'];

/** `query` takes this one as the sign that all are there, so it is created last and dropped first. */
export const PROBE = 'silca_version';

/** What the probe gives for the plugin of this release. Version 1 cannot expand a seed. */
export const PLUGIN_VERSION = 2;

export const FUNCTIONS: string[] = [...SCALARS, ...AGGREGATES, PROBE];

/** A replica that lacks the library would stop at CREATE FUNCTION, so each server gets the functions for itself. */
export const UNLOGGED = 'SET sql_log_bin = 0';

export const CREATE: string[] = FUNCTIONS.map(
  (name) =>
    `CREATE ${AGGREGATES.includes(name) ? 'AGGREGATE ' : ''}FUNCTION ${name} RETURNS STRING SONAME '${LIBRARY}'`,
);

export const DROP: string[] = FUNCTIONS.toReversed().map((name) => `DROP FUNCTION IF EXISTS ${name}`);
