// A Parquet file, with a page for each column of each batch. The kernel packs the values, and hyparquet spells the headers.
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import { writeMetadata } from 'hyparquet-writer/src/metadata.js';
import { SilcaError } from '../base/errors.js';
import type { Frame } from '../read/frame.js';
import { type Batches, type FramedColumn, framed } from './frames.js';
import { type Encoding, VALUE_BYTES, WIDE_DIGITS, encodingOf } from './parquet-types.js';

type Metadata = Parameters<typeof writeMetadata>[1];
type RowGroup = Metadata['row_groups'][number];

/** A row group is kept in memory until it has so many rows, or so many bytes. */
const GROUP_ROWS = 100_000;
const GROUP_BYTES = 32e6;

const MAGIC = 'PAR1';

/** A file that is cut short has no footer, and so no reader opens it. */
export async function* writeParquet(batches: Batches): AsyncGenerator<Uint8Array, void> {
  let file: ParquetFile | undefined;
  for await (const { frame, columns } of framed(batches)) {
    file ??= new ParquetFile(columns);
    file.add(frame, columns);
    if (file.hasFullGroup) yield file.takeGroup();
  }
  if (!file) return;
  yield Buffer.concat([file.takeGroup(), file.footer()]);
}

function written(write: (writer: ByteWriter) => void): Uint8Array {
  const writer = new ByteWriter();
  write(writer);
  return writer.getBytes();
}

/** One column of a row group. */
class Pages {
  readonly pieces: Uint8Array[] = [];
  bytes = 0;
  uncompressedBytes = 0;

  constructor(
    readonly name: string,
    readonly encoding: Encoding,
  ) {}

  add(frame: Frame, { spans }: FramedColumn): void {
    const { arena, kernel, rows } = frame;
    // Which rows are NULL comes first, as one run of bits: its length in all, and then in bytes.
    const bitBytes = Math.ceil(rows / 8);
    const run = written((writer) => writer.appendVarInt(2 * bitBytes + 1));
    const room = 4 + run.length + bitBytes + rows * VALUE_BYTES + frame.totalBytes(spans);
    const [at, length] = frame.write(room, (to) => {
      const runAt = arena.bytes.writeUInt32LE(run.length + bitBytes, to);
      arena.bytes.set(run, runAt);
      const end = this.encoding.pack(frame, spans, kernel.packPresence(spans, rows, runAt + run.length));
      if (end !== 0) return end;
      const problem = `column ${this.name} has a value that its type in Parquet cannot hold, such as a zero date or over ${WIDE_DIGITS} digits`;
      throw new SilcaError('usage', problem, 'Pass --format jsonl instead.');
    });
    const compressed = frame.write(32 + length + Math.ceil(length / 6), (to) => kernel.compressSnappy(at, length, to));
    const page = Buffer.from(arena.view(...compressed));
    const header = written((writer) =>
      writePageHeader(writer, {
        type: 'DATA_PAGE',
        uncompressed_page_size: length,
        compressed_page_size: page.length,
        data_page_header: {
          num_values: rows,
          encoding: 'PLAIN',
          definition_level_encoding: 'RLE',
          repetition_level_encoding: 'RLE',
        },
      }),
    );
    this.pieces.push(header, page);
    this.bytes += header.length + page.length;
    this.uncompressedBytes += header.length + length;
  }

  describe(offset: number, rows: number): RowGroup['columns'][number] {
    return {
      file_offset: BigInt(offset),
      meta_data: {
        type: this.encoding.element.type,
        encodings: ['PLAIN', 'RLE'],
        path_in_schema: [this.name],
        codec: 'SNAPPY',
        num_values: BigInt(rows),
        total_compressed_size: BigInt(this.bytes),
        total_uncompressed_size: BigInt(this.uncompressedBytes),
        data_page_offset: BigInt(offset),
      },
    };
  }
}

class ParquetFile {
  private readonly groups: RowGroup[] = [];
  private columns: Pages[];
  private rows = 0;
  /** The bytes that have been taken. */
  private offset = 0;

  constructor(columns: FramedColumn[]) {
    this.columns = columns.map(({ name, type }) => new Pages(name, encodingOf(type)));
  }

  get hasFullGroup(): boolean {
    return this.rows >= GROUP_ROWS || this.columns.reduce((sum, { bytes }) => sum + bytes, 0) >= GROUP_BYTES;
  }

  add(frame: Frame, columns: FramedColumn[]): void {
    if (frame.rows === 0) return;
    this.columns.forEach((pages, i) => pages.add(frame, columns[i]));
    this.rows += frame.rows;
  }

  takeGroup(): Uint8Array {
    const { columns, rows } = this;
    const start = Buffer.from(this.offset === 0 ? MAGIC : '');
    this.offset += start.length;
    const described = columns.map((pages) => {
      this.offset += pages.bytes;
      return pages.describe(this.offset - pages.bytes, rows);
    });
    const bytes = columns.reduce((sum, { uncompressedBytes }) => sum + uncompressedBytes, 0);
    if (rows > 0) this.groups.push({ columns: described, total_byte_size: BigInt(bytes), num_rows: BigInt(rows) });
    this.columns = columns.map(({ name, encoding }) => new Pages(name, encoding));
    this.rows = 0;
    return Buffer.concat([start, ...columns.flatMap(({ pieces }) => pieces)]);
  }

  footer(): Uint8Array {
    const { columns, groups } = this;
    const elements = columns.map(({ name, encoding }) => ({
      name,
      repetition_type: 'OPTIONAL' as const,
      ...encoding.element,
    }));
    const metadata: Metadata = {
      version: 2,
      created_by: 'silca',
      schema: [{ name: 'root', num_children: columns.length }, ...elements],
      num_rows: groups.reduce((sum, group) => sum + group.num_rows, 0n),
      row_groups: groups,
      metadata_length: 0,
    };
    return Buffer.concat([written((writer) => writeMetadata(writer, metadata)), Buffer.from(MAGIC)]);
  }
}
