// Every JSON format that Silca stores names itself and its version, and ends with a checksum of the rest.
import { createHash } from 'node:crypto';
import * as v from 'valibot';
import { SilcaError, damaged, newerFormat } from './errors.js';

export interface Format<Body> {
  name: string;
  version: number;
  body: v.GenericSchema<unknown, Body>;
  /** What to do about a damaged one, if there is better advice than restoring a backup. */
  remedy?: string;
}

export const Count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));
export const KeyId = v.pipe(v.string(), v.regex(/^[0-9a-f]{32}$/));
export const Bytes = v.pipe(
  v.string(),
  v.regex(/^[\w+/=]*$/),
  v.transform((text): Uint8Array => Buffer.from(text, 'base64')),
);
export const Natural = v.pipe(v.string(), v.regex(/^\d{1,60}$/), v.transform<string, bigint>(BigInt));

function checksum(content: object): string {
  return createHash('sha256').update(JSON.stringify(content)).digest('hex').slice(0, 32);
}

function toJson(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof Uint8Array) return Buffer.from(original).toString('base64');
  return typeof value === 'bigint' ? value.toString() : value;
}

export function writeDocument<Body extends object>(format: Format<Body>, body: Body): string {
  const content = JSON.parse(
    JSON.stringify({ format: format.name, version: format.version, ...body }, toJson),
  ) as object;
  return `${JSON.stringify({ ...content, checksum: checksum(content) }, null, 2)}\n`;
}

function parseObject(text: string): Record<string, unknown> {
  try {
    return { ...(JSON.parse(text) as object) };
  } catch {
    return {};
  }
}

export function isDocument(format: Format<unknown>, text: string): boolean {
  return parseObject(text).format === format.name;
}

export function readDocument<Body>(format: Format<Body>, text: string): Body {
  const { checksum: stored, ...content } = parseObject(text);
  if (content.format === format.name && typeof content.version === 'number' && content.version > format.version) {
    throw newerFormat(format.name, content.version, format.version);
  }
  const parsed = v.safeParse(format.body, content);
  if (content.format === format.name && stored === checksum(content) && parsed.success) return parsed.output;
  const problem = `this ${format.name} is damaged, or is not one`;
  throw format.remedy ? new SilcaError('damaged', problem, format.remedy) : damaged(problem);
}
