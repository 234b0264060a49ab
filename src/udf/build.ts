import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { errorCode } from '../base/errors.js';

export const SOURCE_FOLDER: string = fileURLToPath(new URL('../../udf', import.meta.url));

/** The compiler and its arguments, less the sources. */
export function compileCommand(output: string): string[] {
  const linking = process.platform === 'linux' ? ['-ldl'] : [];
  const flags = ['-std=c++17', '-O3', '-shared', '-fPIC', '-fvisibility=hidden', '-fvisibility-inlines-hidden'];
  return [process.env.CXX || 'c++', ...flags, '-o', output, ...linking];
}

export function sourceFiles(): string[] {
  return readdirSync(SOURCE_FOLDER).flatMap((name) => (name.endsWith('.cpp') ? [join(SOURCE_FOLDER, name)] : []));
}

export async function compile(output: string): Promise<void> {
  const [compiler, ...flags] = compileCommand(output);
  try {
    await promisify(execFile)(compiler, [...sourceFiles(), ...flags]);
  } catch (cause) {
    const reason = errorCode(cause) === 'ENOENT' ? `there is no C++ compiler named ${compiler}` : `${compiler} failed`;
    throw new Error(`${reason} ${(cause as { stderr?: string }).stderr?.slice(0, 2000) ?? ''}`.trim(), { cause });
  }
}
