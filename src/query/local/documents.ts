// Functions of JSON. MySQL has a type for it, and puts a document in order as it reads it. MariaDB keeps its text.
import {
  type Json,
  type Path,
  containsJson,
  follow,
  jsonKey,
  lengthOf,
  normalised,
  objectOf,
  readJson,
  readPath,
  spellJson,
} from '../../types/json.js';
import { refuse, unsupported } from '../refusal.js';
import { heldJson } from './compare.js';
import { toJson, toText, typeName } from './convert.js';
import type { Entries, Site } from './entry.js';
import { scalar } from './scalars.js';
import { JSON_COLLATION, collationOf } from './unify.js';
import { type Value, integer, textValue, truth } from './values.js';

export function jsonValue(sql: string): Value {
  return { sql, type: { kind: 'json' } };
}

const readDocument = scalar('json', ([text], { habits }) => {
  if (habits.hasJson) return spellJson(normalised(heldJson(text)));
  if (/\\[u/]/.test(text)) throw unsupported('JSON with a character that is escaped needlessly');
  return spellJson(heldJson(text));
});

export function documentOf(value: Value): string {
  if (value.type.kind === 'json' || value.type.kind === 'null') return toText(value);
  if (value.type.kind !== 'text') throw unsupported(`${typeName(value)} in place of JSON`);
  return readDocument(value.sql);
}

function pathOf(text: string): Path {
  const path = readPath(text);
  if (!path) throw unsupported('a JSON path with anything but names, places and *');
  return path;
}

const extracted = scalar('json_extract', ([text, ...written]) => {
  const paths = written.map(pathOf);
  const document = heldJson(text);
  const items = paths.flatMap((path) => follow(document, path));
  if (items.length === 0) return undefined;
  const mayBeMany = paths.length > 1 || paths[0].some((step) => 'every' in step);
  return spellJson(mayBeMany ? { kind: 'array', items } : items[0]);
});

function extract([document, ...paths]: Value[]): Value {
  return jsonValue(extracted(documentOf(document), ...paths.map(toText)));
}

/** The document, or with a path that part of it. */
function partOf(document: Value, paths: Value[]): string {
  return paths.length > 0 ? extract([document, ...paths]).sql : documentOf(document);
}

const unquotedText = scalar('json_unquote', ([text]) => {
  const json = /^".*"$/s.test(text) ? heldJson(text) : undefined;
  return json?.kind === 'string' ? json.value : text;
});

/** The server cuts no value short: it gives NULL for one that is longer. */
const LONGEST_VALUE = 512;

const scalarText = scalar('json_value', ([text], { habits }) => {
  const json = heldJson(text);
  if (json.kind === 'null' || (!habits.hasJson && (json.kind === 'array' || json.kind === 'object'))) return undefined;
  if (!habits.hasJson && json.kind === 'boolean') return Number(json.text === 'true');
  const value = json.kind === 'string' ? json.value : text;
  return habits.hasJson && [...value].length > LONGEST_VALUE ? undefined : value;
});

function scalarAt(args: Value[], { detail, dialect }: Site): Value {
  if (detail) throw unsupported(`JSON_VALUE with ${detail}`);
  return textValue(scalarText(extract(args).sql), dialect.habits.hasJson ? 'utf8mb4_0900_bin' : collationOf([args[0]]));
}

const holds = scalar('json_contains', (texts) => containsJson(heldJson(texts[0]), heldJson(texts[1])));
const length = scalar('json_length', ([text]) => lengthOf(heldJson(text)));
const isValid = scalar('json_valid', ([text]) => readJson(text) !== undefined);

const isMember = scalar('member_of', ([sought, text]) => {
  const json = heldJson(text);
  return (json.kind === 'array' ? json.items : [json]).map(jsonKey).includes(jsonKey(heldJson(sought)));
});

const built = scalar('json_build', ([kind, ...texts], { habits }) => {
  if (kind === 'array') return `[${texts.join(', ')}]`;
  const members = new Map<string, Json>();
  for (let i = 0; i < texts.length; i += 2) members.set(texts[i], heldJson(texts[i + 1]));
  if (2 * members.size < texts.length) throw unsupported('a JSON object with one name twice');
  return spellJson(objectOf(members, habits.hasJson));
});

export function itemOf(value: Value): string {
  return `COALESCE(${toJson(value)}, 'null')`;
}

function object(args: Value[]): Value {
  if (args.length % 2 === 1) throw refuse('JSON_OBJECT has a name with no value', 'Check the call.');
  return jsonValue(built("'object'", ...args.map((arg, i) => (i % 2 === 0 ? toText(arg) : itemOf(arg)))));
}

function contains([target, sought, ...path]: Value[]): Value {
  return integer(`${holds(partOf(target, path), documentOf(sought))} = 'true'`, 1);
}

function unquote([x]: Value[], { dialect }: Site): Value {
  return textValue(unquotedText(toText(x)), dialect.habits.hasJson ? JSON_COLLATION : 'utf8mb4_general_ci');
}

export const DOCUMENTS: Entries = {
  JSON_EXTRACT: [2, Infinity, extract],
  JSON_UNQUOTE: [1, 1, unquote],
  JSON_VALUE: [2, 2, scalarAt],
  JSON_CONTAINS: [2, 3, contains],
  JSON_LENGTH: [1, 2, ([document, ...path]) => integer(length(partOf(document, path)))],
  JSON_VALID: [1, 1, ([x]) => truth(`${isValid(x.type.kind === 'json' ? x.sql : toText(textOnly(x)))} = 'true'`)],
  JSON_ARRAY: [1, Infinity, (args) => jsonValue(built("'array'", ...args.map(itemOf)))],
  JSON_OBJECT: [2, Infinity, object],
  'MEMBER OF': [2, 2, ([sought, list]) => truth(`${isMember(toJson(sought), documentOf(list))} = 'true'`)],
};

function textOnly(value: Value): Value {
  if (value.type.kind !== 'text') throw unsupported(`JSON_VALID of ${typeName(value)}`);
  return value;
}
