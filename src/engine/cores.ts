import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

type ReadFile = (path: string) => string;

/** The cores that this process may use. Node 20 counts the host's, whatever the container's quota. */
export function availableCores(read: ReadFile = (path) => readFileSync(path, 'utf8')): number {
  const fields = (path: string): string[] => {
    try {
      return read(`/sys/fs/cgroup/${path}`).trim().split(' ');
    } catch {
      return [];
    }
  };
  // cgroup v2, else v1. No quota reads "max" in the first and -1 in the second.
  const [quota, period] = [
    ...fields('cpu.max'),
    ...fields('cpu/cpu.cfs_quota_us'),
    ...fields('cpu/cpu.cfs_period_us'),
  ];
  const share = Number(quota) / Number(period);
  return share > 0
    ? Math.min(availableParallelism(), Math.max(1, Math.floor(share)))
    : availableParallelism();
}
