import { SilcaError, within } from '../../base/errors.js';
import type { Progress } from '../../base/observer.js';
import { quoted, shellWord } from '../../base/wording.js';
import { type Cell, CellWriter } from '../../table/cells.js';
import type { CellChunk } from '../../table/chunk.js';
import { HEAD_ROWS, MAX_COLUMNS, tooManyColumns } from '../../table/limits.js';
import { type Remark, note, warning } from '../../table/remark.js';
import type { Field, Pass, Source } from '../../table/source.js';
import { type Dialect, plainDialect } from '../../table/text/dialect.js';
import { type LineRange, skippedAsAsked } from '../../table/text/lines.js';
import { SAMPLE_RECORDS } from '../text/head.js';
import { type HeadRecord, findStart } from '../text/header.js';
import { Archive } from './archive.js';
import { type SheetRow, columnLetters, columnOf, readRows } from './rows.js';
import { type Sheet, type TotalRow, type Workbook, chooseSheet, readTotalRows, readWorkbook } from './workbook.js';

interface Opened {
  archive: Archive;
  workbook: Workbook;
  sheet: Sheet;
}

/** One sheet of a workbook. Its titles and its header are found as in delimited text, and a line is a row's number. */
export class WorkbookSource implements Source {
  readonly format = 'xlsx';
  readonly isRereadable = true;
  readonly remarks: Remark[] = [];
  fields: Field[] = [];
  dialect: Dialect;
  isShort = true;
  blanks = 0;
  private opened?: Opened;
  /** Where the table's first cell is. */
  private origin = { line: 1, column: 0 };
  /** Where merged cells have been remarked on. */
  private readonly merges = new Set<'header' | 'table'>();
  private totalRows: TotalRow[] = [];

  private constructor(
    readonly name: string,
    private readonly given: Partial<Dialect>,
  ) {
    this.dialect = { ...plainDialect(given), sheet: given.sheet };
  }

  static async open(name: string, given: Partial<Dialect>): Promise<WorkbookSource> {
    const source = new WorkbookSource(name, given);
    try {
      await source.findTable();
      return source;
    } catch (error) {
      await source.close();
      throw error;
    }
  }

  async *chunks({ maxRows, reach, signal, width = this.fields.length }: Pass): AsyncGenerator<CellChunk> {
    const writer = new CellWriter(this.name, Array<'span'>(width).fill('span'), maxRows);
    let previous = this.origin.line - 1;
    let rows = 0;
    this.blanks = 0;
    for await (const row of this.rowsFrom(this.origin.line)) {
      signal?.throwIfAborted();
      if (reach === 'head' && rows === HEAD_ROWS) break;
      this.blanks += row.line - previous - 1 - this.skippedBetween(previous, row.line);
      previous = row.line;
      rows++;
      yield* writer.addRow(this.cellsOf(row, width), row.line);
    }
    yield* writer.flush();
  }

  progress(): Omit<Progress, 'activity'> {
    return { unit: 'bytes', done: this.opened?.archive.position ?? 0, total: this.opened?.archive.total };
  }

  pause(): Promise<void> {
    this.opened?.archive.close();
    this.opened = undefined;
    return Promise.resolve();
  }

  close(): Promise<void> {
    return this.pause();
  }

  private async resume(): Promise<Opened> {
    if (this.opened) return this.opened;
    const archive = await Archive.open(this.name);
    try {
      const workbook = await readWorkbook(archive, this.name);
      const sheet = within(this.name, () => chooseSheet(workbook.sheets, this.given.sheet));
      this.opened = { archive, workbook, sheet };
      return this.opened;
    } catch (error) {
      archive.close();
      throw error;
    }
  }

  /** How many of the lines between two are totals, or ones that the user has asked to skip. */
  private skippedBetween(above: number, below: number): number {
    const totals = this.totalRows.map(({ line }): LineRange => [line, line]);
    const overlaps = [...this.dialect.skipLines, ...totals].map(
      ([first, last]) => Math.min(last + 1, below) - Math.max(first, above + 1),
    );
    return Math.min(
      below - above - 1,
      overlaps.reduce((sum, overlap) => sum + Math.max(0, overlap), 0),
    );
  }

  private async *rowsFrom(line: number): AsyncGenerator<SheetRow> {
    const { archive, workbook, sheet } = await this.resume();
    for await (const rows of readRows(archive, workbook, sheet, (range) => this.noteMerge(range))) {
      for (const row of rows) this.checkBesideTotals(row);
      yield* rows.filter((row) => row.line >= line && this.skippedBetween(row.line - 1, row.line + 1) === 0);
    }
  }

  /** A totals row is skipped whole, and would take a value beside its table with it. */
  private checkBesideTotals({ line, cells }: SheetRow): void {
    const totals = this.totalRows.filter((each) => each.line === line);
    if (totals.length === 0 || this.dialect.skipLines.some(([first, last]) => first <= line && line <= last)) return;
    const isTotal = (column: number): boolean =>
      totals.some(({ from, to }) => columnOf(from) <= column && column <= columnOf(to));
    const beside = cells.findIndex((cell, column) => cell !== undefined && !isTotal(column));
    if (beside < 0) return;
    throw new SilcaError(
      'input',
      `${this.name}:${line}: cell ${columnLetters(beside)}${line} stands beside the totals row of a table`,
      `Turn that table's totals row off. If the whole line can go, pass --skip-lines ${line}.`,
    );
  }

  private noteMerge(range: string): void {
    const [first, last] = (range.match(/\d+/g) ?? []).map(Number);
    const { line } = this.origin;
    if (this.fields.length === 0 || !(last >= line)) return;
    const kind = first < line ? 'header' : 'table';
    if (this.merges.has(kind) || (kind === 'header' && this.skippedBetween(line - 1, line + 1) > 0)) return;
    this.merges.add(kind);
    this.remarks.push(
      kind === 'header'
        ? warning(
            `The merged cells ${quoted(range)} make line ${line} look like more of the header, and it is read as a row. If it is, pass --skip-lines ${line}.`,
          )
        : note(`Of merged cells, such as ${quoted(range)}, only the first has the value. The others are NULL.`),
    );
  }

  private async findTable(): Promise<void> {
    const { given, name } = this;
    const { archive, workbook, sheet } = await this.resume();
    this.totalRows = await readTotalRows(archive, sheet);
    const head: SheetRow[] = [];
    for await (const row of this.rowsFrom((given.skip ?? 0) + 1)) {
      this.isShort = head.length < SAMPLE_RECORDS;
      if (!this.isShort) break;
      head.push(row);
    }
    const others = workbook.sheets.filter((other) => other !== sheet).map((other) => shellWord(other.name));
    const choose = `Choose another with --sheet: ${others.join(', ')}.`;
    if (head.length === 0) {
      throw new SilcaError(
        'input',
        `${name}: sheet ${sheet.name} has no table`,
        others.length > 0 ? choose : 'Check the input.',
      );
    }

    const hints = { name, nulls: this.dialect.nulls, header: given.header, isSkipGiven: given.skip !== undefined };
    const { index, header, remarks } = findStart(recordsOf(head), hints);
    const isCover = header && index === head.length - 1 && given.sheet === undefined;
    if (isCover && workbook.sheets.some((other) => other !== sheet && !other.isHidden))
      throw new SilcaError('input', `${name}: sheet ${sheet.name} has no rows below its heading`, choose);
    const [first] = recordsOf(head.slice(index));
    if (first.fields.length > MAX_COLUMNS) throw tooManyColumns(first.fields.length).at(name);
    this.origin = { line: first.line + Number(header), column: firstColumn(head.slice(index)) };
    this.fields = first.fields.map((field) => ({ name: header ? field.trim() : '' }));
    this.dialect = { ...this.dialect, skip: first.line - 1, header };
    if (others.length > 0 && given.sheet === undefined) {
      const isWarning = workbook.sheets.some((other) => other !== sheet && !other.isHidden);
      this.remarks.push({ text: `Read sheet ${sheet.name}. ${choose}`, isWarning });
    }
    const totals = this.totalRows.map(({ line }) =>
      note(`Skipped line ${line}, which is the totals row of its table.`),
    );
    this.remarks.push(...skippedAsAsked(this.dialect.skipLines), ...totals, ...remarks);
  }

  private cellsOf({ line, cells }: SheetRow, width: number): Cell[] {
    const { column: first } = this.origin;
    const fail = (column: number, problem: string, remedy: string): SilcaError =>
      new SilcaError('input', `${this.name}:${line}: cell ${columnLetters(column)}${line} ${problem}`, remedy);
    const skip = `skip the row with --skip-lines ${line}`;
    const result: Cell[] = [];
    cells.forEach((cell = null, column) => {
      if (column < first || column >= first + width)
        throw fail(column, 'is outside the table', `Give its column a header, or empty it, or ${skip}.`);
      if (cell === null || typeof cell === 'string' || 'typed' in cell) result[column - first] = cell;
      else if (cell.error === undefined) {
        throw fail(
          column,
          'has a formula with no stored result',
          'Open the workbook in a spreadsheet program, and save it.',
        );
      } else if (!this.dialect.nulls.includes(cell.error)) {
        const remedy = `Fix it. If that marks a missing value, pass --null ${shellWord(cell.error)}. Or ${skip}.`;
        throw fail(column, `holds the error ${quoted(cell.error)}`, remedy);
      }
    });
    return result;
  }
}

function firstColumn(rows: SheetRow[]): number {
  return Math.min(...rows.map(({ cells }) => cells.findIndex((cell) => cell !== undefined)));
}

/** The rows as a CSV file of them would have them, less the empty columns on the left. */
function recordsOf(rows: SheetRow[]): HeadRecord[] {
  const first = firstColumn(rows);
  const width = Math.max(...rows.map(({ cells }) => cells.length)) - first;
  return rows.map(({ line, cells }, i) => ({
    line,
    fields: Array.from({ length: width }, (_, column) => {
      const cell = cells[first + column] ?? '';
      if (typeof cell === 'string') return cell;
      return 'typed' in cell ? cell.typed : '';
    }),
    followsBlank: line > (i === 0 ? 1 : rows[i - 1].line + 1),
  }));
}
