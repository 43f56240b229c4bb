import { z } from 'zod';

export const SELECTIONS = ['budget', 'paper'] as const;
export const BACKEND_CHOICES = ['auto', 'cpu', 'cuda'] as const;

/** The options of a dot product, one schema each, for every way of asking for one. */
export const optionFields = {
  tolerance: z
    .number()
    .min(0)
    .default(1e-6)
    .describe(
      'The relative error allowed, from 0 to below 1. 0 asks for the correctly rounded result. ' +
        'With `selection=paper`, any number above 0.',
    ),
  absTolerance: z
    .number()
    .min(0)
    .default(0)
    .describe(
      'The absolute error allowed. The looser of the two tolerances applies. Not with `selection=paper`.',
    ),
  selection: z
    .enum(SELECTIONS)
    .default('budget')
    .describe(
      'How each bin gets its precision. `budget` refines until the bound proves the tolerance. ' +
        "`paper` applies the paper's rule once: the bound is still true, but may be above the tolerance.",
    ),
  backend: z
    .enum(BACKEND_CHOICES)
    .optional()
    .describe(
      'Where to compute; `auto`, the default, follows the `QDOT_BACKEND` setting. A named backend is used or the request is refused.',
    ),
  bins: z.boolean().default(true).describe('`false` leaves `bins` out of the result.'),
  verify: z
    .boolean()
    .default(false)
    .describe('`true` adds `exactValue` and `error` to the result, at the cost of one exact pass.'),
};

export type DotOptions = z.output<z.ZodObject<typeof optionFields>>;
export type Tolerances = Pick<DotOptions, 'tolerance' | 'absTolerance'>;
export type SelectionOptions = Tolerances & Pick<DotOptions, 'selection'>;

/** The rules that tie the tolerances to the selection, for `superRefine` on any schema that has the three. */
export function checkSelection(
  { tolerance, absTolerance, selection }: SelectionOptions,
  context: z.RefinementCtx,
): void {
  const refuse = (option: keyof Tolerances, expected: string, input: number): void =>
    context.addIssue({ code: 'custom', path: [option], input, message: `expected ${expected}` });
  if (selection === 'budget') {
    if (tolerance >= 1) refuse('tolerance', 'a number below 1, or selection=paper', tolerance);
    return;
  }
  if (tolerance === 0) refuse('tolerance', 'a number above 0 with selection=paper', tolerance);
  if (absTolerance !== 0)
    refuse('absTolerance', 'none with selection=paper, whose rule is relative', absTolerance);
}

export const dotOptionsSchema = z.strictObject(optionFields).superRefine(checkSelection);
