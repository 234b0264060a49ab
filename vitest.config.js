import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    // These have commands of their own.
    exclude: ['test/{cluster,containers,data}/**'],
    globalSetup: ['test/support/scratch.js', 'test/support/shared-server.js'],
    // The tests run the build as Node does.
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 300_000,
    hookTimeout: 300_000,
    maxWorkers: 2,
  },
});
