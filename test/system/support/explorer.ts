import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished } from 'vitest';
import { openPage } from '../../support/browser.ts';

/** The explorer, once its first call has ended. */
export async function openExplorer(browser, url) {
  const { page, faults } = await openPage(browser, url);
  onTestFinished(() => page.close());
  const settled = () => page.locator('main[aria-busy=false]:visible').waitFor();
  /** In the view that is shown. */
  const find = (selector) => page.locator('main:visible').locator(selector);
  const text = async (selector) => {
    await settled();
    const notes = await page.locator('.error').allInnerTexts();
    expect(await find(selector).isVisible(), `${selector} is shown. ${notes.join('')}`).toBe(true);
    return find(selector).innerText();
  };
  await settled();
  const explorer = {
    page,
    faults,
    find,
    text,
    settled,
    value: async () => Number(await text('#summary dd >> nth=0')),
    /** In the page, and in the reply to its curl command. */
    expectValue: async (expected) =>
      expect([await explorer.value(), (await explorer.runCurl()).value]).toEqual([expected, expected]),
    paste: async (x, y) => {
      await find('#x textarea').fill(x);
      await find('#y textarea').fill(y);
    },
    press: (name) =>
      find('role=button')
        .and(page.getByRole('button', { name, exact: true }))
        .click(),
    tabTo: async (selector) => {
      for (let presses = 0; !(await find(selector).and(page.locator(':focus')).count()); presses++) {
        expect(presses, `the keyboard reaches ${selector}`).toBeLessThan(60);
        await page.keyboard.press('Tab');
      }
    },
    /** `files` maps names to contents. */
    drop: async (selector, files) => {
      const contents = Object.entries(files).map(([name, content]) => [name, [...Buffer.from(content)]]);
      const dataTransfer = await page.evaluateHandle((contents) => {
        const transfer = new DataTransfer();
        for (const [name, bytes] of contents) transfer.items.add(new File([Uint8Array.from(bytes)], name));
        return transfer;
      }, contents);
      await page.dispatchEvent(selector, 'drop', { dataTransfer });
    },
    runCurl: async (env = {}) => JSON.parse((await explorer.runCommand(env)).stdout),
    /** Downloads the files on offer, and has a shell run the command beside them. */
    runCommand: async (env = {}) => {
      const command = await text('pre');
      const cwd = mkdtempSync(join(tmpdir(), 'qdot-explorer-'));
      onTestFinished(() => rmSync(cwd, { recursive: true }));
      for (const link of await find('.command a').all()) {
        const [download] = await Promise.all([page.waitForEvent('download'), link.press('Enter')]);
        await download.saveAs(join(cwd, await link.getAttribute('download')));
      }
      const { stdout } = await promisify(execFile)('sh', ['-c', command], {
        cwd,
        env: { PATH: process.env.PATH, ...env },
      });
      return { stdout, cwd };
    },
  };
  return explorer;
}
