// Node takes longer to find and link two hundred modules than Silca takes to encrypt a short table. So each file that a
// process or a thread starts from is replaced by a bundle. The library and the dependencies stay as they are.
import { readdirSync, rmSync } from 'node:fs';
import { dirname, isAbsolute, relative } from 'node:path';
import { build } from 'rolldown';

const CHUNKS = 'chunks';
const START = /^cli\/main\.js$|^commands\/.*\.js$|worker\.js$/;

/** Kernels and workers are found by their place beside a module, so a bundled module keeps the URL that it had. */
const keepUrls = {
  name: 'keep-urls',
  transform(code, path) {
    const place = JSON.stringify(relative('dist', path));
    return code.replaceAll('import.meta.url', `new URL(${place}, DIST_URL).href`);
  },
};

function defineDistUrl({ fileName }) {
  return `const DIST_URL = new URL('${relative(dirname(fileName), '.')}/', import.meta.url);`;
}

export async function bundle() {
  rmSync(`dist/${CHUNKS}`, { recursive: true, force: true });
  const starts = readdirSync('dist', { recursive: true }).filter((file) => START.test(file));
  await build({
    input: Object.fromEntries(starts.map((file) => [file, `./dist/${file}`])),
    platform: 'node',
    external: (name) => !name.startsWith('.') && !isAbsolute(name),
    plugins: [keepUrls],
    output: {
      dir: 'dist',
      entryFileNames: '[name]',
      chunkFileNames: `${CHUNKS}/[name].js`,
      intro: defineDistUrl,
      // oclif names a command, and Node an error, after its class.
      keepNames: true,
    },
  });
}
