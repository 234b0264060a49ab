// What every worker thread of src/threads/pool.ts starts with. Piscina would `require` an ES module, and Node 20 aborts the whole
// process if a thread is ended in the middle of that. So this file is CommonJS, and imports the others.
interface Assignment {
  file: string;
  task: unknown;
}

interface WorkerFile {
  default: (task: unknown) => Promise<unknown>;
}

async function carryOut({ file, task }: Assignment): Promise<unknown> {
  return ((await import(file)) as WorkerFile).default(task);
}

// The usual file loads while the main thread is still busy with other things.
export = import(process.argv[2]).then(() => carryOut);
