import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';

/**
 * Runs `step` unless it last succeeded on the same inputs, whose hash is kept in `stampFile`.
 * @param {string} stampFile
 * @param {unknown} inputs Anything that JSON can hold.
 * @param {() => void} step
 */
export function whenChanged(stampFile, inputs, step) {
  const hash = createHash('sha256').update(JSON.stringify(inputs)).digest('hex');
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === hash) return;
  rmSync(stampFile, { force: true });
  step();
  writeFileSync(stampFile, hash);
}
