// The tests that talk to a server.
import base from '../vitest.config.js';

const SERVERLESS = ['cache', 'decoder', 'dialects', 'drafts', 'engine', 'reader', 'sampler', 'sanitizers', 'sealer'];

export default { test: { ...base.test, exclude: SERVERLESS.map((name) => `test/${name}.test.js`) } };
