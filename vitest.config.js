import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.js'],
    // These have commands of their own.
    exclude: ['test/{cluster,containers,data,group,tools}/**'],
    globalSetup: ['allocator', 'scratch', 'compiler', 'blank-server', 'shared-server'].map(
      (name) => `test/support/${name}.js`,
    ),
    // The tests run the build as Node does.
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 300_000,
    hookTimeout: 300_000,
    // One more than the two cores that this is timed on, since tests often wait for a disk or a timeout.
    maxWorkers: 3,
    // A process runs one file after another, and keeps the code that it has compiled.
    isolate: false,
    // With a heap as small as these, V8 would collect all of it for every query.
    execArgv: ['--heap-growing-percent=400', '--single-threaded-gc'],
  },
});
