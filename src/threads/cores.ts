// How many cores this process can keep busy. Node 20 counts those of the host, whatever a container's quota is.
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

/** Nothing on a system that has no such file. */
function wordsOf(path: string): string[] {
  try {
    return readFileSync(path, 'utf8').trim().split(/\s+/);
  } catch {
    return [];
  }
}

/** Version 2 of cgroups has the quota and its period in one file, and version 1 in two. */
function quotaIn(groups: string, group: string): number {
  const [quota, period] = [
    ...wordsOf(join(groups, group, 'cpu.max')),
    ...wordsOf(join(groups, 'cpu', group, 'cpu.cfs_quota_us')),
    ...wordsOf(join(groups, 'cpu', group, 'cpu.cfs_period_us')),
  ].map(Number);
  return quota > 0 && period > 0 ? Math.ceil(quota / period) : Infinity;
}

/** The quota of each group above the process's own binds it too. */
export function usableCores(root = '/'): number {
  const own = wordsOf(join(root, 'proc/self/cgroup')).flatMap(
    (line) => /^\d+:(?:|.*\bcpu\b.*?):(\/.*)/.exec(line)?.[1] ?? [],
  );
  const lineage = own.flatMap((path) => path.split('/').map((_, i, parts) => parts.slice(0, i + 1).join('/')));
  const quotas = lineage.map((group) => quotaIn(join(root, 'sys/fs/cgroup'), group));
  return Math.min(availableParallelism(), ...quotas);
}
