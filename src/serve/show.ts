// SHOW and DESCRIBE. Each is a whole list, and perhaps a condition that is then tested here.
import type { Snapshot } from '../mysql/catalog/snapshot.js';
import { identifier } from '../mysql/sql.js';
import { text } from '../query/expression.js';
import { textField } from '../query/fields.js';
import type { Tokens } from '../query/parse/tokens.js';
import type { GivenTable } from '../query/tree.js';
import type { Catalogue } from './catalogue.js';
import type { Entry } from './entries.js';
import { notOffered } from './failures.js';
import { CATALOGUE, type Settings } from './settings.js';
import { USER } from './stand-ins.js';
import { usualVariable } from './variables.js';

export interface Showing {
  list: (snapshot: Snapshot) => Promise<GivenTable>;
  /** SQL that picks rows, given that of the column which LIKE is about. */
  condition?: (column: string) => string;
}

/** Those that are about the server, and are shown as it gives them. */
const OF_SERVER = [
  'COLLATION',
  'CHARACTER SET',
  'CHARSET',
  'ENGINES',
  'STORAGE ENGINES',
  'GLOBAL VARIABLES',
  'GLOBAL STATUS',
  'SESSION STATUS',
  'STATUS',
];

const OF_DATABASE = ['FULL TABLES', 'TABLES', 'TABLE STATUS', 'TRIGGERS', 'EVENTS'];
const OF_TABLE = ['FULL COLUMNS', 'FULL FIELDS', 'COLUMNS', 'FIELDS', 'INDEX', 'INDEXES', 'KEYS'];

function takePhrase(tokens: Tokens, phrases: string[]): string | undefined {
  return phrases.find((phrase) => tokens.take(...phrase.split(' ')));
}

function fixed(names: string[], rows: string[][]): Showing['list'] {
  return () => Promise.resolve({ fields: names.map(textField), rows });
}

function checkDatabase(name: string | undefined, settings: Settings): void {
  if (settings.databaseNamed(name ?? settings.database) === CATALOGUE) throw notOffered(`SHOW for ${CATALOGUE}`);
}

function tableIn(tokens: Tokens, settings: Settings): string {
  const first = tokens.name();
  const [schema, table] = tokens.take('.') ? [first, tokens.name()] : [undefined, first];
  checkDatabase(tokens.takeOne(['FROM', 'IN']) ? tokens.name() : schema, settings);
  return table;
}

function variable(entry: Entry, { system }: Settings): Entry {
  const own = system.get(usualVariable(entry.Variable_name ?? ''));
  if (own === undefined) return entry;
  const isSwitch = entry.Value === 'ON' || entry.Value === 'OFF';
  return { ...entry, Value: isSwitch ? ['OFF', 'ON'][Number(own)] : String(own ?? '') };
}

function listOf(tokens: Tokens, catalogue: Catalogue, settings: Settings): Showing['list'] {
  const { database } = catalogue;
  if (tokens.takeOne(['DATABASES', 'SCHEMAS'])) return fixed(['Database'], [[CATALOGUE], [database]].sort());
  if (tokens.takeOne(['WARNINGS', 'ERRORS'])) return fixed(['Level', 'Code', 'Message'], []);
  if (tokens.take('GRANTS'))
    return fixed([`Grants for ${USER}@%`], [[`GRANT SELECT ON ${identifier(database)}.* TO \`${USER}\`@\`%\``]]);
  if (takePhrase(tokens, ['SESSION VARIABLES', 'LOCAL VARIABLES', 'VARIABLES']))
    return (snapshot) => catalogue.answer('SHOW VARIABLES', snapshot, (entry) => variable(entry, settings));

  const ofServer = takePhrase(tokens, OF_SERVER);
  if (ofServer) return (snapshot) => catalogue.answer(`SHOW ${ofServer}`, snapshot, (entry) => entry);
  const routines = takePhrase(tokens, ['PROCEDURE STATUS', 'FUNCTION STATUS']);
  if (routines)
    return (snapshot) => catalogue.answer(`SHOW ${routines} WHERE Db = DATABASE()`, snapshot, (entry) => entry);

  const ofDatabase = takePhrase(tokens, OF_DATABASE);
  if (ofDatabase) {
    checkDatabase(tokens.takeOne(['FROM', 'IN']) && tokens.name(), settings);
    return (snapshot) => catalogue.shown(`SHOW ${ofDatabase}`, snapshot);
  }
  const ofTable = takePhrase(tokens, OF_TABLE);
  if (ofTable && !tokens.takeOne(['FROM', 'IN'])) throw tokens.unexpected();
  const show = ofTable ? `${ofTable} FROM` : takePhrase(tokens, ['CREATE TABLE', 'CREATE VIEW']);
  if (!show) throw notOffered(`SHOW ${tokens.peek().value}`);
  const table = tableIn(tokens, settings);
  return (snapshot) => catalogue.about(`SHOW ${show}`, table, snapshot);
}

/** It reads from after the word SHOW. */
export function showing(tokens: Tokens, catalogue: Catalogue, settings: Settings): Showing {
  const list = listOf(tokens, catalogue, settings);
  if (tokens.peek().kind === 'end') return { list };
  const word = tokens.takeOne(['LIKE', 'WHERE']);
  if (!word) throw tokens.unexpected();
  const rest = tokens.typedAhead();
  return { list, condition: (column) => (word === 'LIKE' ? `${column} LIKE ${rest}` : rest) };
}

export function describing(tokens: Tokens, catalogue: Catalogue, settings: Settings): Showing {
  const table = tableIn(tokens, settings);
  const list: Showing['list'] = (snapshot) => catalogue.about('SHOW COLUMNS FROM', table, snapshot);
  if (tokens.peek().kind === 'end') return { list };
  const pattern = tokens.peek().kind === 'string' ? tokens.next().value : tokens.name();
  tokens.expectEnd();
  return { list, condition: (column) => `${column} LIKE ${text(pattern).sql}` };
}
