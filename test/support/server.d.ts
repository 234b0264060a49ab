// Types for the benchmark, which shares this file with the tests.
export function serverVersion(): { isMariaDb: boolean; number: string };
export function programs(): { client: string; tool(name: string): string };
export function startServer(options?: string[]): Promise<{ socket: string; stop(): Promise<void> }>;
