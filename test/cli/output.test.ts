import { afterEach, expect, test, vi } from 'vitest';
import { failureText } from '../../src/cli/failure.ts';
import { Progress } from '../../src/cli/progress.ts';
import { summaryOf } from '../../src/cli/summary.ts';
import { colourDepth } from '../../src/cli/terminal.ts';
import { QdotError } from '../../src/common/errors.ts';
import { qdotSync } from '../../src/index.ts';

afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

test('a rare precision still shows, in its colour', () => {
  const x = Float64Array.from({ length: 5000 }, (_, at) => (at === 0 ? 0 : 1));
  const result = qdotSync(x, x, { tolerance: 0.1 });
  expect(summaryOf(result, 1)).toMatch(/^zero +1 +<0.1% {2}▏\n.*\nhalf +4,999 +>99.9% {2}█{30}$/m);
  expect(summaryOf(result, 24)).toContain('\x1b[38;2;0;158;115m█');
  expect(summaryOf(result, 8)).toContain('\x1b[38;5;36m█');
  expect(summaryOf(qdotSync([], []), 24)).not.toContain('NaN');
});

test.each([
  [true, '', 24],
  [true, '1', 1],
  [false, '', 1],
])('with isTTY %s and NO_COLOR=%s the depth is %i', (isTTY, noColour, depth) => {
  vi.stubEnv('NO_COLOR', noColour);
  expect(colourDepth({ isTTY, getColorDepth: () => 24 })).toBe(depth);
});

test.each([
  [false, 1, ''],
  [false, 300, 'uploading 50% (2.0 of 4.0 MiB)\nuploading 100% (4.0 of 4.0 MiB)\n'],
  [true, 150, '\r\x1b[Kuploading 100% (4.0 of 4.0 MiB)\r\x1b[K'],
])('progress with isTTY %s, at %i ms a step', (isTTY, step, expected) => {
  vi.useFakeTimers();
  vi.stubEnv('TERM', 'xterm');
  let written = '';
  const progress = new Progress(4 * 2 ** 20, { isTTY, write: (text) => (written += text) });
  for (const mebibytes of [1, 2, 3, 4]) {
    vi.advanceTimersByTime(step);
    progress.show(mebibytes * 2 ** 20);
  }
  progress.clear();
  expect(written).toBe(expected);
});

test.each([
  [
    'option absTolerance: expected none',
    { option: 'absTolerance', remedies: [{ selection: 'budget' }] },
    '--abs-tolerance: expected none; add --selection budget',
  ],
  [
    'x may be text',
    { remedies: [{ format: 'text' }, { format: 'raw', xDtype: 'float32' }] },
    'x may be text; add --format text or --format raw --x-dtype float32',
  ],
  ['pick one', { remedies: [{ x: "it's a" }] }, `pick one; add --x 'it'\\''s a'`],
  ['received "option x; add y=x"', {}, 'received "option x; add y=x"'],
])('words the remedies of "%s" as flags', (reason, details, expected) => {
  expect(failureText(new QdotError('invalid_option', reason, details))).toBe(expected);
});

test.each([
  [{ tolerance: 0 }, 'correctly rounded, which is as near as float64 comes'],
  [{ selection: 'exact' }, 'met; correctly rounded'],
  [{ selection: 'paper', tolerance: 1e-30 }, 'NOT met; the bound still holds'],
])('with %j the verdict is "%s"', (options, verdict) => {
  expect(summaryOf(qdotSync([0.1], [0.3], options), 1)).toContain(`tolerance   ${verdict}\n`);
});
