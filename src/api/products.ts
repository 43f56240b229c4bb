// The correctly rounded products of a stored matrix.

import { z } from 'zod';
import { fileFields, memberField, optionFields } from './options.ts';
import { backendField, fileField, named, rowsField } from './schemas.ts';
import { searchFields } from './search.ts';

export const residualFields = { backend: optionFields.backend };
export const matrixDotsFields = { ...residualFields, columns: searchFields.columns };

export const matrixDotsRequestSchema = z.strictObject({
  ...matrixDotsFields,
  ...fileFields,
  x: memberField('x'),
});
export const residualRequestSchema = z.strictObject({
  ...residualFields,
  ...fileFields,
  x: memberField('x'),
  b: memberField('b'),
});

export const matrixDotsJsonBodySchema = named(
  'MatrixDotsJsonBody',
  z.union([z.object({ x: rowsField.describe('A vector in each row.'), ...matrixDotsFields }), rowsField]),
);
export const matrixDotsFormSchema = named(
  'MatrixDotsForm',
  z.object({ x: fileField('A vector in each row') }),
);

export const residualJsonBodySchema = named(
  'ResidualJsonBody',
  z.object({
    x: z.array(z.number()).describe('As long as a row.'),
    b: z.array(z.number()).describe('An element for each row.'),
    ...residualFields,
  }),
);
export const residualFormSchema = named(
  'ResidualForm',
  z.object({ x: fileField('As long as a row'), b: fileField('An element for each row') }),
);

export const matrixDotsSchema = named(
  'MatrixDots',
  z.object({
    values: z
      .array(z.array(z.number()))
      .describe('For each vector, A·x with every element correctly rounded.'),
    backend: backendField,
  }),
);

export const residualSchema = named(
  'Residual',
  z.object({
    values: z.array(z.number()).describe('b − A·x with every element correctly rounded.'),
    normBound: z
      .number()
      .min(0)
      .describe("A proven bound on the exact residual's 2-norm. It is 0 only if that is."),
    backend: backendField,
  }),
);

export type MatrixDotsReply = z.infer<typeof matrixDotsSchema>;
export type ResidualReply = z.infer<typeof residualSchema>;
