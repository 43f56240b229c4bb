import { z } from 'zod';
import { type DotResult, dotOptionsSchema, dotResultSchema } from './dot.ts';
import { columnsField, optionFields, pairFields } from './options.ts';
import { named, rowsField } from './schemas.ts';

export const dotsRequestSchema = dotOptionsSchema.safeExtend({ columns: columnsField, ...pairFields });

export const dotsJsonBodySchema = named(
  'DotsJsonBody',
  z.object({
    x: rowsField.describe('The rows of x, or one flat array.'),
    y: rowsField.optional().describe('The rows of y, in the same shape. Leave it out with `y=x`.'),
    columns: columnsField,
    ...optionFields,
  }),
);

export const dotsResultSchema = named(
  'DotsResult',
  z.object({ results: z.array(dotResultSchema).describe('The reply of `/v1/dot` for each row.') }),
);

export interface DotsResult {
  results: DotResult[];
}
