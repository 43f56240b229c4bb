import { mkdtempSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/browser.ts';
import { npyOf } from '../support/npy.ts';
import { startService } from '../support/service.ts';
import { openExplorer } from './support/explorer.ts';

const service = await startService();
const browser = await launchChromium();
afterAll(async () => {
  await browser.close();
  await service.close();
});

const open = (url = service.url) => openExplorer(browser, url);

function callsOf(page) {
  const queries = [];
  page.on(
    'request',
    (request) => request.method() === 'POST' && queries.push(new URL(request.url()).searchParams),
  );
  return queries;
}

test('it opens computed, with no outside request, and its curl command gives the same result', async () => {
  const { page, faults, text, value, runCurl } = await open();
  const reply = await runCurl();
  expect(await value()).toBe(reply.value);
  expect(await text('.headline')).toMatch(/^To stay within 1e-6, [\d.]+% of the products/);
  for (const [at, figure] of [reply.errorBound, reply.error].entries()) {
    const shown = Number((await text(`#summary dd >> nth=${at + 1}`)).replace('±', ''));
    expect(shown).toBeGreaterThanOrEqual(figure);
    expect(shown).toBeLessThan(1.01 * figure);
  }
  expect(await page.locator('#histogram line[stroke]').count()).toBe(reply.bins.length);

  await page.locator('#sweep rect[fill="#56b4e9"]').last().hover();
  await page.locator('#sweep [aria-label=tip] text').waitFor();
  await page.mouse.down();
  await page.mouse.up();
  expect(await text('.headline')).toContain('within 1e-1,');

  await page.getByLabel('Pick a sample').selectOption('cancelling');
  await page.getByLabel('Relative tolerance', { exact: true }).fill('1e-6');
  expect(await text('#selections')).toMatch(/budget\s+✓ tolerance proven.*paper\s+✗ tolerance not proven/s);
  expect(faults).toEqual([]);
  expect(await page.locator('footer a').getAttribute('href')).toBe('https://arxiv.org/abs/2105.00115');
  const { headers } = await service.get('/');
  expect(headers.get('content-security-policy')).toMatch(/^default-src 'self'(; [a-z-]+ 'none')*$/);
});

test('it takes dropped files and pasted numbers, and curl agrees on each', async () => {
  const { text, drop, paste, press, expectValue } = await open();
  await drop('h1', { 'b.npy': npyOf([4, 5, 6], 'float32'), 'a.npy': npyOf([1, 2, 3]) });
  await expectValue(32);
  await drop('#y', { 'a.npy': npyOf([1, 1, 1]) });
  await expectValue(6);
  await paste('1, 2', '3\n4\n');
  await expectValue(11);
  await paste('1,5\n2,5\n', '2\n4\n');
  await press('Use a decimal comma');
  await expectValue(13);
  expect(await text('#y .read-as')).toContain("x's decimal=comma applies here too");
  await paste('[3, 4]', '');
  await expectValue(25);
  expect(await text('#summary dt >> nth=0')).toBe('x·x');
});

test('a lone table gives x·y, says how it was read, and takes its choices with it', async () => {
  const { text, drop, press, expectValue } = await open();
  await drop('#x', { 'plain.csv': '1.5,4\n2.5,5\n3.5,6\n' });
  await expectValue(39.5);
  expect(await text('#x .read-as')).toMatch(/column 1: float64 of shape \(3,\)\. It starts 1.5, 2.5, 3.5\./);
  expect(await text('#y .read-as')).toMatch(/column 2: .* It starts 4, 5, 6\./);
  await drop('#x', { 'preise.csv': 'Preis;Menge\n1,5;2\n2,5;4\n' });
  await press('Use “Preis” as x and “Menge” as y');
  await expectValue(13);
  await drop('#x', { 'named.csv': 'x,y\n1.5,4\n2.5,5\n' });
  await expectValue(18.5);
  expect(await text('#summary dt >> nth=0')).toBe('x·y');
  await drop('#x', { 'doubt.csv': '1,5\n2,5\n' });
  await press('Use a decimal comma');
  await expectValue(8.5);
  await drop('#x', { 'same.csv': '1,5\n2,5\n' });
  expect(await text('#x .error')).toContain('may be inside a number');
  // x alone can be read in each of these, and must not pass for x·x.
  for (const table of ['x,y\n1.5,4\n2.5,five\n', 'x,w\n1.5,4\n2.5,5\n', '1 2 3\n4 5 6\n']) {
    await drop('#x', { 'other.csv': table });
    expect(await text('.headline')).toContain('No result yet');
  }
  await press('Use x twice, for x·x');
  await expectValue(91);
});

test("each sample's command needs no file, and the selections and the sweep explain themselves", async () => {
  const { page, find, text, value, paste, runCurl } = await open();
  for (const sample of ['wide', 'narrow', 'cancelling']) {
    await page.getByLabel('Pick a sample').selectOption(sample);
    expect(await value()).toBe((await runCurl()).value);
    expect(await find('.command a').count()).toBe(0);
  }
  expect(await text('#summary')).toContain('a looser tolerance can take more precision');
  await find('#sweep-note:has-text("a looser tolerance can take more precision")').waitFor();
  await paste('1 2', '3 4');
  await find('.number').fill('0');
  expect(await text('#selections')).toMatch(/budget\s+✓ tolerance proven.*exact\s+✓ correctly rounded/s);
  expect(await text('#selections')).not.toContain('not proven');
});

test('typed vectors outlast a look at a sample, and after Back the inputs agree with the result', async () => {
  const { page, find, text, value, paste } = await open();
  const first = await value();
  await paste('1 2', '3 4');
  await page.getByLabel('Pick a sample').press('ArrowUp');
  expect(await text('#sample-about')).toContain('Your own data is kept');
  await page.keyboard.press('ArrowDown');
  expect(await value()).toBe(11);
  await find('.number').fill('1e-2');
  await page.goto(`${service.url}/livez`);
  await page.goBack();
  const shown = [await value(), await find('#x textarea').inputValue(), await find('.number').inputValue()];
  // A browser may keep the whole page, or load it anew.
  expect([
    [11, '1 2', '1e-2'],
    [first, '', '1e-6'],
  ]).toContainEqual(shown);
});

test('a file that changed on disk is asked for again, and slow work shows', async () => {
  const { page, find, text, value } = await open();
  const folder = mkdtempSync(join(tmpdir(), 'qdot-explorer-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const path = join(folder, 'x.txt');
  writeFileSync(path, '1.0\n2.0\n');
  await find('#x [type=file]').setInputFiles(path);
  expect(await value()).toBe(5);
  writeFileSync(path, '1.0\n3.0\n');
  utimesSync(path, 1e9, 1e9);
  await find('[type=range]').press('ArrowRight');
  expect(await text('#x .error')).toContain('Choose the file again');
  await find('#x [type=file]').setInputFiles(path);
  expect(await value()).toBe(10);

  await page.route('**/v1/dot*', () => {});
  await find('[type=range]').press('ArrowRight');
  await page.waitForFunction(() => {
    const { content, visibility } = getComputedStyle(document.querySelector('.answer'), '::before');
    return content.includes('Working') && visibility === 'visible';
  });
});

test('it offers the exact sum, with its curl command, and says what half means', async () => {
  const { page, text, paste, runCurl } = await open();
  await paste('3 0.001 1e-9', '5 0.002 1');
  await page.getByLabel('Relative tolerance', { exact: true }).fill('0.01');
  expect(await text('#summary')).toContain('1e-9 can be half here, though it is 0 in float16');
  expect(await text('#summary dd >> nth=0')).toBe('15');
  expect(await text('#selections article:has-text("correctly rounded") dd >> nth=0')).toBe('15.000002001');
  await page.locator('#dot-view .command select').selectOption('exact');
  expect(await runCurl()).toMatchObject({ selection: 'exact', value: 15.000002001 });
});

test('it takes Parquet, .fvecs, Matrix Market, JSON Lines and gzip', async () => {
  const { drop, expectValue } = await open();
  const files = {
    'a.parquet': parquetWriteBuffer({ columnData: [{ name: 'v', data: [1, 2], type: 'DOUBLE' }] }),
    'a.fvecs': Buffer.concat([Buffer.of(2, 0, 0, 0), Buffer.from(Float32Array.of(2, 2).buffer)]),
    'a.mtx': '%%MatrixMarket matrix coordinate real general\n2 1 1\n2 1 3\n',
    'a.jsonl': '{"id": 7, "embedding": [4, 2]}\n',
    'a.npy.gz': gzipSync(npyOf([5, 2])),
  };
  for (const [at, [name, content]] of Object.entries(files).entries()) {
    await drop('#x', { [name]: content });
    await expectValue([5, 8, 9, 20, 29][at]);
  }
});

test('it asks for the columns of a table and the dtype of raw bytes', async () => {
  const { page, text, drop, expectValue } = await open();
  await drop('#x', { 'table.csv': 'mass,speed\n1.0,5.0\n2.0,7.0\n' });
  expect(await text('#x .error')).toMatch(/mass.*speed/);
  await page.locator('#x .member').fill('mass');
  await page.locator('#y summary').click();
  await page.locator('#y .member').fill('speed');
  await page.keyboard.press('Enter');
  await expectValue(19);

  await page.locator('#y .clear').click();
  await drop('#x', { 'raw.bin': Float32Array.of(2, 3).buffer });
  expect(await text('#x .error')).toContain('dtype');
  await page.locator('#x [name=dtype]').selectOption('float32');
  await expectValue(13);
});

test('an error stands beside its input, in place of the result, until it is mended', async () => {
  const { page, text, value, paste, drop } = await open();
  const errors = async () =>
    (await text('.headline')) &&
    page.locator('.error:visible').evaluateAll((all) => all.map(({ dataset }) => dataset.for ?? 'general'));
  await paste('1\n2\noops\n', '1 2 3');
  expect(await errors()).toEqual(['x']);
  expect(await text('#x .error')).toContain('oops');
  expect(await page.locator('.result:visible').count()).toBe(0);
  expect(await page.locator('#dot-view :is(pre, .downloads)').allTextContents()).toEqual(['', '']);
  await paste('1 2 3', '1 2');
  expect(await text('#y .error')).toMatch(/x has 3 .* y has 2/);
  await drop('#y', { 'y.npy': npyOf([1, Infinity, 3]) });
  expect(await text('#y .error')).toContain('y[1]');
  await paste('1 2 3', '1 1 1');
  await page.getByLabel('Relative tolerance', { exact: true }).fill('tiny');
  expect(await errors()).toEqual(['tolerance']);

  await page.route('**/v1/dot*', (route) => route.abort(), { times: 1 });
  await page.getByLabel('Relative tolerance', { exact: true }).fill('0');
  expect(await errors()).toEqual(['general']);
  await page.getByRole('button', { name: 'Try again' }).click();
  expect(await value()).toBe(6);
  expect(await text('#selections')).toContain('needs a tolerance above 0');
  expect(await page.locator('[role=alert]:visible').count()).toBe(0);
});

test('the keyboard alone moves the slider, picks a sample, chooses a file and types numbers', async () => {
  const { page, text, value, tabTo } = await open();
  await tabTo('[type=range]');
  await page.keyboard.press('ArrowRight');
  expect(await text('.headline')).toContain('within 1e-5,');
  await tabTo('#sample');
  await page.keyboard.press('ArrowDown');
  expect(await text('#x .name')).toBe('wide-x.npy');
  const chooser = page.waitForEvent('filechooser');
  await tabTo('#x .choose');
  await page.keyboard.press('Enter');
  await (await chooser).setFiles({ name: 'x.npy', mimeType: '', buffer: npyOf([1, 2]) });
  await tabTo('#y textarea');
  await page.keyboard.type('10 20');
  expect(await value()).toBe(50);
});

test('a burst of slider moves makes one call, and a newer input ends the older call', async () => {
  const { page, text } = await open();
  await page.locator('#sweep svg').waitFor();
  const calls = callsOf(page);
  await page.route('**/v1/dot?tolerance=1e-3&*', () => {});
  const held = page.waitForRequest('**/v1/dot*');
  await page.locator('#dot-view [type=range]').evaluate((slider) => {
    for (let step = 0; step < 3; step++) {
      slider.stepUp();
      slider.dispatchEvent(new Event('input'));
    }
  });
  await held;
  const ended = page.waitForEvent('requestfailed');
  await page.getByLabel('Relative tolerance', { exact: true }).fill('0.01');
  expect(await ended).toBe(await held);
  expect(await text('.headline')).toContain('within 1e-2,');
  expect(calls.map((query) => query.get('tolerance'))).toEqual(['1e-3', '1e-2', '1e-2', '1e-2']);
});

test('a large file is swept only on request', async () => {
  const { page, text } = await open();
  await page.locator('#sweep svg').waitFor();
  const calls = callsOf(page);
  // Interception would pass every upload through the test's own process.
  await page.unrouteAll();
  const buffer = npyOf(Array(150_000).fill(1));
  await page.locator('#x [type=file]').setInputFiles({ name: 'large.npy', mimeType: '', buffer });
  expect(await text('#run-sweep')).toBe('Run the sweep: 16 uploads, 19.2 MB in all');
  // The first finds that the file holds no y.
  expect(calls).toHaveLength(4);
  await page.locator('#run-sweep').click();
  await page.locator('#sweep svg').waitFor();
  expect(calls).toHaveLength(20);
});

test('it fits a phone, in light and in dark', async () => {
  const { page, drop, settled } = await open();
  await page.setViewportSize({ width: 320, height: 640 });
  await drop('#x', { [`${'long'.repeat(40)}.npy`]: npyOf([1e-150, Math.PI * 1e150]) });
  await settled();
  await page.locator('#sweep svg').waitFor();
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
  const brightness = async (colorScheme) => {
    await page.emulateMedia({ colorScheme });
    const colours = await page.evaluate(() => [
      getComputedStyle(document.querySelector('.answer')).backgroundColor,
      getComputedStyle(document.querySelector('#histogram text')).color,
    ]);
    return colours.map((colour) => (Number(/\d+/.exec(colour)) > 128 ? 'bright' : 'dim'));
  };
  expect(await brightness('light')).toEqual(['bright', 'dim']);
  expect(await brightness('dark')).toEqual(['dim', 'bright']);
});

test('with keys on it asks for one, and keeps it out of the curl command', async () => {
  const key = 'key-for-the-explorer';
  const guarded = await startService({ QDOT_API_KEYS: key });
  onTestFinished(guarded.close);
  const { page, settled, value, runCurl } = await open(guarded.url);
  const note = () => settled().then(() => page.locator('#key-error').innerText());
  const enter = async (typed) => {
    await page.getByLabel('API key').fill(typed);
    await page.keyboard.press('Enter');
  };
  expect(await note()).toContain('needs an API key');
  for (const wrong of ['another-key', 'two words']) {
    await enter(wrong);
    expect(await note()).toContain('does not accept');
  }
  await enter(key);
  expect(await value()).toBe((await runCurl({ QDOT_API_KEY: key })).value);
  expect(page.url() + (await page.content())).not.toContain(key);
});

test('file and column names stay text, in the page and in the shell', async () => {
  const { page, text, drop, expectValue } = await open();
  const column = `<img src=x>'&$(echo a)`;
  const name = `-<img src=x> it's "$(echo b)";a,b\\.csv`;
  await drop('#x', { [name]: `${column},other\n3.0,1.5\n4.0,1.5\n` });
  expect(await text('#x .name')).toBe(name);
  expect(await text('#x .error')).toContain('<img src=x>');
  expect(await page.locator('main img').count()).toBe(0);
  await page.locator('#x .error button').first().click();
  await expectValue(10.5);
  expect(await text('#x .read-as')).toContain('<img src=x>');
  expect(await page.locator('main img').count()).toBe(0);
});

test('it works under a path prefix', async () => {
  const proxy = createServer((request, response) => {
    const { url, method, headers } = request;
    if (!url.startsWith('/tools/qdot/')) return response.writeHead(404).end();
    const target = service.url + url.slice('/tools/qdot'.length);
    request.pipe(
      forward(target, { method, headers }, (reply) =>
        reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
      ).on('error', () => response.destroy()),
    );
  });
  await new Promise((resolve) => proxy.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => proxy.close().closeAllConnections());
  const { faults, value, runCurl } = await open(`http://127.0.0.1:${proxy.address().port}/tools/qdot/`);
  expect(await value()).toBe((await runCurl()).value);
  expect(faults).toEqual([]);
});
