import { readFileSync } from 'node:fs';

const PAGE_BYTES = 65536;

/** Kernels read and write whole vectors, so each allocation is followed by this much slack. */
const SLACK_BYTES = 64;

const modules = new Map<string, WebAssembly.Module>();

/** An instance of a WebAssembly kernel, with a stack allocator over its memory. */
export class Arena<Kernel> {
  readonly kernel: Kernel;
  /** The whole memory. Growing replaces it, so views are good only until the next allocation. */
  bytes: Buffer;
  /** The next free address. Setting it back frees everything allocated since. */
  top: number;
  private readonly memory: WebAssembly.Memory;
  /** The highest that `top` has been. */
  private peak: number;

  constructor(file: URL, reserve = 0) {
    const module = modules.get(file.href) ?? new WebAssembly.Module(readFileSync(file));
    modules.set(file.href, module);
    const { exports } = new WebAssembly.Instance(module);
    this.kernel = exports as Kernel;
    this.memory = exports.memory as WebAssembly.Memory;
    this.memory.grow(Math.ceil(reserve / PAGE_BYTES));
    this.bytes = Buffer.from(this.memory.buffer);
    this.top = (exports.heapBase as () => number)() + SLACK_BYTES;
    this.peak = this.top;
  }

  allocate(length: number, alignment: number = SLACK_BYTES): number {
    const at = Math.ceil(this.top / alignment) * alignment;
    // Bytes with no alignment are only ever read, so the next allocation may serve as their slack.
    this.top = at + length + (alignment > 1 ? SLACK_BYTES : 0);
    this.peak = Math.max(this.peak, this.top);
    const missing = this.top + SLACK_BYTES - this.bytes.length;
    if (missing > 0) {
      // Pages cost nothing until they are touched, and growing is slow: grow by half at least.
      this.memory.grow(Math.ceil(Math.max(missing, this.bytes.length / 2) / PAGE_BYTES));
      this.bytes = Buffer.from(this.memory.buffer);
    }
    return at;
  }

  /** Copies `data` in, and returns its address. */
  place(data: Uint8Array, alignment?: number): number {
    const at = this.allocate(data.length, alignment);
    this.bytes.set(data, at);
    return at;
  }

  /** Erases all that was ever allocated, and the kernel's own data. The kernel is of no use afterwards. */
  wipe(): void {
    this.bytes.subarray(0, this.peak + SLACK_BYTES).fill(0);
  }

  view(at: number, length: number): Buffer {
    return this.bytes.subarray(at, at + length);
  }

  integers(at: number, count: number): Int32Array {
    return new Int32Array(this.bytes.buffer, at, count);
  }

  floats(at: number, count: number): Float64Array {
    return new Float64Array(this.bytes.buffer, at, count);
  }
}
