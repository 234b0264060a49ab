// Parameters, and what only the port knows, become constants before a query is read. The planner then decides whether
// the server may see each, as it does for any other.
import { text } from '../query/expression.js';
import type { StandIns, Token } from '../query/parse/tokens.js';
import { WireError } from '../wire/errors.js';
import type { Parameter } from '../wire/parameters.js';
import { notOffered } from './failures.js';
import type { Settings } from './settings.js';
import { type Setting, usualVariable } from './variables.js';

export const USER = 'silca';

export const NO_VALUE: Parameter = { type: 'null', text: '' };

/** They would tell of, or leave something on, a connection to the server that other clients use too. */
const OF_CONNECTION = /^(FOUND_ROWS|LAST_INSERT_ID|GET_LOCK|RELEASE_(ALL_)?LOCKS?|LOAD_FILE)$/;

function sqlOf(parameter: Parameter): string {
  switch (parameter.type) {
    case 'null':
      return 'NULL';
    case 'number':
      return parameter.text;
    case 'text':
      return text(parameter.text).sql;
    case 'bytes':
      return `X'${parameter.text}'`;
    case 'DATE':
    case 'TIME':
    case 'TIMESTAMP':
      return `${parameter.type} '${parameter.text}'`;
  }
}

function parameterOf(value: Setting): Parameter {
  return value === null ? NO_VALUE : { type: typeof value === 'bigint' ? 'number' : 'text', text: String(value) };
}

/** Undefined for a variable that is the server's to give. */
export function valueOfVariable(written: string, { own, system }: Settings): Parameter | undefined {
  if (!written.startsWith('@@')) return own.get(written.slice(1).toLowerCase()) ?? NO_VALUE;
  const value = system.get(usualVariable(written));
  return value === undefined ? undefined : parameterOf(value);
}

export function isPlaceholder({ kind, value }: Token): boolean {
  return kind === 'symbol' && value === '?';
}

/** It is good for one reading of a statement. */
export function parametersIn(parameters: Parameter[]): StandIns {
  const unused = parameters.values();
  return (tokens, at) => {
    const next = isPlaceholder(tokens[at]) ? unused.next() : undefined;
    return next?.done === false ? { sql: sqlOf(next.value), count: 1 } : undefined;
  };
}

/** The same, with the functions of a session too, and the variables that are not `assigned` in the statement. */
export function standInsFor(
  parameters: Parameter[],
  settings: Settings,
  connection: number,
  assigned: Set<string>,
): StandIns {
  const placeholders = parametersIn(parameters);
  const valueOfFunction = (name: string): Setting | undefined => {
    if (/^(DATABASE|SCHEMA)$/.test(name)) return settings.database;
    if (/^((CURRENT|SESSION|SYSTEM)_)?USER$/.test(name)) return `${USER}@%`;
    if (name === 'CONNECTION_ID') return BigInt(connection);
    return name === 'ROW_COUNT' ? -1n : undefined;
  };
  return (tokens, at) => {
    const { kind, value } = tokens[at];
    const isAhead = (ahead: number, symbol: string): boolean =>
      tokens.at(at + ahead)?.kind === 'symbol' && tokens[at + ahead].value === symbol;
    const variable =
      kind === 'variable' && !assigned.has(value.toLowerCase()) ? valueOfVariable(value, settings) : undefined;
    if (variable) return { sql: sqlOf(variable), count: 1 };
    if (kind !== 'word' || (at > 0 && isAhead(-1, '.'))) return placeholders(tokens, at);
    // By this error MySQL's own client tells whether it may treat $$ as a quote.
    if (/^\$.*\$/.test(value))
      throw new WireError('ER_PARSE_ERROR', `You have an error in your SQL syntax near '${value}'`);
    if (isAhead(1, '(') && OF_CONNECTION.test(value)) throw notOffered(`${value}()`);
    const isCall = isAhead(1, '(') && isAhead(2, ')');
    const known = isCall || value === 'CURRENT_USER' ? valueOfFunction(value) : undefined;
    return known === undefined ? undefined : { sql: sqlOf(parameterOf(known)), count: isCall ? 3 : 1 };
  };
}
