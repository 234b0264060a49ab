// Prints docs/commands.md from the commands' own help.
import { Config, Help } from '@oclif/core';
import { EXIT_CODES } from '../dist/base/errors.js';

const MEANINGS = {
  usage: 'a bad command line, or a query that cannot be done',
  input: 'bad or missing input, or a value out of range',
  key: 'a missing, wrong or locked key',
  storage: 'a full disk, a file in the way, or a copied cache',
  database: 'the server cannot be reached, or refused',
  damaged: 'stored data is damaged, or has a newer format',
};

const config = await Config.load({ root: new URL('..', import.meta.url).href, userPlugins: false });
const help = new Help(config, { maxWidth: 116, stripAnsi: true });
const commands = config.commands
  .filter(({ pluginName }) => pluginName === 'silca')
  .sort((a, b) => a.id.localeCompare(b.id));
const sections = commands.map(
  (command) => `## silca ${command.id.replace(':', ' ')}\n\n\`\`\`text\n${help.formatCommand({ ...command })}\n\`\`\``,
);

console.log(`# Commands

<!-- npm run docs writes this page. -->

Data goes to stdout. Plans, notes, progress and errors go to stderr, and progress only to a terminal.
\`silca autocomplete\` sets up completion for bash and zsh, and \`silca --version\` prints the version.

| exit code | meaning |
| --- | --- |
| 0 | success |
| 1 | an unforeseen failure |
${Object.entries(EXIT_CODES)
  .map(([kind, code]) => `| ${code} | ${MEANINGS[kind]} |`)
  .join('\n')}
| 130, 143 | stopped by SIGINT or SIGTERM; \`serve\` then exits with 0 |
| 141 | stdout was closed |

| variable | meaning |
| --- | --- |
| \`SILCA_HOME\` | the folder of the keys and the cache; on Linux otherwise \`~/.local/share/silca\` |
| \`SILCA_PASSPHRASE\` | the passphrase of a locked key |
| \`SILCA_DB_PASSWORD\`, \`MYSQL_PWD\` | the database password |
| \`SILCA_SERVE_PASSWORD\` | the password that clients of \`silca serve\` log in with |
| \`SILCA_DEBUG\` | show the stack of an unforeseen failure |
| \`NO_COLOR\` | use no colour |
| \`CXX\` | the compiler for the plugin |

${sections.join('\n\n')}`);
