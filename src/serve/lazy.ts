// The port and the planner have many modules, so they are loaded only when they are wanted.
import type { Port, ServeOptions } from './serve.js';

/** Lets MySQL's clients read the tables that Silca loaded. It resolves once the port is listening. */
export async function serve(options: ServeOptions): Promise<Port> {
  const loaded = await import('./serve.js');
  return loaded.serve(options);
}
