import { z } from 'zod';
import type { DotOptions } from '../api/calls.ts';
import type { DotResult } from '../api/dot.ts';
import { type DotOptions as CheckedOptions, checkSelection, optionFields } from '../api/options.ts';
import { QdotError } from '../common/errors.ts';
import { checkCallback } from '../common/given-options.ts';
import type { VectorInput } from '../common/inputs.ts';
import { readOperands } from '../common/operands.ts';
import type { QuickRoundedDot } from '../engine/addon.ts';
import { quickRoundedDot } from '../engine/rounded-dots.ts';
import { dot, dotSync, type TimedResult } from '../qdot/dot.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { sharedEngine, withCopies } from './engine.ts';

type Call = CheckedOptions & Pick<DotOptions, 'onTimings'>;

const reader = new OptionReader(
  z.strictObject({ ...optionFields, onTimings: z.unknown().optional() }).superRefine(checkSelection),
);

/** x·y with a proven bound. It copies x and y before it returns, so they may change at once. */
export async function qdot(x: VectorInput, y: VectorInput, options: DotOptions = {}): Promise<DotResult> {
  const call = readOptions(options);
  const engine = sharedEngine();
  return deliver(await withCopies(readOperands(x, y), (x, y) => dot(engine, x, y, call)), call);
}

/** As `qdot`, but it blocks, and reads floats where they lie. It refuses shared buffers. */
export function qdotSync(x: VectorInput, y: VectorInput, options: DotOptions = {}): DotResult {
  // In this order none of the caller's code runs between taking the views and the last pass.
  const call = readOptions(options);
  const engine = sharedEngine();
  const [xOperand, yOperand] = readOperands(x, y);
  if (xOperand.shared || yOperand.shared) {
    const vector = xOperand.shared ? 'x' : 'y';
    throw new QdotError(
      'invalid_input',
      `expected an ArrayBuffer under ${vector}, received a SharedArrayBuffer, which another thread could change between the passes; use qdot, which copies it`,
      { vector },
    );
  }
  return deliver(dotSync(engine, xOperand, yOperand, call), call);
}

let quickDot: QuickRoundedDot | undefined;

/** x·y correctly rounded. It takes and refuses what `qdotSync` does. */
export function exactDot(x: VectorInput, y: VectorInput): number {
  const engine = sharedEngine();
  // Reading options and making views would take longer than a short product does.
  if (ArrayBuffer.isView(x) && engine.placeUpload((x as Float64Array).length).backend === 'cpu') {
    quickDot ??= quickRoundedDot(engine);
    const value = quickDot(x, y);
    if (!Number.isNaN(value)) return value;
  }
  return qdotSync(x, y, { selection: 'exact' }).value;
}

function readOptions(options: DotOptions): Call {
  const checked = reader.check(options);
  checkCallback('onTimings', checked.onTimings);
  return checked as Call;
}

function deliver({ result, timings }: TimedResult, { onTimings }: Call): DotResult {
  onTimings?.(timings);
  return result;
}
