// What JSON_TABLE has after its document. Only the server runs it, so only the names of its columns are needed here.
import type { Expressions } from './operators.js';
import { stringOf } from './parts.js';
import type { Tokens } from './tokens.js';

/** A column's type, path and defaults. They hold no name of a table or of a column. */
function detailsOf(tokens: Tokens): string {
  const pieces: string[] = [];
  for (let depth = 0; depth > 0 || !(tokens.sees(',') || tokens.sees(')'));) {
    if (tokens.sees('(')) depth++;
    if (tokens.sees(')')) depth--;
    const { kind } = tokens.peek();
    if (!['word', 'number', 'string'].includes(kind) && !['(', ',', ')'].some((symbol) => tokens.sees(symbol)))
      throw tokens.unexpected();
    pieces.push(kind === 'string' ? stringOf(tokens).sql : tokens.next().value);
  }
  return pieces.join(' ');
}

export function jsonColumns(expressions: Expressions): { names: string[]; form: string[] } {
  const { tokens } = expressions;
  const names: string[] = [];
  const form = [''];
  const write = (sql: string): void => {
    form[names.length] += sql;
  };
  const column = (): void => {
    if (tokens.take('NESTED', 'PATH') || (tokens.peek(1).kind === 'string' && tokens.take('NESTED'))) {
      write('NESTED PATH ');
      return expressions.nested(pathAndColumns);
    }
    names.push(tokens.name());
    form.push(` ${detailsOf(tokens)}`);
  };
  const pathAndColumns = (): void => {
    write(`${stringOf(tokens).sql} COLUMNS (`);
    tokens.expect('COLUMNS');
    tokens.bracketed(() => {
      for (column(); tokens.take(','); column()) write(', ');
    });
    write(')');
  };
  pathAndColumns();
  return { names, form };
}
