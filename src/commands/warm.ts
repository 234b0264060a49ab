import * as Flags from '@oclif/core/flags';
import { SilcaCommand } from '../cli/command.js';
import { describeCache } from '../cli/describe.js';
import { inputOf, jsonFlag, planFlags, planOptions, samplerFlag } from '../cli/flags.js';
import { count } from '../base/wording.js';

export default class Warm extends SilcaCommand {
  static override summary = 'Fill the cache with single-use masks, ahead of time.';
  static override description =
    'Masks that are already there count. With no size it keeps 256. With --for, give the column and reading flags that encrypt will get.';

  static override examples = [
    'silca warm --threads 64',
    'silca warm --for lineitem.csv',
    'silca warm --values 5000000 --watch',
  ];

  static override flags = {
    for: Flags.string({ summary: 'Make enough to encrypt this file.', helpValue: 'FILE', exclusive: ['values'] }),
    values: Flags.integer({ summary: 'Make enough for this many values.', helpValue: 'N', min: 1 }),
    watch: Flags.boolean({ summary: 'Keep replacing the masks that are used, until interrupted.' }),
    sampler: samplerFlag,
    ...planFlags,
    json: jsonFlag,
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Warm);
    const { silca, common } = await this.start(flags);
    if (flags.watch) common.onNote('Keeping the cache topped up. Stop with Ctrl-C.');
    const start = performance.now();
    const input = flags.for === undefined ? undefined : inputOf(flags.for, common.signal);
    const options = {
      ...common,
      ...(await planOptions(flags, silca.parseSchema)),
      for: input,
      values: flags.values,
      watch: flags.watch,
      sampler: flags.sampler,
    };
    const cache = await silca.warm(options);
    const seconds = ((performance.now() - start) / 1000).toFixed(1);
    // The summary goes to stderr, so that `silca warm && silca encrypt` can share a pipe.
    if (flags.json) await this.report(flags, cache, '');
    else common.onNote(`Made ${count(cache.made, 'mask')} in ${seconds} s. The cache covers ${describeCache(cache)}.`);
  }
}
