import { mkdtemp, readFile, rm, stat } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { replaceFile } from '../durable/publish.js';
import { SilcaError } from '../base/errors.js';
import { ifPresent } from '../base/files.js';
import { Home, type HomeOptions } from '../keys/home.js';
import { type DatabaseOptions, resolveAddress } from '../mysql/connect/address.js';
import { Database } from '../mysql/connect/connection.js';
import { script } from '../mysql/load/script.js';
import type { Observer } from '../base/observer.js';
import { shellWord } from '../base/wording.js';
import { compile, compileCommand } from './build.js';
import { CREATE, DROP, FUNCTIONS, HOMES, LIBRARY, UNLOGGED } from './functions.js';

export interface UdfOptions extends HomeOptions, DatabaseOptions, Observer {}

export interface UdfReport {
  library: string;
  functions: string[];
}

interface Server {
  database: Database;
  pluginFolder: string;
  /** Whether its plugin folder is a folder of this machine. */
  isLocal: boolean;
  /** Whether it lets not even an administrator write, as a replica may. */
  isReadOnly: boolean;
}

async function withServer<T>(options: DatabaseOptions, work: (server: Server) => Promise<T>): Promise<T> {
  const address = await resolveAddress(options);
  const database = await Database.connect(address);
  try {
    const [[folder, host]] = await database.query('SELECT @@plugin_dir, @@hostname');
    // The server names the folder, so only a server on this machine gets to choose where a file is written.
    const { socketPath, host: dialled } = address.place;
    const isLoopback = socketPath !== undefined || /^(localhost|127\.[\d.]+|::1)$/.test(dialled);
    const readOnly = await database.query("SHOW VARIABLES WHERE Variable_name = 'super_read_only' AND Value = 'ON'");
    const isLocal = isLoopback && host === hostname();
    return await work({ database, pluginFolder: String(folder), isLocal, isReadOnly: readOnly.length > 0 });
  } finally {
    await database.close();
  }
}

/** Turning the binary log off takes a privilege, which is not asked for where there is no log. */
async function executeUnlogged(database: Database, statements: string[]): Promise<void> {
  const [[hasLog]] = await database.query('SELECT @@log_bin');
  if (Number(hasLog) === 1) await database.execute([UNLOGGED]);
  // In the user's own database, DROP FUNCTION could hit a stored function of the same name.
  await database.execute(['USE mysql', ...onThisNode(database, statements)]);
}

/** Galera would run them on every node, and expel those that lack the library. */
function onThisNode({ server }: Database, statements: string[]): string[] {
  return server.cluster === 'galera' ? ['SET SESSION wsrep_on = OFF', ...statements] : statements;
}

const READ_ONLY =
  'This server has super_read_only on, and each server keeps its own functions, so the steps lift that for a moment. ';

function manualSteps({ database, isReadOnly }: Server, reason: string, steps: string[], sql: string[]): SilcaError {
  const statements = [UNLOGGED, ...onThisNode(database, sql)];
  const lifted = ['SET GLOBAL super_read_only = OFF', ...statements, 'SET GLOBAL super_read_only = ON'];
  const heredoc = `mysql <<'SQL'\n${script(isReadOnly ? lifted : statements)}SQL`;
  return new SilcaError(
    'database',
    reason,
    `${isReadOnly ? READ_ONLY : ''}An administrator can do it on the server's machine:\n\n${[...steps, heredoc].join('\n')}\n`,
  );
}

/** Builds the plugin, puts it in the server's plugin folder, and creates its functions. */
export async function installFunctions(options: UdfOptions): Promise<UdfReport> {
  const home = new Home(options);
  const scheme = (await home.findPublicKey())?.parameters.scheme;
  // Only the paper's encrypting functions need a cache, and only the schemes of whole ciphertexts have those.
  const entry = scheme === 'silca' || scheme === 'silcaz' ? `${scheme} ${home.folder}` : undefined;

  return withServer(options, async (server) => {
    const { database, pluginFolder, isLocal } = server;
    const library = join(pluginFolder, LIBRARY);
    const homes = join(pluginFolder, HOMES);
    const scratch = await mkdtemp(join(tmpdir(), 'silca-udf-'));
    try {
      if (!isLocal) throw new Error('the server is on another machine');
      await stat(pluginFolder);
      await compile(join(scratch, LIBRARY));
      // A new file takes the name, so a server that has the old one loaded keeps running it undisturbed.
      await replaceFile(library, await readFile(join(scratch, LIBRARY)), 0o755);
      if (entry) {
        const others = ((await ifPresent(readFile(homes, 'utf8'))) ?? '')
          .split('\n')
          .filter((line) => line && !line.startsWith(`${scheme} `));
        await replaceFile(homes, `${[...others, entry].join('\n')}\n`, 0o644);
        options.onNote?.(`${scheme}() draws on the cache in ${home.folder}, which the server's user must own.`);
      }
      await executeUnlogged(database, [...DROP, ...CREATE]);
      return { library, functions: FUNCTIONS };
    } catch (error) {
      const steps = [
        compileCommand(LIBRARY).map(shellWord).join(' '),
        `sudo install -m 755 ${LIBRARY} ${shellWord(library)}`,
        ...(entry ? [`echo ${shellWord(entry)} | sudo tee -a ${shellWord(homes)}`] : []),
      ];
      throw manualSteps(server, `the functions were not installed: ${reasonOf(error)}`, steps, [...DROP, ...CREATE]);
    } finally {
      await rm(scratch, { recursive: true, force: true });
    }
  });
}

export async function uninstallFunctions(options: UdfOptions): Promise<UdfReport> {
  return withServer(options, async (server) => {
    const { database, pluginFolder, isLocal } = server;
    const files = [LIBRARY, HOMES].map((name) => join(pluginFolder, name));
    try {
      await executeUnlogged(database, DROP);
      if (!isLocal) throw new Error('the functions are gone, but their files are on another machine');
      for (const file of files) await rm(file, { force: true });
      return { library: files[0], functions: FUNCTIONS };
    } catch (error) {
      throw manualSteps(
        server,
        `the plugin was not removed: ${reasonOf(error)}`,
        [`sudo rm -f ${files.map(shellWord).join(' ')}`],
        DROP,
      );
    }
  });
}

function reasonOf(error: unknown): string {
  return error instanceof SilcaError ? error.problem : (error as Error).message;
}
