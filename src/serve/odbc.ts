// ODBC's driver describes columns with variables, which one item of a row assigns and later ones read. Each is replaced by
// what it was given. This is only for queries of the catalogue, and the variables do not outlive the statement.
import { type Call, text } from '../query/expression.js';
import { ASSIGNMENT } from '../query/parse/primaries.js';
import type { Expr, Name, Query } from '../query/parse/syntax.js';
import type { Token } from '../query/parse/tokens.js';
import { branchesOf } from '../query/server/linear.js';
import { notOffered } from './failures.js';

/** Far more than the driver has, and few enough that spelling them out stays small. */
const MOST_READS = 16;

/** The names of the variables that these tokens assign to, in small letters. */
export function assignedIn(tokens: Token[]): Set<string> {
  const assigned = tokens.filter(({ kind }, i) => kind === 'variable' && tokens[i + 1].value === ASSIGNMENT);
  return new Set(assigned.map(({ value }) => value.toLowerCase()));
}

function beyondReach(): Error {
  return notOffered('a variable that is read before it is assigned, or outside the select list');
}

/** The driver puts CHAR(39) around a default, and reads the result as text. */
function isQuote({ name, args }: Call<Name, Query>): boolean {
  return name === 'CHAR' && args.length === 1 && args[0].kind === 'literal' && args[0].sql === '39';
}

function isAssignment(expr: Expr, variable: string): boolean {
  return expr.kind === 'call' && expr.name === ASSIGNMENT && expr.detail?.toLowerCase() === variable;
}

function assigns(expr: Expr, variable: string): boolean {
  return isAssignment(expr, variable) || (expr.kind === 'call' && expr.args.some((arg) => assigns(arg, variable)));
}

/** What a variable holds once an expression that assigns to it has been worked out. A choice must do so in every branch. */
function valueAfter(call: Call<Name, Query>, variable: string): Expr {
  if (isAssignment(call, variable)) return call.args[0];
  const after = (arg: Expr): Expr => {
    if (arg.kind !== 'call' || !assigns(arg, variable)) throw beyondReach();
    return valueAfter(arg, variable);
  };
  const branches = branchesOf(call);
  if (branches?.tests.length)
    return { ...call, args: call.args.map((arg) => (branches.results.includes(arg) ? after(arg) : arg)) };
  if (call.args.length > 1) throw beyondReach();
  return after(call.args[0]);
}

export function withoutAssignments(query: Query, tokens: Token[]): Query {
  const variables = assignedIn(tokens);
  const { body } = query;
  if (body.kind !== 'select') throw beyondReach();
  const values = new Map<string, Expr>();
  let reads = 0;

  const spelt = (expr: Expr, onRead?: () => void): Expr => {
    if (expr.kind !== 'call') return expr;
    if (isQuote(expr)) return text("'");
    if (expr.name === ASSIGNMENT) return spelt(expr.args[0], onRead);
    if (!variables.has(expr.name.toLowerCase())) return { ...expr, args: expr.args.map((arg) => spelt(arg, onRead)) };
    const value = values.get(expr.name.toLowerCase());
    if (!value) throw beyondReach();
    onRead?.();
    return value;
  };
  const countRead = (): void => {
    reads++;
    if (reads > MOST_READS) throw beyondReach();
  };
  const items = body.items.map((item) => {
    if (item.kind !== 'value' || item.value.kind !== 'call') return item;
    const call = item.value;
    const assigned = [...variables].filter((variable) => assigns(call, variable));
    for (const variable of assigned) values.delete(variable);
    const value = spelt(call, countRead);
    for (const variable of assigned) values.set(variable, spelt(valueAfter(call, variable)));
    return { ...item, value };
  });

  const isRead = ({ kind, value }: Token, i: number): boolean =>
    kind === 'variable' && variables.has(value.toLowerCase()) && tokens[i + 1].value !== ASSIGNMENT;
  if (reads !== tokens.filter(isRead).length) throw beyondReach();
  return { ...query, body: { ...body, items } };
}
