import { expect, onTestFinished, test } from 'vitest';
import { QdotClient } from '../../src/client/index.ts';
import { openMatrices } from '../../src/index.ts';
import { chain } from '../support/chain.ts';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { startService } from './support/service.ts';

const dataDir = folderForFile();

test('SIGTERM during solves gives each caller its x, with a true bound, and the process exits with 0', async () => {
  const folder = await openMatrices(dataDir);
  const { id, rows } = await folder.store(chain(200_000));
  const b = new Float64Array(rows).fill(1, 0, 1);
  const service = await startService({ env: { QDOT_DATA_DIR: dataDir } });
  onTestFinished(async () => void (await service.stop('SIGKILL')));

  const plain = fetch(`${service.url}/v1/matrices/${id}/solve`, { method: 'POST', body: npyOf([...b]) });
  const metrics = async () => (await fetch(`${service.url}/metrics`)).text();
  await expect.poll(metrics, { timeout: 30_000 }).toMatch(/^qdot_running_solves 1/m);
  const { matrices } = new QdotClient(service.url);
  const reached = [0, 0];
  const noteIn = (place) => ({ onProgress: ({ iteration }) => (reached[place] = iteration) });
  const streamed = matrices.solve(id, b, noteIn(0));
  const eigenpair = matrices.eigenvalue(id, { tolerance: 0, maxIterations: 1e9, ...noteIn(1) });
  await expect.poll(() => Math.min(...reached), { timeout: 30_000 }).toBeGreaterThan(0);
  const stopped = service.stop();

  for (const { x, stop, converged, iterations, residualBound } of [
    await streamed,
    await (await plain).json(),
  ]) {
    expect([stop, converged, iterations > 0]).toEqual(['time', false, true]);
    const again = await folder.solve(id, b, { maxIterations: iterations });
    expect(Buffer.from(Float64Array.from(x).buffer).equals(Buffer.from(again.x.buffer))).toBe(true);
    expect(residualBound).toBe(again.residualBound);
  }
  expect(await eigenpair).toMatchObject({ stop: 'time', converged: false });
  expect(await stopped).toBe(0);
  expect(service.output()).not.toMatch(/cut off/);
});
