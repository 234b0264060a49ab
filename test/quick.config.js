// The arithmetic, the reader and the decoder: tests that need no server or compiler, and kill no process.
import base from '../vitest.config.js';

export default {
  test: {
    ...base.test,
    include: ['test/{engine,read,table}/*.test.js'],
    exclude: ['**/*.db.test.js', '**/{dialects,parts,remedies}.test.js'],
    globalSetup: 'test/support/scratch.js',
  },
};
