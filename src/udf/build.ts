import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { errorCode } from '../base/errors.js';

export const SOURCE: string = fileURLToPath(new URL('../../udf/plugin.cc', import.meta.url));

/** The compiler and its arguments. */
export function compileCommand(output: string): string[] {
  const linking = process.platform === 'linux' ? ['-ldl'] : [];
  const flags = ['-std=c++17', '-O3', '-shared', '-fPIC', '-fvisibility=hidden', '-fvisibility-inlines-hidden'];
  return [process.env.CXX || 'c++', SOURCE, ...flags, '-o', output, ...linking];
}

export async function compile(output: string): Promise<void> {
  const [compiler, ...args] = compileCommand(output);
  try {
    await promisify(execFile)(compiler, args);
  } catch (cause) {
    const reason = errorCode(cause) === 'ENOENT' ? `there is no C++ compiler named ${compiler}` : `${compiler} failed`;
    throw new Error(`${reason} ${(cause as { stderr?: string }).stderr?.slice(0, 2000) ?? ''}`.trim(), { cause });
  }
}
