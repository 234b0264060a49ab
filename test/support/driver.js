import { join } from 'node:path';
import { SOURCE } from '../../dist/udf/build.js';
import { ROOT, ok, run, scratch } from './index.js';

/** Builds driver.cpp with the plugin, and returns the program's path. */
export async function buildDriver(flags = []) {
  const driver = join(scratch(), 'driver');
  const sources = [`${ROOT}test/support/driver.cpp`, SOURCE];
  await ok(run('c++', [...sources, '-std=c++17', '-rdynamic', `-I${ROOT}udf`, ...flags, '-o', driver, '-ldl']));
  return driver;
}
