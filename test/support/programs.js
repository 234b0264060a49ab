// Which server the tests run on, and where its programs are. MariaDB is Debian's, and MySQL is conda-forge's.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';

const split = (version) => [`mysql-server=${version}`, `mysql-client=${version}`];

/** The values of SILCA_TEST_SERVER, other than `mariadb`, and their packages. */
const RELEASES = {
  'mysql-5.7': ['mysql=5.7.20'],
  'mysql-8.0': split('8.0.33'),
  'mysql-8.4': split('8.4.2'),
  'mysql-9.6': split('9.6.0'),
};
const USUAL = 'mysql-8.4';

const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'silca-tests');
const markOf = (release) => join(CACHE, release, 'installed');
const hasMicromamba = () => spawnSync('micromamba', ['--version']).status === 0;

/** Returns the folder of the programs. */
export function fromCondaForge(name, packages) {
  const prefix = join(CACHE, name);
  if (!existsSync(markOf(name))) {
    if (!hasMicromamba()) throw new Error(`${name} comes from conda-forge. Install micromamba, and try again.`);
    console.error(`Installing conda-forge's ${packages.join(' ')} into ${prefix}.`);
    rmSync(prefix, { recursive: true, force: true });
    const args = ['create', '--yes', '--quiet', '--prefix', prefix, '--override-channels', '--channel', 'conda-forge'];
    execFileSync('micromamba', [...args, ...packages], { stdio: ['ignore', 2, 2] });
    writeFileSync(markOf(name), '');
  }
  return join(prefix, 'bin');
}

function installMySql(release) {
  if (!RELEASES[release]) throw new Error(`SILCA_TEST_SERVER is one of mariadb, ${Object.keys(RELEASES).join(', ')}`);
  return join(fromCondaForge(release, RELEASES[release]), 'mysqld');
}

function installMariaDb() {
  const script = new URL('../../scripts/system-packages.sh', import.meta.url).pathname;
  execFileSync('bash', [script, 'mariadb'], { stdio: ['ignore', 2, 2] });
  return onPath('mariadbd');
}

function onPath(name, first = []) {
  const folders = [...first, ...process.env.PATH.split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

function choose() {
  const hasUsual = () => existsSync(markOf(USUAL)) || hasMicromamba();
  const release = process.env.SILCA_TEST_SERVER ?? (hasUsual() ? USUAL : 'mariadb');
  return release === 'mariadb' ? installMariaDb() : installMySql(release);
}

let found;

/** Installs the server if it is missing. The processes that this one starts inherit the choice. */
export function programs() {
  if (found) return found;
  process.env.SILCA_TEST_MYSQLD = resolve(process.env.SILCA_TEST_MYSQLD ?? choose());
  const server = process.env.SILCA_TEST_MYSQLD;
  const banner = execFileSync(server, ['--no-defaults', '--version'], { encoding: 'utf8' });
  const [number, major] = /(?<=Ver )(\d+)\.[\d.]+/.exec(banner);
  const isMariaDb = banner.includes('MariaDB');
  const base = dirname(dirname(server));
  const tool = (name) => onPath(name, [join(base, 'bin'), join(base, 'scripts')]);
  const version = { isMariaDb, number, major: Number(major), isMySql8: !isMariaDb && Number(major) >= 8 };
  found = { base, server, tool, client: tool(isMariaDb ? 'mariadb' : 'mysql'), version };
  return found;
}

/** What the server calls itself. */
export const serverVersion = () => programs().version;
