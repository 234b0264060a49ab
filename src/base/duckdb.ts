// DuckDB is loaded only by what needs it.
import { createRequire } from 'node:module';
import type * as Api from '@duckdb/node-api';
import type Bindings from '@duckdb/node-bindings';
import { SilcaError } from './errors.js';

export function loadDuckDb(): { api: typeof Api; bindings: typeof Bindings } {
  // `import` would first scan each of its 180 CommonJS files for exports, which takes longer than running them.
  const require = createRequire(import.meta.url);
  try {
    return {
      api: require('@duckdb/node-api') as typeof Api,
      bindings: require('@duckdb/node-bindings') as typeof Bindings,
    };
  } catch (error) {
    const [reason] = (error as Error).message.split('\n');
    throw new SilcaError(
      'storage',
      `this needs DuckDB, whose build for ${process.platform} on ${process.arch} cannot be loaded: ${reason}`,
      'Install Silca again on this machine, with `npm install --include=optional`.',
    );
  }
}
