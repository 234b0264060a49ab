// What a workbook says beside its cells: its sheets, its shared text, and its number formats.
import { posix } from 'node:path';
import { SilcaError } from '../../base/errors.js';
import { suggest } from '../../base/wording.js';
import { MAX_WORKBOOK_TEXT_BYTES } from '../../table/limits.js';
import { type Archive, type XmlHandlers, notAWorkbook } from './archive.js';
import { type NumberFormat, formatOf } from './formats.js';

export interface Sheet {
  name: string;
  path: string;
  isHidden: boolean;
}

export interface Workbook {
  sheets: Sheet[];
  /** Whether its dates count from 1904, as on old Macs. */
  isFrom1904: boolean;
  /** Whether its writer left the formulas for a spreadsheet program to work out. It then stores 0 for each. */
  isUncalculated: boolean;
  strings: string[];
  /** For each style that a cell may have. */
  formats: NumberFormat[];
}

/** `from` and `to` are the letters of its table's first and last columns. */
export interface TotalRow {
  line: number;
  from: string;
  to: string;
}

interface Relation {
  id: string;
  type: string;
  path: string;
}

const MAX_INDEX_BYTES = 50e6;

export async function readWorkbook(archive: Archive, name: string): Promise<Workbook> {
  const ofType = (relations: Relation[], type: string): string | undefined =>
    relations.find((relation) => relation.type === type)?.path;
  const path = ofType(await relationsOf(archive, ''), 'officeDocument');
  if (!path?.endsWith('.xml')) throw notAWorkbook(name);
  const relations = await relationsOf(archive, path);

  const sheets: Sheet[] = [];
  let isFrom1904 = false;
  let isUncalculated = false;
  await archive.read(path, MAX_INDEX_BYTES, {
    open(tag, attributes) {
      if (tag === 'workbookPr' && attributes.date1904) isFrom1904 = ['1', 'true'].includes(attributes.date1904);
      if (tag === 'calcPr') isUncalculated = ['1', 'true'].includes(attributes.fullCalcOnLoad ?? '');
      if (tag !== 'sheet') return;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1];
      const relation = relations.find((each) => each.id === id);
      if (relation?.type !== 'worksheet') return;
      sheets.push({
        name: attributes.name ?? '',
        path: relation.path,
        isHidden: /hidden/i.test(attributes.state ?? ''),
      });
    },
  });
  if (sheets.length === 0) throw notAWorkbook(name);
  const strings = await readStrings(archive, ofType(relations, 'sharedStrings'));
  return {
    sheets,
    isFrom1904,
    isUncalculated,
    strings,
    formats: await readFormats(archive, ofType(relations, 'styles')),
  };
}

/** By its name, or else by its number. With neither it is the first that is not hidden. */
export function chooseSheet(sheets: Sheet[], wanted: string | undefined): Sheet {
  if (wanted === undefined) return sheets.find(({ isHidden }) => !isHidden) ?? sheets[0];
  const named = sheets.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
  const sheet = named ?? (/^[1-9]\d*$/.test(wanted) ? sheets.at(Number(wanted) - 1) : undefined);
  if (sheet) return sheet;
  throw new SilcaError(
    'usage',
    `there is no sheet named ${wanted}`,
    suggest(
      wanted,
      sheets.map(({ name }) => name),
    ),
  );
}

/** The rows that the sheet's tables declare to be their totals. */
export async function readTotalRows(archive: Archive, sheet: Sheet): Promise<TotalRow[]> {
  const rows: TotalRow[] = [];
  const tables = (await relationsOf(archive, sheet.path)).filter(({ type }) => type === 'table');
  for (const { path } of tables) {
    await archive.read(path, MAX_INDEX_BYTES, {
      open(tag, { ref = '', totalsRowCount }) {
        const [, from, to, line] = /^([A-Z]+)\d+:([A-Z]+)(\d+)$/i.exec(ref) ?? [];
        if (tag === 'table' && totalsRowCount === '1' && line) rows.push({ line: Number(line), from, to });
      },
    });
  }
  return rows;
}

async function relationsOf(archive: Archive, part: string): Promise<Relation[]> {
  const folder = posix.dirname(`/${part}`);
  const path = posix.join(folder, '_rels', `${posix.basename(part)}.rels`).slice(1);
  const relations: Relation[] = [];
  if (!archive.has(path)) return relations;
  await archive.read(path, MAX_INDEX_BYTES, {
    open(tag, { Id: id = '', Type: type = '', Target: target = '' }) {
      if (tag === 'Relationship')
        relations.push({ id, type: posix.basename(type), path: posix.resolve(folder, target).slice(1) });
    },
  });
  return relations;
}

/** Gathers the runs of a string, and leaves out the hints on how to pronounce it. */
export class RichText implements XmlHandlers {
  private gathered = '';
  private isInText = false;
  private isInHint = false;

  open(tag: string): void {
    if (tag === 'rPh') this.isInHint = true;
    this.isInText = tag === 't' && !this.isInHint;
  }

  text(text: string): void {
    if (this.isInText) this.gathered += text;
  }

  close(tag: string): void {
    if (tag === 'rPh') this.isInHint = false;
    this.isInText = false;
  }

  take(): string {
    const { gathered } = this;
    this.gathered = '';
    return unescapeText(gathered);
  }
}

/** What XML cannot hold is written as _x000D_. */
export function unescapeText(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

async function readStrings(archive: Archive, path: string | undefined): Promise<string[]> {
  const strings: string[] = [];
  if (path === undefined) return strings;
  const rich = new RichText();
  await archive.read(path, MAX_WORKBOOK_TEXT_BYTES, {
    open: (tag) => rich.open(tag),
    text: (text) => rich.text(text),
    close(tag) {
      rich.close(tag);
      if (tag === 'si') strings.push(rich.take());
    },
  });
  return strings;
}

async function readFormats(archive: Archive, path: string | undefined): Promise<NumberFormat[]> {
  if (path === undefined) return [];
  const codes = new Map<number, string>();
  const ids: number[] = [];
  let list = '';
  await archive.read(path, MAX_INDEX_BYTES, {
    open(tag, { numFmtId = '0', formatCode = '' }) {
      if (['numFmts', 'cellStyleXfs', 'cellXfs', 'dxfs'].includes(tag)) list = tag;
      if (tag === 'numFmt' && list === 'numFmts') codes.set(Number(numFmtId), formatCode);
      if (tag === 'xf' && list === 'cellXfs') ids.push(Number(numFmtId));
    },
  });
  return ids.map((id) => formatOf(id, codes.get(id)));
}
