import { z } from 'zod';
import type { DotsOptions } from '../api/calls.ts';
import type { DotResult } from '../api/dot.ts';
import type { DotsResult } from '../api/dots.ts';
import { checkSelection, columnsField, optionFields } from '../api/options.ts';
import { checkCallback } from '../common/given-options.ts';
import type { MatrixInput } from '../common/inputs.ts';
import { readRowPairs } from '../common/operands.ts';
import { Pacer } from '../formats/context.ts';
import { dots as computeDots } from '../qdot/dots.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { sharedEngine, withCopies } from './engine.ts';

const reader = new OptionReader(
  z
    .strictObject({ ...optionFields, columns: columnsField, onTimings: z.unknown().optional() })
    .superRefine(checkSelection),
);

/** Row i of x with row i of y, each with the result that `qdot` gives. It copies x and y before it returns. */
export async function dots(x: MatrixInput, y: MatrixInput, options: DotsOptions = {}): Promise<DotsResult> {
  const call = reader.check(options);
  const onTimings = checkCallback('onTimings', call.onTimings as DotsOptions['onTimings']);
  const operands = readRowPairs(x, y, call.columns);
  const [rows, columns] = operands[0].shape;
  const results: DotResult[] = [];
  const { timings } = await withCopies(operands, (x, y) =>
    computeDots(sharedEngine(), { x, y, rows, columns }, call, new Pacer(), {
      onResults: (slice) => results.push(...slice),
    }),
  );
  onTimings?.(timings);
  return { results };
}
