import { type FileHandle, mkdir, open, rename, rm, rmdir } from 'node:fs/promises';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { writeDocument } from '../base/document.js';
import { Draft, isDraft, sweep } from '../durable/draft.js';
import { createFile, syncFolder } from '../durable/publish.js';
import { SilcaError, explain } from '../base/errors.js';
import { list } from '../base/files.js';
import { type Load, PARTS, type Part, scriptHeader, type Written } from '../mysql/load/load.js';
import { CHECK_LOCAL_FILES, script } from '../mysql/load/script.js';
import { type Digest, FILES, MANIFEST } from '../store/manifest.js';
import type { Run } from '../store/run.js';
import type { Encoded } from './encrypter.js';
import type { RowForm, Sink } from './sink.js';

/** Files for LOAD DATA. They are written in a hidden folder inside the output folder, and moved up at the end. */
export class FolderSink implements Sink {
  private draft?: Draft;
  private readonly handles: Partial<Record<Part, FileHandle>> = {};
  private readonly digests: Record<Part, Digest> = { rows: { bytes: 0, crc32: 0 }, blocks: { bytes: 0, crc32: 0 } };
  private isNew = false;

  constructor(
    private readonly load: Load,
    private readonly folder: string,
  ) {}

  async open(): Promise<RowForm> {
    this.isNew = (await mkdir(this.folder, { recursive: true })) !== undefined;
    const before = await list(this.folder);
    // Output files with no manifest, beside unfinished work, are what a killed run had moved up so far.
    const wasKilled = before.some(isDraft) && !before.includes(FILES.manifest);
    const isOurs = (name: string): boolean => Object.values<string>(FILES).includes(name);
    const inTheWay = before.filter((name) => isOurs(name) && !wasKilled);
    if (inTheWay.length > 0 && !(this.load.mode === 'replace' && before.includes(FILES.manifest))) {
      const remedy =
        before.includes(FILES.manifest) && this.load.mode === 'create'
          ? ', or pass --replace, whose load.sql replaces the table too'
          : '';
      throw new SilcaError(
        'storage',
        `${join(this.folder, inTheWay[0])} exists already`,
        `Choose another --out${remedy}.`,
      );
    }
    const draft = await Draft.begin(this.folder);
    this.draft = draft;
    await mkdir(draft.path);
    const underWay = await sweep(this.folder, { isThorough: true });
    if (underWay.some((name) => name !== draft.name)) {
      throw new SilcaError(
        'storage',
        `${this.folder}: another run is writing here`,
        'Wait for it to end, or choose another --out.',
      );
    }
    if (wasKilled) await this.removeOutput();
    for (const part of PARTS) this.handles[part] = await open(join(draft.path, FILES[part]), 'wx');
    return { kind: 'lines' };
  }

  async write(encoded: Encoded): Promise<void> {
    for (const part of PARTS) {
      for (const bytes of encoded[part]) {
        const digest = this.digests[part];
        this.digests[part] = { bytes: digest.bytes + bytes.length, crc32: crc32(bytes, digest.crc32) };
        await this.handles[part]?.writeFile(bytes).catch((error: unknown) => {
          throw explain(error, this.folder);
        });
      }
    }
  }

  async commit(run: Run, written: Written): Promise<void> {
    const { load } = this;
    const draft = this.draft as Draft;
    for (const handle of Object.values(this.handles)) await handle.sync();
    await this.close();
    const statements = [
      ...PARTS.flatMap((part) => load.loadDataChecked(part, FILES[part])),
      ...load.finish(run, written),
      ...load.publish(),
    ];
    const conditions = [...CHECK_LOCAL_FILES, ...load.checkFiles(written)];
    await createFile(join(draft.path, FILES.script), scriptHeader(load, conditions) + script(statements), 0o644);
    await createFile(
      join(draft.path, FILES.manifest),
      writeDocument(MANIFEST, { ...run, table: load.table, files: this.digests }),
      0o644,
    );
    await this.removeOutput();
    // FILES ends with the manifest, so a folder that has one is whole.
    for (const name of Object.values(FILES)) await rename(join(draft.path, name), join(this.folder, name));
    await draft.end();
    await syncFolder(this.folder);
  }

  async abandon(): Promise<void> {
    await this.close();
    await this.draft?.end();
    if (this.isNew) await rmdir(this.folder);
  }

  private async removeOutput(): Promise<void> {
    for (const name of Object.values(FILES).reverse()) await rm(join(this.folder, name), { force: true });
  }

  private async close(): Promise<void> {
    await Promise.all(Object.values(this.handles).map((handle) => handle.close()));
  }
}
