import { afterAll, expect, onTestFinished, test } from 'vitest';
import { EXAMPLE_RESULT } from '../../src/api/dot.ts';
import { EXAMPLE_LABELLED, EXAMPLE_MATRIX, EXAMPLE_PRODUCT } from '../../src/api/matrices.ts';
import { EXAMPLE_MATRIX_DOTS, EXAMPLE_RESIDUAL } from '../../src/api/products.ts';
import { EXAMPLE_SEARCH } from '../../src/api/search.ts';
import { EXAMPLE_EIGENPAIR, EXAMPLE_SOLUTION } from '../../src/api/solvers.ts';
import { STORE_FIRST } from '../../src/http/routes/matrices.ts';
import { launchChromium, openPage } from '../support/browser.ts';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { startService } from '../support/service.ts';

const service = await startService({ QDOT_DATA_DIR: folderForFile() });
const browser = await launchChromium();
afterAll(async () => {
  await browser.close();
  await service.close();
});

/** Gives the reply as the page shows it. */
async function tryItOut(url, fillIn = async (_page) => {}) {
  const { page, faults } = await openPage(browser, url);
  const { status, body } = await execute(await unfold(page, 'dot'), () => fillIn(page));
  expect(status, body).toBe('200');
  expect(faults).toEqual([]);
  await page.close();
  return JSON.parse(body);
}

async function unfold(page, operationId) {
  const block = page.locator(`.opblock[id$="-${operationId}"]`);
  await block.locator('.opblock-summary-path').click();
  await block.getByRole('button', { name: 'Try it out' }).click();
  return block;
}

async function execute(block, fillIn = async () => {}) {
  await fillIn();
  await block.getByRole('button', { name: 'Execute' }).click();
  const reply = block.locator('.live-responses-table .response');
  const status = await reply.locator('.response-col_status').innerText();
  const [body] = await reply.locator('.highlight-code pre').allInnerTexts();
  return { status, body };
}

test('the prefilled JSON example succeeds, with no outside request', async () => {
  expect(await tryItOut(`${service.url}/docs`)).toEqual(EXAMPLE_RESULT);
});

test('two uploaded files succeed, with no outside request', async () => {
  const result = await tryItOut(`${service.url}/docs`, async (page) => {
    await page.getByLabel('Request content type').selectOption('multipart/form-data');
    for (const [name, buffer] of Object.entries({ x: npyOf([1, 2, 3]), y: npyOf([4, 5, 6], 'float32') })) {
      await page
        .locator(`tr[data-property-name="${name}"] input[type=file]`)
        .setInputFiles({ name: `${name}.npy`, mimeType: 'application/octet-stream', buffer });
    }
  });
  expect(result).toMatchObject({ value: 32, n: 3, toleranceMet: true });
});

test('the Authorize button opens a service that has keys', async () => {
  const guarded = await startService({ QDOT_API_KEYS: 'key-for-swagger' });
  onTestFinished(guarded.close);
  const result = await tryItOut(`${guarded.url}/docs`, async (page) => {
    await page.getByRole('button', { name: 'Authorize', exact: true }).click();
    await page.locator('.modal-ux input').fill('key-for-swagger');
    await page.getByRole('button', { name: 'Apply credentials' }).click();
    await page.locator('.modal-ux .btn-done').click();
  });
  expect(result).toEqual(EXAMPLE_RESULT);
});

test('every route works untouched, after the call that its first line names', async () => {
  const { paths } = await (await fetch(`${service.url}/openapi.json`)).json();
  const { page, faults } = await openPage(browser, `${service.url}/docs`);
  const replies = {};
  for (const { operationId, description = '' } of Object.values(paths).flatMap(Object.values)) {
    const example = `${service.url}/v1/matrices/${EXAMPLE_MATRIX.id}`;
    await fetch(example, { method: 'DELETE' });
    if (description.startsWith(STORE_FIRST))
      await fetch(`${service.url}/v1/matrices`, {
        method: 'POST',
        body: npyOf([1, 2, 3, 4, 5, 6], 'float64', [2, 3]),
      });
    const [, toStore] = /^Store (?:the matrix )?`(.*?)` first/.exec(description) ?? [];
    if (toStore) await service.post('/v1/matrices', toStore);
    const block = await unfold(page, operationId);
    const { status, body } = await execute(block);
    expect(status, `${operationId}: ${body}`).toMatch(/^20[04]$/);
    replies[operationId] = body;
    await block.locator('.opblock-summary-path').click();
  }
  expect(JSON.parse(replies.storeMatrix)).toEqual(EXAMPLE_MATRIX);
  expect(JSON.parse(replies.matrixDot)).toEqual(EXAMPLE_PRODUCT);
  expect(JSON.parse(replies.matrixLabels).labels).toEqual(EXAMPLE_LABELLED.body.labels);
  expect(JSON.parse(replies.matrixDots)).toEqual(EXAMPLE_MATRIX_DOTS);
  expect(JSON.parse(replies.residual)).toEqual(EXAMPLE_RESIDUAL);
  expect(JSON.parse(replies.solve)).toEqual(EXAMPLE_SOLUTION);
  expect(JSON.parse(replies.eigenvalue)).toEqual(EXAMPLE_EIGENPAIR);
  expect(JSON.parse(replies.search)).toEqual(EXAMPLE_SEARCH);
  expect(JSON.parse(replies.sumShard).sum).toMatch(/^qdot1\.sum\./);
  expect(faults).toEqual([]);
  await page.close();
});

test('the few options that matter come first, and the rest unfold', async () => {
  const { page } = await openPage(browser, `${service.url}/docs`);
  const block = await unfold(page, 'dot');
  const shown = () =>
    block
      .locator('tr[data-param-name]:visible')
      .evaluateAll((rows) => rows.map((row) => row.dataset.paramName));
  expect(await shown()).toEqual(['tolerance', 'absTolerance', 'selection']);
  const button = await block.getByRole('button', { name: 'Execute' }).boundingBox();
  expect(button.y - (await block.boundingBox()).y).toBeLessThan(1000);

  await block.getByText('More options').click();
  await block.locator('tr[data-param-name=verify] select').selectOption('true');
  expect(JSON.parse((await execute(block)).body).exactValue).toBe(15.000002);
  await page.close();
});

test("on a phone, no word of a tag's description is broken", async () => {
  const { page } = await openPage(browser, `${service.url}/docs`);
  await page.setViewportSize({ width: 375, height: 700 });
  await page.locator('.opblock-tag small p').first().waitFor();
  const broken = await page.locator('.opblock-tag').evaluateAll((tags) =>
    tags.flatMap((tag) => {
      const walker = document.createTreeWalker(tag, NodeFilter.SHOW_TEXT);
      const found = [];
      for (let node = walker.nextNode(); node; node = walker.nextNode()) {
        for (const { 0: word, index } of node.data.matchAll(/\w+/g)) {
          const range = new Range();
          range.setStart(node, index);
          range.setEnd(node, index + word.length);
          if (range.getClientRects().length > 1) found.push(word);
        }
      }
      return found;
    }),
  );
  expect(broken).toEqual([]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(375);
  await page.close();
});
