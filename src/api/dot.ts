import { z } from 'zod';
import { PRECISIONS, SELECTIONS } from '../common/names.ts';
import { checkSelection, lengthField, optionFields, pairFields } from './options.ts';
import { backendField, count, fileField, named } from './schemas.ts';

export const dotOptionsSchema = z.strictObject(optionFields).superRefine(checkSelection);
export const dotRequestSchema = dotOptionsSchema.safeExtend({ ...pairFields, n: lengthField });

const numbers = z.array(z.union([z.number(), z.array(z.unknown())]));

export const pairJsonFields = {
  x: numbers.describe(
    'The first vector. Each number is read as the nearest float64; nested arrays are flattened by rows.',
  ),
  y: numbers.optional().describe('The second vector, of the same length. Leave it out with `y=x`.'),
};

export const dotJsonBodySchema = named(
  'DotJsonBody',
  z.object({ ...pairJsonFields, ...optionFields, n: lengthField }),
);

export const dotFormSchema = named(
  'DotForm',
  z
    .object({
      x: fileField('The first vector'),
      y: z
        .file()
        .optional()
        .describe(
          'The second vector, in any of those formats. Leave it out with `y=x`. One file with both vectors goes as `application/octet-stream`.',
        ),
    })
    .describe('Options may also be sent as form fields.'),
);

const binSchema = z.object({
  exponent: z
    .int()
    .min(-2148)
    .max(2046)
    .describe("E, the sum of the two operands' binary exponents. The bin's products lie in [2^E, 2^(E+2))."),
  count: count('The pairs in the bin.'),
  precision: z.enum(PRECISIONS).describe("The precision of the bin's products."),
  errorBound: z.number().min(0).describe('The most that this bin adds to the error.'),
  score: z.int().optional().describe("The paper's bin score. Only with `selection=paper`."),
});

export const dotResultSchema = z.object({
  value: z
    .number()
    .describe("The exact sum of the products, each at its bin's precision, rounded once to float64."),
  errorBound: z.number().min(0).describe('A proven bound: |value − x·y| ≤ errorBound.'),
  toleranceMet: z
    .boolean()
    .describe(
      'Whether errorBound ≤ max(absTolerance, tolerance·|x·y|) is proven. With `selection=budget` it is false ' +
        'only where no float64 meets the tolerance, and `value` is then correctly rounded.',
    ),
  n: count('The number of pairs.'),
  selection: z.enum(SELECTIONS).describe('The selection that made the plan.'),
  backend: backendField,
  rounds: z.int().min(1).max(3).describe('How many plans were summed. Cancellation can make it 2 or 3.'),
  precisions: z
    .object({
      zero: count('Pairs with a zero operand.'),
      perforated: count('Pairs left out.'),
      half: count('Pairs whose operands were rounded to 11 significant bits.'),
      single: count('Pairs whose operands were rounded to 24 significant bits.'),
      double: count('Pairs whose product was rounded to 53 significant bits.'),
      quad: count('Pairs whose product was kept exact, in up to 106 bits.'),
    })
    .describe('The pairs by precision. They add up to n.'),
  bins: z
    .array(binSchema)
    .optional()
    .describe('The non-empty bins, highest first. Left out with `bins=false`.'),
  exactValue: z.number().optional().describe('x·y, correctly rounded. Only with `verify=true`.'),
  error: z
    .number()
    .min(0)
    .optional()
    .describe('|value − x·y| against the unrounded x·y, rounded up. Only with `verify=true`.'),
});
named('DotResult', dotResultSchema);

export type Bin = z.infer<typeof binSchema>;
export type DotResult = z.infer<typeof dotResultSchema>;
