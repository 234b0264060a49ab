// DuckDB is loaded only by what needs it.
import { createRequire } from 'node:module';
import type * as Api from '@duckdb/node-api';
import type Bindings from '@duckdb/node-bindings';

export function loadDuckDb(): { api: typeof Api; bindings: typeof Bindings } {
  // `import` would first scan each of its 180 CommonJS files for exports, which takes longer than running them.
  const require = createRequire(import.meta.url);
  return {
    api: require('@duckdb/node-api') as typeof Api,
    bindings: require('@duckdb/node-bindings') as typeof Bindings,
  };
}
