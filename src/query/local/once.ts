// Where DuckDB has no operator for a job, the SQL repeats an operand. Nested calls would multiply the text and the work,
// so a long operand is worked out once, as the argument of a lambda. A short one is quicker repeated.
import { type Value, mapSql } from './values.js';

const LONGEST_REPEATED = 1000;
const PARAMETER = 'operands';
const FIELDS = new RegExp(String.raw`(?<=${PARAMETER}\.)f\d+`, 'g');

export function withOperandsOnce(args: Value[], translate: (args: Value[]) => Value): Value {
  const isLong = ({ sql, literal }: Value): boolean => !literal && sql.length > LONGEST_REPEATED;
  if (!args.some(isLong)) return translate(args);

  // A lambda can hold no subquery, so every operand but a constant is passed in.
  const fields: string[] = [];
  const passed = (sql: string): string => {
    fields.push(`f${fields.length}: ${sql}`);
    return `${PARAMETER}.f${fields.length - 1}`;
  };
  const operands = args.map((arg) => (arg.literal || arg.type.kind === 'null' ? arg : mapSql(arg, passed)));
  const result = translate(operands);
  const repeats = ({ sql }: Value): boolean => result.sql.split(new RegExp(`${sql}\\b`)).length > 2;
  if (!operands.some((operand, i) => isLong(args[i]) && repeats(operand))) return translate(args);
  return mapSql(result, (body) => {
    const used = new Set(body.match(FIELDS));
    const needed = fields.filter((_, i) => i === 0 || used.has(`f${i}`));
    return `list_transform([{${needed.join(', ')}}], lambda ${PARAMETER}: ${body})[1]`;
  });
}
