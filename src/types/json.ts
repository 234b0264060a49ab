// JSON as MySQL reads, prints and orders it. A number keeps its digits, which JSON.parse would round.
import { spellDouble } from './doubles.js';

export type Json =
  | { kind: 'null' | 'boolean' | 'number'; text: string }
  | { kind: 'string'; value: string }
  | { kind: 'array'; items: Json[] }
  | { kind: 'object'; members: Map<string, Json> };

const TOKEN = /"(?:[^"\\]|\\.)*"|[^\s,:[\]{}]+|[[\]{}]/g;

/** No server takes a deeper one. */
const MOST_DEPTH = 100;

/** Undefined if it is not JSON. */
export function readJson(text: string): Json | undefined {
  const tokens = text.match(TOKEN) ?? [];
  let at = 0;
  const take = (): string => {
    at++;
    return tokens[at - 1];
  };
  const value = (token: string, depth: number): Json => {
    if (depth > MOST_DEPTH) throw new RangeError();
    if (token === '[') {
      const items: Json[] = [];
      for (let next = take(); next !== ']'; next = take()) items.push(value(next, depth + 1));
      return { kind: 'array', items };
    }
    if (token === '{') {
      const members = new Map<string, Json>();
      for (let key = take(); key !== '}'; key = take())
        members.set(JSON.parse(key) as string, value(take(), depth + 1));
      return { kind: 'object', members };
    }
    if (token.startsWith('"')) return { kind: 'string', value: JSON.parse(token) as string };
    if (token === 'null') return { kind: 'null', text: token };
    return { kind: token === 'true' || token === 'false' ? 'boolean' : 'number', text: token };
  };
  try {
    // It checks the grammar, so that the tokens need no checks.
    JSON.parse(text);
    return value(take(), 0);
  } catch {
    return undefined;
  }
}

function sortedMembers(members: Map<string, Json>): [string, Json][] {
  const compare = (a: Buffer, b: Buffer): number => a.length - b.length || Buffer.compare(a, b);
  return [...members].sort(([a], [b]) => compare(Buffer.from(a), Buffer.from(b)));
}

/** As MySQL stores a text: the members in order, and each number an integer of 64 bits or a double. */
export function normalised(json: Json): Json {
  if (json.kind === 'array') return { kind: 'array', items: json.items.map(normalised) };
  if (json.kind === 'object') {
    const members = sortedMembers(json.members).map(([key, value]): [string, Json] => [key, normalised(value)]);
    return { kind: 'object', members: new Map(members) };
  }
  if (json.kind !== 'number') return json;
  const isInteger = /^-?\d+$/.test(json.text) && BigInt(json.text) >= -(2n ** 63n) && BigInt(json.text) < 2n ** 64n;
  return isInteger ? json : { kind: 'number', text: jsonDouble(Number(json.text)) };
}

export function jsonDouble(value: number): string {
  return spellDouble(value).replace(/^-?\d+$/, '$&.0');
}

export function objectOf(members: Map<string, Json>, isSorted: boolean): Json {
  return { kind: 'object', members: isSorted ? new Map(sortedMembers(members)) : members };
}

export function spellJson(json: Json): string {
  if (json.kind === 'string') return JSON.stringify(json.value);
  if (json.kind === 'array') return `[${json.items.map(spellJson).join(', ')}]`;
  if (json.kind !== 'object') return json.text;
  return `{${[...json.members].map(([key, value]) => `${JSON.stringify(key)}: ${spellJson(value)}`).join(', ')}}`;
}

/** In their order. */
const KINDS = ['null', 'number', 'string', 'object', 'array', 'boolean'];

const EXPONENT_BIAS = 5000;

function numberKey(text: string): string {
  const [, sign, whole, fraction = '', exponent = '0'] = /^(-?)(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(text) as string[];
  const digits = (whole + fraction).replace(/^0+/, '');
  if (digits === '') return '1';
  const size = `${EXPONENT_BIAS + Number(exponent) + digits.length - fraction.length}${digits.replace(/0+$/, '')}`;
  return sign ? `0${size.replace(/\d/g, (digit) => String(9 - Number(digit)))}:` : `2${size}.`;
}

/** Keys compare as their values do. None is the start of another, and a dot comes before every digit. */
export function jsonKey(json: Json): string {
  const stringKey = (text: string): string => `${Buffer.from(text).toString('hex')}.`;
  const kind = KINDS.indexOf(json.kind);
  if (json.kind === 'string') return `${kind}${stringKey(json.value)}`;
  if (json.kind === 'array') return `${kind}${json.items.map(jsonKey).join('')}.`;
  if (json.kind !== 'object') return `${kind}${json.kind === 'number' ? numberKey(json.text) : json.text}`;
  const members = sortedMembers(json.members).map(([key, value]) => stringKey(key) + jsonKey(value));
  return `${kind}${String(members.length).padStart(10, '0')}${members.join('')}`;
}

export function lengthOf(json: Json): number {
  if (json.kind === 'array') return json.items.length;
  return json.kind === 'object' ? json.members.size : 1;
}

/** ORDER BY tells arrays and objects apart only by their lengths. */
export function jsonRank(json: Json): string {
  if (json.kind !== 'array' && json.kind !== 'object') return jsonKey(json);
  return `${KINDS.indexOf(json.kind)}${String(lengthOf(json)).padStart(10, '0')}`;
}

export function containsJson(target: Json, candidate: Json): boolean {
  if (target.kind === 'array') {
    if (candidate.kind !== 'array') return containsJson(target, { kind: 'array', items: [candidate] });
    return candidate.items.every((sought) =>
      target.items.some((item) => item.kind === sought.kind && containsJson(item, sought)),
    );
  }
  if (target.kind !== 'object' || candidate.kind !== 'object') return jsonKey(target) === jsonKey(candidate);
  return [...candidate.members].every(([key, sought]) => {
    const member = target.members.get(key);
    return member !== undefined && containsJson(member, sought);
  });
}

/** A step is a member's name, an item's place, or every member or item. */
export type Path = ({ member: string } | { item: number } | { every: 'object' | 'array' })[];

const STEP = /\.(?:([\p{L}_$][\p{L}\d_$]*)|("(?:[^"\\]|\\["\\])*"))|\[(\d+)\]|(\.\*|\[\*\])/guy;

/** Undefined for ranges, `last`, `**` and whatever is no path. */
export function readPath(text: string): Path | undefined {
  const steps = [...text.slice(1).matchAll(STEP)];
  if (text !== `$${steps.map(([written]) => written).join('')}`) return undefined;
  return steps.map(([, bare, quoted, item, every]: (string | undefined)[]) => {
    if (every) return { every: every === '.*' ? 'object' : 'array' };
    return item ? { item: Number(item) } : { member: bare ?? (JSON.parse(quoted as string) as string) };
  });
}

/** What is no array is its own first item. */
export function follow(json: Json, path: Path): Json[] {
  const below = (parent: Json, step: Path[number]): Json[] => {
    if ('item' in step) return (parent.kind === 'array' ? parent.items : [parent]).slice(step.item, step.item + 1);
    if (parent.kind === 'array') return 'every' in step && step.every === 'array' ? parent.items : [];
    if (parent.kind !== 'object') return [];
    if ('every' in step) return step.every === 'object' ? [...parent.members.values()] : [];
    const member = parent.members.get(step.member);
    return member ? [member] : [];
  };
  return path.reduce((found, step) => found.flatMap((parent) => below(parent, step)), [json]);
}
