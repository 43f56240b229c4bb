import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { QdotClient } from '../../src/client/client.ts';
import { launchChromium } from '../support/browser.ts';
import { chain } from '../support/chain.ts';
import { npyOf } from '../support/npy.ts';
import { startService } from '../support/service.ts';
import { openExplorer } from './support/explorer.ts';

const browser = await launchChromium();
afterAll(() => browser.close());

const SYSTEM =
  '%%MatrixMarket matrix coordinate real symmetric\n3 3 5\n1 1 4\n2 2 4\n3 3 4\n2 1 -1\n3 2 -1\n';
const MARKUP = `<img src=x>'$(id)`;

/** A service with an empty store. */
async function start(env = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'qdot-explorer-'));
  const service = await startService({ QDOT_DATA_DIR: folder, ...env });
  onTestFinished(async () => {
    await service.close();
    rmSync(folder, { recursive: true });
  });
  return {
    open: (view) => openExplorer(browser, `${service.url}/#${view}`),
    matrices: new QdotClient(service.url, { apiKey: env.QDOT_API_KEYS }).matrices,
  };
}

async function saved({ page, press }, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), press(name)]);
  return readFileSync(await download.path());
}

const widthOnPhone = async ({ page }) => {
  await page.setViewportSize({ width: 320, height: 640 });
  await page.waitForFunction(() =>
    [...document.querySelectorAll('svg')].every((svg) => svg.clientWidth < 320),
  );
  return page.evaluate(() => document.documentElement.scrollWidth);
};

test('it stores samples and files, draws a pattern, downloads and deletes, and each command does the same', async () => {
  const { open, matrices } = await start();
  const explorer = await open('matrices');
  const { page, faults, find, text, press, drop, runCurl, runCommand } = explorer;
  expect(await text('.headline')).toContain('No matrix is stored yet');
  for (const sample of ['Poisson, 64 × 64 grid', 'Cities']) {
    await press(`Store ${sample}`);
    expect(await text('.headline')).toContain(`Stored ${sample}`);
    expect(await text('#shown')).toContain((await runCurl()).id);
  }
  await drop('h1', { [`${MARKUP}.mtx`]: SYSTEM });
  await press('Store');
  expect(await text('#list')).toMatch(
    /id\)\.mtx\s+3 × 3\s+sparse float64, 7 entries\s+100 bytes.*Cities.*labelled/s,
  );
  expect(await text('.read-as')).toContain('Matrix Market');
  expect(await find('img').count()).toBe(0);
  const dots = await find('canvas').evaluate((canvas) =>
    [...canvas.getContext('2d').getImageData(0, 0, 3, 3).data].filter((_, at) => at % 4 === 3).map(Math.sign),
  );
  expect(dots).toEqual([1, 1, 0, 1, 1, 1, 0, 1, 1]);
  expect(await widthOnPhone(explorer)).toBe(320);

  await find('.command select').selectOption('Download');
  const { cwd } = await runCommand();
  expect(await saved(explorer, 'Download')).toEqual(readFileSync(join(cwd, 'img-src-x-id.npz')));
  page.once('dialog', (dialog) => dialog.dismiss());
  await press('Delete');
  expect(await matrices.list()).toHaveLength(3);
  page.once('dialog', (dialog) => dialog.accept());
  await press('Delete');
  expect(await text('.headline')).toBe(`Deleted ${MARKUP}.mtx.`);
  await find('.command select').selectOption('Delete');
  await runCommand();
  expect((await matrices.list()).map(({ name }) => name)).toEqual(['Poisson, 64 × 64 grid']);
  expect(faults).toEqual([]);

  await find('textarea').fill('1,5\n2,5');
  await press('Store');
  expect(await text('.headline')).toContain('Nothing was stored');
  await press('Use a decimal comma');
  expect(await text('.headline')).toContain('dense float64.');
});

test('a pattern that is too large is not fetched', async () => {
  const { open, matrices } = await start();
  const matrix = await matrices.store(chain(4));
  const { page, text } = await open('dot');
  await page.route('**/v1/matrices', (route) =>
    route.fulfill({ json: { matrices: [{ ...matrix, entries: 1e8 }], damaged: [] } }),
  );
  await page.getByRole('link', { name: 'Matrices' }).click();
  await page.locator('#shown').waitFor();
  expect(await text('#shown')).toContain('not drawn: that would fetch 1.2 GB');
  expect(await page.locator('canvas').count()).toBe(0);
});

test('a newcomer solves a sample by keyboard, and sees the approximate run beside the exact one', async () => {
  const { open } = await start();
  const explorer = await open('solve');
  const { page, faults, find, text, tabTo, runCurl } = explorer;
  await tabTo('button:text("Store Poisson, 64")');
  await page.keyboard.press('Enter');
  await text('.headline');
  const solves = [];
  page.on('request', (request) => solves.push(new URL(request.url()).searchParams.get('dotTolerance')));
  await tabTo('[data-option=dotTolerance] [type=range]');
  await page.keyboard.press('ArrowRight');
  await text('.headline');
  expect(solves).toEqual(['1e-5']);

  const replies = {};
  for (const name of ['Exact', 'Approximate']) {
    await find('.command select').selectOption(`${name} run`);
    const reply = await runCurl();
    const run = name.toLowerCase();
    replies[run] = reply;
    expect(await text('.headline')).toContain(`${run} run converged in ${reply.iterations} iterations`);
    const proof = await text(`#runs article:has(h3:has-text("${run}"))`);
    const [, residual, error] = /at most (\S+), which meets.*further than (\S+) from/s.exec(proof);
    for (const ratio of [residual / reply.residualBound, error / reply.errorBound]) {
      expect(ratio).toBeGreaterThanOrEqual(1);
      expect(ratio).toBeLessThan(1.01);
    }
    expect(await saved(explorer, `Download x of the ${run} run`)).toEqual(Buffer.from(npyOf(reply.x)));
    expect(await find(`#residuals .${run} path`).getAttribute('d')).toMatch(
      new RegExp(`^M[^L]+(L[^L]+){${reply.iterations - 1}}$`),
    );
  }
  const used = Object.entries(replies.approximate.precisions).flatMap(([name, count]) => (count ? name : []));
  expect(await find('#precisions-key li').allInnerTexts()).toEqual(used);
  expect(await find('#precisions rect').count()).toBeGreaterThan(50);
  expect(await widthOnPhone(explorer)).toBe(320);
  expect(faults).toEqual([]);
});

test("it takes the user's b, runs the power method, and says what is not proven or not allowed", async () => {
  const { open, matrices } = await start();
  const { id } = await matrices.store([4, -1, 0, -1, 4, -1, 0, -1, 4], { columns: 3 });
  await matrices.store([1, 2, 0, 3], { columns: 2, name: 'lopsided' });
  const { find, text, runCurl } = await open(`solve/${id}`);
  await find('#b textarea').fill('2 4');
  expect(await text('#b .error')).toMatch(/\b2\b/);
  await find('#b textarea').fill('4 -1 0');
  await find('[data-option=matrixTolerance] .number').fill('1e-3');
  expect(await text('#runs')).toContain("The matrix's entries");
  expect((await runCurl()).x[0]).toBeCloseTo(1, 12);
  await find('#method').selectOption('eigenvalue');
  expect(await text('#runs')).toContain(
    `of λ = ${(await runCurl()).value}, though nothing proves it the greatest`,
  );
  await find('.picker select').selectOption({ label: 'lopsided' });
  expect(await text('#runs')).toContain('not exactly symmetric');
  await find('#method').selectOption('solve');
  await find('#b .clear').click();
  expect(await text('.picker .error')).toContain('symmetric');
  expect(await find('.result:visible').count()).toBe(0);
});

test('the residual is drawn as a solve runs, and Cancel ends the request', async () => {
  const { open, matrices } = await start();
  const { id } = await matrices.store(chain(500_000));
  const { page, find, text, press } = await open('dot');
  await page.evaluate((hash) => location.assign(hash), `#solve/${id}`);
  await page.locator('#residuals .exact path').waitFor({ state: 'attached' });
  expect(await find('.headline').innerText()).toMatch(/^The exact run is at iteration \d/);
  const ended = page.waitForEvent('requestfailed');
  await press('Cancel');
  expect((await ended).url()).toContain('/solve');
  expect(await text('.headline')).toContain('Cancelled');
  expect(await text('#runs')).not.toContain('proven to be');
  expect(await text('#solve-button')).toBe('Run again');
});

test('it searches by label, row and vector, with k, metric and threshold, and labels stay text', async () => {
  const { open, matrices } = await start();
  const labels = ['cat', MARKUP, 'fox', 'owl'];
  await matrices.store([1, 0, 3, 4, 0, 2, -1, 0], { columns: 2, labels, name: MARKUP });
  const explorer = await open('search');
  const { page, faults, find, text, tabTo, press, runCurl } = explorer;
  const expectFound = async (expected) => {
    await text('#found');
    const reply = await runCurl();
    expect([await find('#found button').allInnerTexts(), reply.labels[0]]).toEqual([expected, expected]);
    expect((await find('#found td:last-child').allInnerTexts()).map(Number)).toEqual(reply.scores[0]);
  };
  await expectFound([MARKUP, 'fox', 'owl']);
  expect(await find('img').count()).toBe(0);
  await find('#query').fill('FO');
  expect(await text('[data-for=query]')).toBe('No row has the label “FO”. Try “fox”.');
  await page.keyboard.type('X');
  await find('#k').fill('2');
  await expectFound([MARKUP, 'cat']);
  await tabTo('#found button:text("cat")');
  await page.keyboard.press('Enter');
  await find('#metric').selectOption('l2');
  await expectFound(['owl', 'fox']);
  await find('#by').selectOption('label');
  await find('#query').fill('owl');
  await expectFound(['cat', 'fox']);
  await find('#by').selectOption('vector');
  await find('textarea').fill('0, 1');
  await find('#threshold').fill('1');
  await expectFound(['fox']);
  expect(await widthOnPhone(explorer)).toBe(320);
  await find('#threshold').fill('0.5');
  expect(await text('.headline')).toContain('no row passes the threshold');
  expect(faults).toEqual([]);
  await find('#k').fill('0');
  expect(await text('[data-for=k]')).toContain('at least 1');

  await find('#k').fill('1');
  await find('#by').selectOption('label');
  await press('Store Cities');
  await find('#threshold').fill('');
  expect(await text('.headline')).toBe('For “Paris” in row 0, the best of 35 rows is London.');
});

test('with a key it downloads too, and with no storage it says how to turn that on', async () => {
  const key = 'key-for-the-explorer';
  const { open, matrices } = await start({ QDOT_API_KEYS: key });
  await matrices.store([1, 2], { columns: 2 });
  const explorer = await open('matrices');
  await explorer.page.getByLabel('API key').fill(key);
  await explorer.page.keyboard.press('Enter');
  await explorer.text('#shown');
  expect((await saved(explorer, 'Download')).subarray(-16)).toEqual(
    Buffer.from(Float64Array.of(1, 2).buffer),
  );

  const plain = await startService();
  onTestFinished(plain.close);
  const { page, text } = await openExplorer(browser, `${plain.url}/#search`);
  for (const view of ['Matrices', 'Solve', 'Search']) {
    await page.getByRole('link', { name: view, exact: true }).click();
    await page.locator(`#${view.toLowerCase()}-view`).waitFor();
    expect(await text('.general')).toContain('QDOT_DATA_DIR=');
  }
});
