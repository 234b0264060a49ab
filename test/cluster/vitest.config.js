import base from '../../vitest.config.js';

export default { test: { ...base.test, include: ['test/cluster/*.test.js'], exclude: [] } };
