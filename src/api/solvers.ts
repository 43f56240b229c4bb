import { z } from 'zod';
import { SELECTIONS } from '../common/names.ts';
import { dotResultSchema } from './dot.ts';
import { fileFields, memberField, optionFields } from './options.ts';
import { backendField, count, fileField, named } from './schemas.ts';

const amount = z.number().min(0);

const iterationFields = {
  selection: z
    .enum(SELECTIONS)
    .optional()
    .describe(
      "How an iteration's two dot products are computed. `exact` by default, and `budget` with `dotTolerance`.",
    ),
  dotTolerance: amount
    .optional()
    .describe('The tolerance of those dot products under `budget` or `paper`. 1e-6 by default.'),
  history: z.boolean().default(false).describe('Whether to record each iteration.'),
  backend: optionFields.backend,
};

export const solveFields = {
  tolerance: amount
    .default(1e-8)
    .describe('The target for the norm of b − A·x, as a share of the norm of b.'),
  absTolerance: amount
    .default(0)
    .describe('An absolute target for that norm. The looser of the two applies.'),
  preconditioner: z.enum(['jacobi', 'none']).default('jacobi').describe('`jacobi` divides by the diagonal.'),
  maxIterations: z
    .int()
    .min(0)
    .optional()
    .describe(
      '10 times the rows by default, and at least 100. 0 only judges x0, which may come from any solver.',
    ),
  verify: z.boolean().default(false).describe("Also tries to prove a bound on the solution's error."),
  matrixTolerance: amount
    .default(0)
    .describe('Above 0, iterates with a matrix whose entries have the lowest precision that this allows.'),
  ...iterationFields,
};

export const eigenvalueFields = {
  tolerance: amount
    .default(1e-6)
    .describe(
      "The target for the norm of A·x − value·x over that of x, as a share of the value's magnitude.",
    ),
  absTolerance: solveFields.absTolerance,
  maxIterations: z.int().min(0).default(10_000).describe('The most times that x is updated.'),
  ...iterationFields,
};

export type SolveOptions = z.output<z.ZodObject<typeof solveFields>>;
export type EigenvalueOptions = z.output<z.ZodObject<typeof eigenvalueFields>>;
export type IterationOptions = z.output<z.ZodObject<typeof iterationFields>>;

/** For `superRefine` on a schema with either solver's fields. */
export function checkDotTolerance(
  { selection, dotTolerance }: IterationOptions,
  context: z.RefinementCtx,
): void {
  const isByPaper = selection === 'paper';
  if (dotTolerance === undefined || (isByPaper ? dotTolerance > 0 : dotTolerance < 1)) return;
  context.addIssue({
    code: 'custom',
    path: ['dotTolerance'],
    message: `expected a number ${isByPaper ? 'above 0' : 'below 1'} with the selection ${selection ?? 'budget'}`,
    params: { remedies: [{ selection: isByPaper ? 'budget' : 'paper' }] },
  });
}

export const solveRequestSchema = z
  .strictObject({ ...solveFields, ...fileFields, b: memberField('b'), x0: memberField('x0') })
  .superRefine(checkDotTolerance);
export const eigenvalueRequestSchema = z
  .strictObject({ ...eigenvalueFields, ...fileFields, x0: memberField('x0') })
  .superRefine(checkDotTolerance);

const numbers = z.array(z.number());
const [RIGHT_SIDE, SOLVE_START, EIGENVALUE_START] = [
  'The right-hand side',
  'The start. Zeros by default.',
  'The start. A fixed pseudo-random vector by default.',
];

export const solveJsonBodySchema = named(
  'SolveJsonBody',
  z.union([
    z.object({
      b: numbers.describe(`${RIGHT_SIDE}.`),
      x0: numbers.optional().describe(SOLVE_START),
      ...solveFields,
    }),
    numbers,
  ]),
);
export const solveFormSchema = named(
  'SolveForm',
  z.object({ b: fileField(RIGHT_SIDE), x0: z.file().optional().describe(SOLVE_START) }),
);
export const eigenvalueJsonBodySchema = named(
  'EigenvalueJsonBody',
  z.union([z.object({ x0: numbers.optional().describe(EIGENVALUE_START), ...eigenvalueFields }), numbers]),
);
export const eigenvalueFormSchema = named(
  'EigenvalueForm',
  z.object({ x0: z.file().optional().describe(EIGENVALUE_START) }),
);

const { precisions } = dotResultSchema.shape;

const stepSchema = z.object({
  iteration: z.int().min(1).describe('How often x had been updated.'),
  residual: amount.describe("The norm of the iteration's own residual, which proves nothing."),
  precisions: precisions.optional().describe('The pairs of its two dot products. Under `budget` or `paper`.'),
});

const runFields = {
  converged: z.boolean().describe('True only if `residualBound` proves the target.'),
  iterations: count('How often x was updated.'),
  backend: backendField,
  precisions: precisions
    .optional()
    .describe('The pairs at each precision, over all iterations. Under `budget` or `paper`.'),
  history: z
    .array(stepSchema)
    .optional()
    .describe('With `history`: each iteration, or past 10,000 an even choice of them.'),
};

export const solutionSchema = named(
  'Solution',
  z.object({
    x: numbers.describe('The solution, or the last iterate. After a stall, the best that was checked.'),
    residualBound: amount.describe('A proven bound on the 2-norm of b − A·x, for this x and A itself.'),
    stop: z
      .enum(['converged', 'iterations', 'time', 'stalled', 'breakdown'])
      .describe(
        'Why it ended. `stalled`: restarts no longer help. `breakdown`: the matrix is not positive definite, or a step would overflow.',
      ),
    errorBound: amount
      .nullable()
      .optional()
      .describe(
        'With `verify`: no element of x is further than this from the exact solution. `null` without a proof.',
      ),
    unproven: z.string().optional().describe('Why `errorBound` is `null`.'),
    entries: z
      .object({
        perforated: count('Entries left out.'),
        half: count('Entries rounded to 11 significant bits.'),
        single: count('Entries rounded to 24 significant bits.'),
        double: count('Entries kept as they are, the diagonal among them.'),
      })
      .optional()
      .describe("With `matrixTolerance`: the matrix's entries by precision."),
    ...runFields,
  }),
);

export const eigenpairSchema = named(
  'Eigenpair',
  z.object({
    value: z.number().describe('The estimate of the eigenvalue of greatest magnitude.'),
    x: numbers.describe('The estimate of its eigenvector.'),
    residualBound: amount.describe('A proven bound on the 2-norm of A·x − value·x over that of x.'),
    errorBound: amount
      .nullable()
      .describe(
        'If A is exactly symmetric, an eigenvalue lies this near to `value`, though nothing proves it the greatest. Otherwise `null`.',
      ),
    stop: z
      .enum(['converged', 'iterations', 'time', 'breakdown'])
      .describe('Why it ended. `breakdown`: a coarse dot product gave x no length.'),
    ...runFields,
  }),
);

export type SolutionReply = z.infer<typeof solutionSchema>;
export type EigenpairReply = z.infer<typeof eigenpairSchema>;
export type SolverStep = z.infer<typeof stepSchema>;

export interface Solution extends Omit<SolutionReply, 'x'> {
  x: Float64Array;
}

export interface Eigenpair extends Omit<EigenpairReply, 'x'> {
  x: Float64Array;
}

/** A line of `application/x-ndjson` before the result. */
export interface SolverProgress {
  iteration: number;
  /** The norm of the iteration's own residual. It is null while the matrix is loaded and checked. */
  residual: number | null;
  /** Once `residual` is down to this, the exact one is checked. It comes with the first iteration. */
  target?: number;
}
