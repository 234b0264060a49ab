import { wipeSampling } from '../engine/masks.js';
import { serve } from '../threads/serve.js';
import { setUp } from '../threads/setup.js';
import { type Job, wipeJob } from './encoder.js';
import { type EncryptSetup, type EncryptTask, Encrypter } from './encrypter.js';

const setup = setUp<EncryptSetup>(async () => {
  await encrypter.wipe();
  wipeSampling(setup.sampling);
  if (job) wipeJob(job);
});
const encrypter = new Encrypter(setup);

/** Every task brings a copy of it, and of its keys. */
let job: Job | undefined;

export default serve((task: EncryptTask) => {
  if (job) wipeJob(task.job);
  job ??= task.job;
  return encrypter.encrypt({ ...task, job });
});
