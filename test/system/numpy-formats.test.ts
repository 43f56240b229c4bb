import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { formOf, problemIn, resultOf, startService } from '../support/service.ts';

const folder = mkdtempSync(join(tmpdir(), 'qdot-formats-'));
const script = join(import.meta.dirname, 'support/save_every_way.py');
const exact = Number(execFileSync('/usr/bin/python3', [script, folder], { encoding: 'utf8' }));
const service = await startService();
afterAll(async () => {
  rmSync(folder, { recursive: true });
  await service.close();
});

const fileOf = (name: string) => new File([readFileSync(join(folder, name))], name);

function send(name: string, query: string) {
  const body = name.includes('.both.')
    ? readFileSync(join(folder, name))
    : formOf({ x: fileOf(name), y: fileOf(name.replace('.x.', '.y.')) });
  return resultOf(service.dot(body, query));
}

test.each(['float16', 'float32', 'float64'])(
  'every way to save numbers that are read as %s gives one reply, which is exact at tolerance 0',
  async (dtype) => {
    const names = readdirSync(folder).filter((name) => name.startsWith(dtype) && !name.includes('.y.'));
    expect(names.length).toBeGreaterThan(70);
    for (const query of ['tolerance=0', 'tolerance=0.01']) {
      const expected = await send(`${dtype}-raw.x.bin`, `${query}&dtype=${dtype}`);
      if (query === 'tolerance=0') expect(expected.value).toBe(exact);
      for (const name of names.filter((name) => !name.endsWith('.bin'))) {
        expect(await send(name, query), name).toEqual(expected);
      }
    }
  },
);

test.each(readdirSync(join(folder, 'refused')))('%s is refused by name', async (name) => {
  const problem = await problemIn(service.dot(readFileSync(join(folder, 'refused', name)), 'y=x'));
  expect(problem).toMatchObject({
    code: 'unsupported_format',
    detail: expect.stringContaining(name.split('-')[0] as string),
  });
});
