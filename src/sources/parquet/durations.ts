// Parquet has no durations. Arrow writes them as plain integers, and keeps their units in a schema of its own, which is
// a FlatBuffer. Only the way to those units is read here.

/** The places of fields in the tables of Arrow's Message.fbs and Schema.fbs. */
const FIELD = { header: 2, fields: 1, name: 0, typeKind: 2, type: 3, children: 5, unit: 0 };
const KINDS = { struct: 13, duration: 18 };

/** The unit counts from seconds, in steps of three decimals. */
const USUAL_UNIT = 1;

/** The marker and the length that come before the message. */
const PREFIX_BYTES = 8;

/** A schema could refer to itself. */
const MOST_FIELDS = 100_000;
const MOST_DEPTH = 100;

/** The decimals of a second that each duration counts, by its path as JSON. A schema that is damaged has none. */
export function durationsIn(base64: string): Map<string, number> {
  const bytes = Buffer.from(base64, 'base64');
  const follow = (at: number): number => at + bytes.readUInt32LE(at);
  const placeOf = (table: number, field: number): number | undefined => {
    const layout = table - bytes.readInt32LE(table);
    const slot = 4 + 2 * field;
    const offset = slot < bytes.readUInt16LE(layout) ? bytes.readUInt16LE(layout + slot) : 0;
    return offset === 0 ? undefined : table + offset;
  };
  const targetOf = (table: number, field: number): number => follow(placeOf(table, field) ?? -1);

  const durations = new Map<string, number>();
  let visited = 0;
  const visit = (list: number, above: string[]): void => {
    for (let i = 0; i < bytes.readUInt32LE(list) && visited < MOST_FIELDS; i++, visited++) {
      const field = follow(list + 4 + 4 * i);
      const name = targetOf(field, FIELD.name);
      const path = [...above, bytes.toString('utf8', name + 4, name + 4 + Math.min(1024, bytes.readUInt32LE(name)))];
      const kind = bytes.readUInt8(placeOf(field, FIELD.typeKind) ?? -1);
      if (kind === KINDS.struct && path.length < MOST_DEPTH) visit(targetOf(field, FIELD.children), path);
      if (kind !== KINDS.duration) continue;
      const unit = placeOf(targetOf(field, FIELD.type), FIELD.unit);
      durations.set(JSON.stringify(path), 3 * (unit === undefined ? USUAL_UNIT : bytes.readUInt16LE(unit) & 3));
    }
  };
  try {
    const message = follow(bytes.readInt32LE(0) === -1 ? PREFIX_BYTES : PREFIX_BYTES / 2);
    visit(targetOf(targetOf(message, FIELD.header), FIELD.fields), []);
    return durations;
  } catch (error) {
    if (error instanceof RangeError) return new Map();
    throw error;
  }
}
