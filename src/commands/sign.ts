import { createInterface } from 'node:readline/promises';
import * as Flags from '@oclif/core/flags';
import { count } from '../base/wording.js';
import { SilcaCommand } from '../cli/command.js';
import { describeUnsigned } from '../cli/describe.js';
import { dbFlag, defaultsFileFlag, jsonFlag, passphraseFlags, passphraseOf } from '../cli/flags.js';
import { tell } from '../cli/terminal.js';

async function agrees(signal: AbortSignal): Promise<boolean> {
  if (!process.stdin.isTTY) return false;
  const terminal = createInterface({ input: process.stdin, output: process.stderr, terminal: false });
  try {
    return /^y(es)?$/i.test((await terminal.question('Is this what you loaded? [y/N] ', { signal })).trim());
  } finally {
    terminal.close();
  }
}

export default class Sign extends SilcaCommand {
  static override summary =
    'Sign a table that was loaded with no writer key, so that the server cannot change its description.';
  static override description =
    'It shows the description and asks you first. It reads no row. Earlier releases cannot read the table afterwards.';

  static override examples = ['silca sign --db mysql://me@localhost/load --table lineitem'];

  static override flags = {
    db: Flags.string({ ...dbFlag, required: true }),
    table: Flags.string({ summary: 'The table to sign.', helpValue: 'NAME', required: true }),
    yes: Flags.boolean({ summary: 'Sign what is shown, and do not ask.' }),
    'defaults-file': defaultsFileFlag,
    ...passphraseFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Sign);
    const { silca, common } = await this.start(flags);
    const { db, table } = flags;
    const report = await silca.signTable({
      ...common,
      ...{ db, table },
      defaultsFile: flags['defaults-file'],
      passphrase: passphraseOf(flags),
      confirm: (description) => {
        tell(describeUnsigned(description));
        return flags.yes || agrees(common.signal);
      },
    });
    const { length } = report.runs;
    await this.report(
      flags,
      report,
      length > 0 ? `Signed ${count(length, 'load')} of ${table}.` : `Table ${table} is signed already.`,
    );
  }
}
