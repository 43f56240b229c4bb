import { readFileSync } from 'node:fs';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium, openPage } from '../support/browser.ts';
import { folderForFile } from '../support/folder.ts';
import { npyOf } from '../support/npy.ts';
import { resultOf, startService } from '../support/service.ts';

const service = await startService({ QDOT_DATA_DIR: folderForFile() });
const browser = await launchChromium();
afterAll(async () => {
  await browser.close();
  await service.close();
});

const JSON_TYPE = 'application/json';
const FORM = 'multipart/form-data';
const PATIENCE = { timeout: 120_000 };

const { paths } = await resultOf(service.get('/openapi.json'));
const operations = Object.values(paths).flatMap(Object.values);
const byId = Object.fromEntries(operations.map((operation) => [operation.operationId, operation]));
const firstExample = ({ example, examples }) => example ?? Object.values(examples)[0].value;
const bodyOf = (id, type = JSON_TYPE) => firstExample(byId[id].requestBody.content[type]);
const replyOf = (id) => firstExample(byId[id].responses[200].content[JSON_TYPE]);
const storeExample = () => resultOf(service.post('/v1/matrices', bodyOf('storeMatrix')));

/** The page, which must end the test with no script error and no outside request. */
async function openDocs(url = service.url) {
  const { page, faults } = await openPage(browser, `${url}/docs`, PATIENCE.timeout);
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  return page;
}

/** Opens a route for trying, and closes the one before, since each that is open slows the page. */
async function unfold(page, operationId) {
  const open = page.locator('.opblock.is-open .opblock-summary-path');
  if (await open.count()) await open.click();
  const block = page.locator(`.opblock[id$="-${operationId}"]`);
  await block.locator('.opblock-summary-path').click();
  await block.getByRole('button', { name: 'Try it out' }).click();
  return block;
}

const box = (block, name) => block.locator(`tr[data-param-name=${name}] :is(input, select)`);
const chooseType = (block, type) => block.getByLabel('Request content type').selectOption(type);
const chooseReplyType = (block, type) =>
  block.locator('tr[data-code="200"]').getByLabel('Media Type').selectOption(type);
const chooseExample = (block, name) =>
  block.locator('.opblock-section-request-body .examples-select select').selectOption(name);
const fileOf = (name, buffer) => ({
  name,
  mimeType: 'application/octet-stream',
  buffer: Buffer.from(buffer),
});
const upload = (block, name, buffer) =>
  block.locator(`tr[data-property-name="${name}"] input[type=file]`).setInputFiles(fileOf(name, buffer));

/** Gives the part of the page that shows the reply, which must be a success. */
async function execute(block) {
  const reply = block.locator('.live-responses-table .response');
  if (await reply.count()) await block.locator('.btn-clear').click();
  await block.locator('.btn.execute').click();
  const status = await reply.locator('.response-col_status').innerText();
  expect(status, await reply.innerText()).toMatch(/^20[04]$/);
  return reply;
}

const resultIn = async (block) =>
  JSON.parse(await (await execute(block)).locator('.highlight-code pre').innerText());
const shownReply = async (block) =>
  JSON.parse(await block.locator('tr[data-code="200"] pre.example').innerText());

async function download(page, reply) {
  const [file] = await Promise.all([page.waitForEvent('download'), reply.getByText('Download file').click()]);
  return { name: file.suggestedFilename(), bytes: readFileSync(await file.path()) };
}

async function tryEachExample(page, { operationId: id, requestBody, responses }) {
  const block = await unfold(page, id);
  if (!responses[200]?.content[JSON_TYPE] || ['info', 'listMatrices'].includes(id)) return execute(block);
  const [first, ...others] = Object.keys(requestBody?.content[JSON_TYPE].examples ?? {});
  expect(await resultIn(block), `${id} ${first}`).toEqual(await shownReply(block));
  for (const name of others) {
    await chooseExample(block, name);
    expect(await resultIn(block), `${id} ${name}`).toEqual(await shownReply(block));
  }
}

test('from the page alone, every example of every route gets the reply that is shown for it', async () => {
  // A page keeps one core busy, so two share the routes.
  const pages = await Promise.all([openDocs(), openDocs()]);
  const { storeMatrix, deleteMatrix, ...others } = byId;
  await tryEachExample(pages[0], storeMatrix);
  const waiting = Object.values(others);
  await Promise.all(
    pages.map(async (page) => {
      while (waiting.length > 0) await tryEachExample(page, waiting.shift());
    }),
  );
  await tryEachExample(pages[0], deleteMatrix);
});

test('a box takes an exponent, and wins over the same option in the body', async () => {
  await storeExample();
  const page = await openDocs();
  let block = await unfold(page, 'dot');
  await box(block, 'tolerance').fill('1e-2');
  expect(await resultIn(block)).toMatchObject({ value: 15, precisions: { perforated: 1 } });

  block = await unfold(page, 'search');
  await chooseExample(block, 'threshold');
  await block.getByText('More options').click();
  await box(block, 'k').fill('1e1');
  await box(block, 'threshold').fill('.5E+1');
  expect((await resultIn(block)).scores).toEqual([[10]]);
  expect(JSON.parse(await block.locator('textarea.body-param__text').inputValue())).toEqual(bodyOf('search'));
});

test('files work in a form, with its other fields left blank, and as the whole body', async () => {
  const page = await openDocs();
  let block = await unfold(page, 'storeMatrix');
  await chooseType(block, FORM);
  await upload(block, 'matrix', bodyOf('storeMatrix', 'text/csv'));
  expect(await resultIn(block)).toEqual(replyOf('storeMatrix'));

  block = await unfold(page, 'search');
  await chooseType(block, FORM);
  await upload(block, 'x', npyOf([1, 2, 3]));
  await upload(block, 'only', '');
  expect((await resultIn(block)).rows).toEqual([[]]);
  // This empties the fields, so `only` must no longer be sent.
  await block.getByRole('button', { name: 'Cancel' }).click();
  await block.getByRole('button', { name: 'Try it out' }).click();
  await upload(block, 'x', npyOf([1, 2, 3]));
  expect(await resultIn(block)).toEqual(replyOf('search'));

  block = await unfold(page, 'solve');
  await chooseType(block, 'application/octet-stream');
  await block.locator('input[type=file]').setInputFiles(fileOf('b.npy', npyOf(bodyOf('solve').b)));
  expect(await resultIn(block)).toEqual(replyOf('solve'));

  block = await unfold(page, 'eigenvalue');
  await chooseType(block, FORM);
  expect(await resultIn(block)).toMatchObject({ converged: true });
});

test.each(['dot', 'solve'])('each type of body for %s starts from its example', async (id) => {
  await storeExample();
  const block = await unfold(await openDocs(), id);
  const editor = block.locator('textarea.body-param__text');
  const [name] = Object.keys(bodyOf(id));
  const leaveAs = {
    [FORM]: () => upload(block, name, '1'),
    'application/x-npy': () => block.locator('input[type=file]').setInputFiles(fileOf('a', '1')),
    'text/csv': async () => {
      expect(await resultIn(block)).toEqual(replyOf(id));
      await editor.fill('spoiled');
    },
  };
  for (const [type, spoil] of Object.entries(leaveAs)) {
    await editor.fill('{}');
    await chooseType(block, type);
    await spoil();
    await chooseType(block, JSON_TYPE);
    await expect.poll(async () => JSON.parse(await editor.inputValue()), PATIENCE).toEqual(bodyOf(id));
  }
  expect(await resultIn(block)).toEqual(replyOf(id));
});

test('a .npy reply downloads byte for byte, and lines of JSON are shown as they came', async () => {
  const { id } = await storeExample();
  const page = await openDocs();
  let block = await unfold(page, 'solve');
  await chooseReplyType(block, 'application/x-npy');
  const sent = await service.post(`/v1/matrices/${id}/solve`, bodyOf('solve'), {
    accept: 'application/x-npy',
  });
  const bytes = Buffer.from(await sent.arrayBuffer());
  expect(await download(page, await execute(block))).toEqual({ name: 'reply.npy', bytes });

  await chooseReplyType(block, 'application/x-ndjson');
  const lines = await (await execute(block)).locator('.highlight-code pre').innerText();
  expect(
    lines
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
      .at(-1),
  ).toEqual(await shownReply(block));

  block = await unfold(page, 'matrixData');
  const stored = Buffer.from(await (await service.get(`/v1/matrices/${id}/data`)).arrayBuffer());
  expect(await download(page, await execute(block))).toEqual({ name: `${id}.npy`, bytes: stored });
});

test('a reply of 1,000 rows adds few elements to the page, and a far longer one is a download', async () => {
  const page = await openDocs();
  const block = await unfold(page, 'dots');
  const sendRows = (length) => {
    const x = Array.from({ length }, (_, row) => [row + 1, 0.5]);
    return block.locator('textarea.body-param__text').fill(JSON.stringify({ x, y: x }));
  };
  await sendRows(1000);
  expect((await resultIn(block)).results).toHaveLength(1000);
  expect(await block.locator('*').count()).toBeLessThan(2000);

  await sendRows(5000);
  const reply = await execute(block);
  expect((await reply.innerText()).length).toBeLessThan(3000);
  expect(JSON.parse((await download(page, reply)).bytes).results).toHaveLength(5000);
});

test('the introduction explains and links, and with no keys there is no padlock', async () => {
  const page = await openDocs();
  const introduction = page.locator('.info .renderedMarkdown');
  await introduction.waitFor();
  expect(await introduction.locator('strong').allInnerTexts()).toEqual(['tolerance', 'bin', 'precision']);
  expect(await introduction.locator('a').evaluateAll((links) => links.map(({ href }) => href))).toEqual([
    `${service.url}/`,
    'https://arxiv.org/abs/2105.00115',
    `${service.url}/openapi.json`,
  ]);
  const block = await unfold(page, 'solve');
  expect(await page.locator('.authorization__btn, .btn.authorize').count()).toBe(0);

  const [opened] = await Promise.all([
    page.waitForEvent('popup'),
    block.getByRole('link', { name: 'POST /v1/matrices' }).click(),
  ]);
  await opened.locator('.opblock.is-open[id$="-storeMatrix"]').waitFor();
});

test('the Authorize button opens a service that has keys', async () => {
  const guarded = await startService({ QDOT_API_KEYS: 'key-for-swagger' });
  onTestFinished(guarded.close);
  const page = await openDocs(guarded.url);
  await page.getByRole('button', { name: 'Authorize', exact: true }).click();
  await page.locator('.modal-ux input').fill('key-for-swagger');
  await page.getByRole('button', { name: 'Apply credentials' }).click();
  await page.locator('.modal-ux .btn-done').click();
  expect(await resultIn(await unfold(page, 'dot'))).toEqual(replyOf('dot'));
});

test('the few options that matter come first, and the rest unfold', async () => {
  const block = await unfold(await openDocs(), 'dot');
  const shown = () =>
    block
      .locator('tr[data-param-name]:visible')
      .evaluateAll((rows) => rows.map((row) => row.dataset.paramName));
  expect(await shown()).toEqual(['tolerance', 'absTolerance', 'selection']);
  const button = await block.getByRole('button', { name: 'Execute' }).boundingBox();
  expect(button.y - (await block.boundingBox()).y).toBeLessThan(1000);

  await block.getByText('More options').click();
  await block.locator('tr[data-param-name=verify] select').selectOption('true');
  expect((await resultIn(block)).exactValue).toBe(15.000002);
});

test('a phone gets a page of its own width, with no word of a heading broken', async () => {
  await storeExample();
  const page = await browser.newPage({ viewport: { width: 375, height: 700 }, isMobile: true });
  onTestFinished(() => page.close());
  page.setDefaultTimeout(PATIENCE.timeout);
  await page.goto(`${service.url}/docs`);
  const block = await unfold(page, 'search');
  expect(await resultIn(block)).toEqual(replyOf('search'));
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
  expect(await page.evaluate(() => [innerWidth, document.documentElement.scrollWidth])).toEqual([375, 375]);
  const edges = await block
    .locator(':is(input, select, textarea, button, pre):visible')
    .evaluateAll((parts) => parts.map((part) => part.getBoundingClientRect().right));
  expect(Math.max(...edges)).toBeLessThanOrEqual(375);
});
