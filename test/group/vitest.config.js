import base from '../../vitest.config.js';

export default {
  test: { ...base.test, include: ['test/group/*.test.js'], exclude: [], globalSetup: 'test/support/scratch.js' },
};
