// The tests that talk to a server.
import base from '../vitest.config.js';

export default { test: { ...base.test, include: ['test/**/*.db.test.js'] } };
