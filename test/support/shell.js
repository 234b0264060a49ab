import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BIN, scratch } from './index.js';
import { programs } from './server.js';

/** An environment in which `silca` is the given program, and `mysql` reaches the test's server. */
export function shell(db, { home = scratch(), bin = BIN } = {}) {
  const folder = scratch();
  const program = (name, command) =>
    writeFileSync(join(folder, name), `#!/bin/sh\nexec ${command} "$@"\n`, { mode: 0o755 });
  program('silca', `${process.execPath} ${bin}`);
  program('mysql', `${programs().client} ${db.clientArgs.slice(0, -1).join(' ')}`);
  return {
    cwd: scratch(),
    env: { PATH: `${folder}:${process.env.PATH}`, HOME: folder, SILCA_HOME: home, DB: db.url, NAME: db.name },
  };
}
