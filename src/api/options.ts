// Each option is declared here once. The routes, the library, the client's types and the flags follow from it.
// A description is shown in Swagger UI and in the command's help, so its words must suit both.

import { z } from 'zod';
import { BACKEND_CHOICES, DTYPES, FORMATS, SELECTIONS } from '../common/names.ts';

export const optionFields = {
  tolerance: z
    .number()
    .min(0)
    .default(1e-6)
    .describe(
      'The relative error allowed, below 1. Zero asks for correct rounding. `paper` takes any number above 0.',
    ),
  absTolerance: z
    .number()
    .min(0)
    .default(0)
    .describe('The absolute error allowed. The looser of the two tolerances applies. Not with `paper`.'),
  selection: z
    .enum(SELECTIONS)
    .default('budget')
    .describe(
      "`budget` proves the tolerance. `paper` applies the paper's rule, and may miss it. `exact` is correctly rounded and the quickest, with no bins.",
    ),
  backend: z
    .enum(BACKEND_CHOICES)
    .optional()
    .describe('Where to compute. `auto` follows `QDOT_BACKEND`; any other is used, or the call is refused.'),
  bins: z.boolean().default(true).describe('Whether the result lists its `bins`.'),
  verify: z
    .boolean()
    .default(false)
    .describe('Adds the exact value and the true error, which takes one more pass.'),
};

/** How to read a file, on every route that takes one. */
export const fileFields = {
  dtype: z
    .enum(DTYPES)
    .optional()
    .describe('The type of raw little-endian bytes, which need it. Any other file must agree with it.'),
  format: z.enum(FORMATS).optional().describe('Overrides the detected format. `text` covers CSV and JSON.'),
  decimal: z
    .enum(['point', 'comma'])
    .optional()
    .describe('The decimal mark of text files, where they leave it in doubt.'),
  header: z
    .boolean()
    .optional()
    .describe('Whether text files have a line of column names, where they leave it in doubt.'),
  index: z
    .boolean()
    .optional()
    .describe('Whether the first column of a table labels the rows, and is left out.'),
};

/** Picks the array called `name` from a file or a JSON object that holds several. */
export function memberField(name: string, more: string = ''): z.ZodDefault<z.ZodString> {
  return z
    .string()
    .default(name)
    .describe(`The member, tensor, column or JSON key to use as ${name}.${more}`);
}

/** How to find x and y, on every route that takes a pair. */
export const pairFields = {
  ...fileFields,
  xDtype: fileFields.dtype.describe('The dtype of x alone, where x and y are two files.'),
  yDtype: fileFields.dtype.describe('The dtype of y alone, where x and y are two files.'),
  x: memberField('x'),
  y: memberField('y', ' Setting it to `x` gives x·x from one vector.'),
};

export const lengthField = z
  .int()
  .min(0)
  .optional()
  .describe(
    'The length that x and y must have. It catches raw bytes of another dtype, or of unequal lengths.',
  );

export const columnsField = z
  .int()
  .min(1)
  .optional()
  .describe(
    'The length of a row. Raw bytes need it, a flat array is cut by it, and a grid must agree with it.',
  );

export type DotOptions = z.output<z.ZodObject<typeof optionFields>>;
export type Tolerances = Pick<DotOptions, 'tolerance' | 'absTolerance'>;
export type SelectionOptions = Tolerances & Pick<DotOptions, 'selection'>;
export type FileOptions = z.output<z.ZodObject<typeof fileFields>>;
export type PairOptions = z.output<z.ZodObject<typeof pairFields>>;
/** Options as a program gives them, before the defaults are filled in. */
export type Given<Fields extends z.ZodRawShape> = z.input<z.ZodObject<Fields>>;

/** The rules that tie the tolerances to the selection, for `superRefine` on any schema that has the three. */
export function checkSelection(
  { tolerance, absTolerance, selection }: SelectionOptions,
  context: z.RefinementCtx,
): void {
  const refuse = (option: keyof Tolerances, expected: string, other: DotOptions['selection']): void =>
    context.addIssue({
      code: 'custom',
      path: [option],
      message: `expected ${expected} with the selection ${selection}`,
      params: { remedies: [{ selection: other }] },
    });
  if (selection !== 'paper') {
    if (tolerance >= 1) refuse('tolerance', 'a number below 1', 'paper');
    return;
  }
  if (tolerance === 0) refuse('tolerance', 'a number above 0', 'budget');
  if (absTolerance !== 0) refuse('absTolerance', 'none', 'budget');
}

/** What zod wanted, as "expected …". */
export function expectation(issue: z.core.$ZodIssue): string {
  switch (issue.code) {
    case 'invalid_type':
      if (issue.expected === 'boolean') return 'expected true or false';
      return `expected a ${issue.expected === 'number' ? 'finite number' : issue.expected}`;
    case 'invalid_value':
      return `expected one of ${issue.values.join(', ')}`;
    case 'too_small':
      return `expected at least ${issue.minimum}`;
    case 'too_big':
      return `expected at most ${issue.maximum}`;
    default:
      return issue.message;
  }
}
