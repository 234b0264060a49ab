// The rows of one sheet, as its XML streams by.
import type { Cell } from '../../table/cells.js';
import { MAX_SHEET_BYTES } from '../../table/limits.js';
import type { Archive, Attributes, XmlHandlers } from './archive.js';
import { numberCell } from './formats.js';
import { RichText, type Sheet, type Workbook, unescapeText } from './workbook.js';

/** A cell that has no value: an error such as #DIV/0!, or with no `error`, a formula that was never worked out. */
export interface Fault {
  error?: string;
}

export interface SheetRow {
  /** From 1, as the sheet shows it. */
  line: number;
  /** By column, with holes. A row with none is left out. */
  cells: (Cell | Fault | undefined)[];
}

/** XFD. */
const LAST_COLUMN = 16_383;

export function columnLetters(column: number): string {
  const last = String.fromCharCode(65 + (column % 26));
  return column < 26 ? last : columnLetters(Math.floor(column / 26) - 1) + last;
}

export function columnOf(address: string): number {
  const letters = [...address.replace(/\d+$/, '').toUpperCase()];
  return letters.reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0) - 1;
}

/** `onMerge` hears of the merged cells, which come after the rows. */
export async function* readRows(
  archive: Archive,
  workbook: Workbook,
  sheet: Sheet,
  onMerge?: (range: string) => void,
): AsyncGenerator<SheetRow[]> {
  const reader = new RowReader(workbook, onMerge);
  const pieces = archive.scan(sheet.path, MAX_SHEET_BYTES, reader);
  try {
    while (!(await pieces.next()).done) yield reader.finished.splice(0);
  } finally {
    await pieces.return(undefined);
  }
}

/** What it throws is reported as damage. */
class RowReader implements XmlHandlers {
  readonly finished: SheetRow[] = [];
  private readonly inline = new RichText();
  private row: SheetRow = { line: 0, cells: [] };
  private column = -1;
  private cell: Attributes = {};
  private value?: string;
  private isInValue = false;
  private isComputed = false;

  constructor(
    private readonly workbook: Workbook,
    private readonly onMerge?: (range: string) => void,
  ) {}

  open(tag: string, attributes: Attributes): void {
    this.inline.open(tag);
    this.isInValue = tag === 'v';
    if (tag === 'v') this.value = '';
    if (tag === 'f') this.isComputed = true;
    if (tag === 'mergeCell') this.onMerge?.(attributes.ref ?? '');
    if (tag === 'row') {
      const line = Number(attributes.r ?? this.row.line + 1);
      if (!(Number.isSafeInteger(line) && line > this.row.line)) throw new Error('the rows are out of order');
      this.row = { line, cells: [] };
      this.column = -1;
    }
    if (tag === 'c') {
      const column = attributes.r === undefined ? this.column + 1 : columnOf(attributes.r);
      if (!(this.column < column && column <= LAST_COLUMN)) throw new Error('the cells are out of order');
      this.column = column;
      this.cell = attributes;
      this.value = undefined;
      this.isComputed = false;
    }
  }

  text(text: string): void {
    this.inline.text(text);
    if (this.isInValue) this.value += text;
  }

  close(tag: string): void {
    this.inline.close(tag);
    this.isInValue = false;
    if (tag === 'row' && this.row.cells.length > 0) this.finished.push(this.row);
    if (tag !== 'c') return;
    const cell = this.finishCell();
    // A formula that gives "" is how a sheet leaves a cell empty.
    if (cell !== null && cell !== '') this.row.cells[this.column] = cell;
  }

  private finishCell(): Cell | Fault {
    const { value, isComputed, workbook } = this;
    const { t: type = 'n', s: style = '0' } = this.cell;
    const inline = this.inline.take();
    if (type === 'inlineStr') return inline;
    if (type === 'str' && value !== undefined) return unescapeText(value);
    if (!value) return isComputed ? {} : null;
    if (isComputed && value === '0' && type === 'n' && workbook.isUncalculated) return {};
    if (type === 'e') return { error: value };
    if (type === 'b') return ['1', 'true'].includes(value) ? 'TRUE' : 'FALSE';
    if (type === 'd') return value.replace(/T00:00:00(\.0+)?Z?$/, '').replace('T', ' ');
    const number = Number(value);
    if (type === 's' && number in workbook.strings) return workbook.strings[number];
    if (type !== 'n' || !Number.isFinite(number)) throw new Error('a cell is malformed');
    const format = workbook.formats.at(Number(style)) ?? { kind: 'number' };
    // Excel itself never writes more digits than a double has, but a program may, for a long key.
    if (format.kind === 'number' && /^-?[1-9]\d{15,}$/.test(value)) return { typed: value };
    return numberCell(number, format, isComputed, workbook.isFrom1904);
  }
}
