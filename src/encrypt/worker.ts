import { workerData } from 'piscina';
import { serve } from '../threads/serve.js';
import { type EncryptSetup, type EncryptTask, Encrypter } from './encrypter.js';

const encrypter = new Encrypter(workerData as EncryptSetup);

export default serve((task: EncryptTask) => encrypter.encrypt(task));
