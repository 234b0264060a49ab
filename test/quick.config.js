// The tests that need no server.
import base from '../vitest.config.js';

export default {
  test: {
    ...base.test,
    exclude: [...base.test.exclude, '**/*.db.test.js'],
    globalSetup: 'test/support/scratch.js',
  },
};
