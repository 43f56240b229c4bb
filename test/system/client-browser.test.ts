import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { qdot } from '../../src/index.ts';
import { launchChromium, openPage } from '../support/browser.ts';
import { folderForFile } from '../support/folder.ts';
import { startService } from '../support/service.ts';
import { ROOT } from './support/service.ts';

const dataDir = folderForFile();

const IN_PAGE = `(async () => {
  const client = new qdot.QdotClient('/');
  const [x, y] = [Float64Array.of(3, 0.001, 0), Float64Array.of(5, 0.002, 7)];
  const resizable = new Float64Array(new ArrayBuffer(8, { maxByteLength: 16 })).fill(3);
  let timings;
  const result = await client.dot(x, y, { tolerance: 0.01, onTimings: (given) => (timings = given) });
  const { id } = await client.matrices.store([[2, 0], [0, 4]]);
  let heard;
  const solution = await client.matrices.solve(id, [2, 2], { onProgress: ({ iteration }) => (heard = iteration) });
  return {
    solved: [...solution.x, heard],
    eigenvalue: (await client.matrices.eigenvalue(id)).value,
    result,
    timed: timings.select > 0,
    precisions: [...qdot.componentPrecisions(x, y, result)],
    mixed: (await client.dot(Float16Array.of(1.5), resizable)).value,
    aborted: await client.info({ signal: AbortSignal.abort() }).catch((error) => error.code),
  };
})()`;

test('the client bundles with no dependency, and works in Chromium', async () => {
  const { outputFiles, metafile } = await build({
    stdin: { contents: "export * from 'qdot/client'", resolveDir: ROOT },
    absWorkingDir: ROOT,
    bundle: true,
    platform: 'browser',
    globalName: 'qdot',
    metafile: true,
    write: false,
  });
  expect(Object.keys(metafile.inputs).filter((path) => /node_modules|addon|http\//.test(path))).toEqual([]);

  const html = `<!doctype html><link rel="icon" href="data:,"><script>${outputFiles[0].text}</script>`;
  const service = await startService({ QDOT_DATA_DIR: dataDir }, {}, (app) => {
    app.get('/client.html', (_request, reply) => reply.type('text/html; charset=utf-8').send(html));
  });
  onTestFinished(service.close);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const { page, faults } = await openPage(browser, `${service.url}/client.html`);
  expect(await page.evaluate(IN_PAGE)).toEqual({
    result: await qdot([3, 0.001, 0], [5, 0.002, 7], { tolerance: 0.01 }),
    solved: [1, 0.5, 1],
    eigenvalue: expect.closeTo(4),
    timed: true,
    precisions: [2, 1, 0],
    mixed: 4.5,
    aborted: 'aborted',
  });
  expect(faults).toEqual([]);
});
