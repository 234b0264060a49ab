// The tests start hundreds of processes, and in a virtual machine much of their time goes to page faults. So glibc's
// malloc is told to keep what is freed, in one arena of large pages. Other systems ignore this.
const MALLOC = { hugetlb: 1, arena_max: 1, mmap_threshold: 32 << 20, trim_threshold: 1 << 30 };

export default function setup() {
  const tunables = Object.entries(MALLOC).map(([name, value]) => `glibc.malloc.${name}=${value}`);
  process.env.GLIBC_TUNABLES ??= tunables.join(':');
}
