import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';

/** A new folder that goes when the test file ends. Call it outside any test. */
export function folderForFile(): string {
  const folder = mkdtempSync(join(tmpdir(), 'qdot-data-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
