import * as api from '../../api/solvers.ts';
import type { Matrix } from '../../engine/matrix.ts';
import { eigenvalueContents, solveContents } from '../../requests/vector-contents.ts';
import { requireSquare, SOLVER_FORMS } from '../../solvers/checks.ts';
import { eigenvalue } from '../../solvers/eigenvalue.ts';
import type { SolverScope } from '../../solvers/run.ts';
import { solve } from '../../solvers/solve.ts';
import * as examples from '../examples.ts';
import { base64Pieces, LongReply, listPieces, listTextBytes, objectPieces } from '../long-reply.ts';
import { type Call, type Computed, computingRoute } from '../route.ts';
import { STORE_FIRST } from './matrices.ts';
import { type Found, ON_STORED_MATRIX, withMatrix } from './stored.ts';

const solver = { ...ON_STORED_MATRIX, tag: 'Solvers' } as const;
const longReply = {
  streams: true,
  npy: { holds: 'x', fields: ['result' as const, 'backend' as const] },
} as const;

const solveRoute = computingRoute({
  ...solver,
  url: '/v1/matrices/:id/solve',
  operationId: 'solve',
  examples: examples.solve,
  summary: 'Solve A·x = b by conjugate gradient',
  description:
    `${STORE_FIRST} A must be symmetric and positive definite. x has the same bits on every machine, and ` +
    '`converged` is proven of the true residual. Not converging is a 200 too.',
  options: api.solveRequestSchema,
  contents: solveContents,
  body: { json: api.solveJsonBodySchema, form: api.solveFormSchema },
  reply: {
    ...longReply,
    description: 'x, and what is proven of it.',
    schema: api.solutionSchema,
  },
  compute: (vectors, options, call) =>
    run('solve', call, (matrix, scope) => solve(matrix, vectors, options, scope)),
});

const eigenvalueRoute = computingRoute({
  ...solver,
  url: '/v1/matrices/:id/eigenvalue',
  operationId: 'eigenvalue',
  examples: examples.eigenvalue,
  summary: 'Find the eigenvalue of greatest magnitude by the power method',
  description: `${STORE_FIRST} The body may be empty. Not converging is a 200 too.`,
  options: api.eigenvalueRequestSchema,
  contents: eigenvalueContents,
  body: {
    json: api.eigenvalueJsonBodySchema,
    form: api.eigenvalueFormSchema,
    mayBeEmpty: true,
  },
  reply: {
    ...longReply,
    description: 'The value, its vector and their bound.',
    schema: api.eigenpairSchema,
  },
  compute: (vectors, options, call) =>
    run('eigenvalue', call, (matrix, scope) => eigenvalue(matrix, vectors, options, scope)),
});

async function run(
  method: 'solve' | 'eigenvalue',
  call: Call<Found>,
  work: (matrix: Matrix, scope: SolverScope) => Promise<api.Solution | api.Eigenpair>,
): Promise<Computed<never>> {
  const { scope, target, settings, drain, metrics } = call;
  requireSquare(target.info);
  if (!call.prefersNpy) await scope.reserveHeap(listTextBytes(target.info.rows));
  const deadline = performance.now() + settings.limits.maxSolveMs;
  const solverScope: SolverScope = {
    allocateNumbers: (count) => scope.allocateNumbers(count),
    reserve: (bytes) => scope.reserve(bytes),
    inTurn: (pairs, turn) => scope.inTurn(pairs, turn),
    pause: () => scope.pause(),
    isTimeUp: () => drain.hasBegun || performance.now() >= deadline,
    onProgress: call.onProgress,
  };
  const { x, ...fields } = await metrics.solves.watch(method, () =>
    withMatrix(call, { forms: () => SOLVER_FORMS }, (matrix) => work(matrix, solverScope)),
  );
  const { history, ...scalars } = fields;
  const result = new LongReply({
    shape: [x.length],
    table: x,
    summary: { result: scalars, backend: fields.backend },
    json: objectPieces({ x: listPieces(x) }, fields),
    resultLine: objectPieces({ x: base64Pieces(x) }, fields),
  });
  return { result, outcome: { backend: fields.backend, precisions: fields.precisions } };
}

export const solverRoutes = [solveRoute, eigenvalueRoute];
