import { within } from '../base/errors.js';
import { Bytes, type Input } from './bytes.js';
import { refuseOtherFormats } from './formats.js';
import type { Source } from './source.js';
import type { Dialect } from './text/dialect.js';
import { TextSource } from './text/source.js';

export interface ReadingOptions {
  dialect?: Partial<Dialect>;
  /** Its dialect holds for whatever the other leaves out. */
  schema?: { dialect: Dialect };
}

export async function openSource(input: Input, { dialect = {}, schema }: ReadingOptions): Promise<Source> {
  const flags = Object.entries(dialect).filter(([, value]) => (value as unknown) !== undefined);
  const given: Partial<Dialect> = { ...schema?.dialect, ...Object.fromEntries(flags) };
  const bytes = await Bytes.open(input);
  try {
    within(bytes.name, () => refuseOtherFormats(bytes.head));
    return await TextSource.open(bytes, given);
  } catch (error) {
    await bytes.close();
    throw error;
  }
}
