import { expect, test, vi } from 'vitest';
import { availableCores } from '../../src/engine/cores.ts';

vi.mock('node:os', () => ({ availableParallelism: () => 16 }));

const v1 = (quota: string) => ({ 'cpu/cpu.cfs_quota_us': `${quota}\n`, 'cpu/cpu.cfs_period_us': '100000\n' });

test.each<[string, Record<string, string>, number]>([
  ['no cgroup', {}, 16],
  ['v2 with no quota', { 'cpu.max': 'max 100000\n' }, 16],
  ['v2 with a quota', { 'cpu.max': '200000 50000\n' }, 4],
  ['a fraction, rounded down', { 'cpu.max': '250000 100000\n' }, 2],
  ['less than one core', { 'cpu.max': '10000 100000\n' }, 1],
  ['a quota above the host', { 'cpu.max': '6400000 100000\n' }, 16],
  ['v1 with no quota', v1('-1'), 16],
  ['v1 with a quota', v1('300000'), 3],
  ['an empty file', { 'cpu.max': '' }, 16],
])('on 16 cores, %s', (_, files, cores) => {
  const read = (path: string): string => {
    const content = files[path.replace('/sys/fs/cgroup/', '')];
    if (content === undefined) throw new Error(`ENOENT: ${path}`);
    return content;
  };
  expect(availableCores(read)).toBe(cores);
});
