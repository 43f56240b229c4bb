// The products and solvers of one matrix, whether it is held or stored.

import { z } from 'zod';
import type { Matrices, SolverOptions } from '../api/calls.ts';
import { productFields } from '../api/matrices.ts';
import { matrixDotsFields, residualFields } from '../api/products.ts';
import { checkDotTolerance, eigenvalueFields, solveFields } from '../api/solvers.ts';
import { checkCallback, checkSignal, givenOptions } from '../common/given-options.ts';
import { owned, readOperand, readRows, rowsOf } from '../common/operands.ts';
import type { ArrayName } from '../common/problems.ts';
import type { Vector } from '../common/vector.ts';
import type { Matrix } from '../engine/matrix.ts';
import { FOR_ROWS } from '../engine/rounded-rows.ts';
import type { MatrixStore, Use } from '../matrices/store.ts';
import { forProduct, multiply } from '../products/dot.ts';
import { multiplyMany } from '../products/dots.ts';
import { residual } from '../products/residual.ts';
import { unlimitedScope } from '../products/scope.ts';
import { OptionReader } from '../requests/option-reader.ts';
import { SOLVER_FORMS } from '../solvers/checks.ts';
import { eigenvalue } from '../solvers/eigenvalue.ts';
import type { SolverScope } from '../solvers/run.ts';
import { solve } from '../solvers/solve.ts';

export type Operations = Pick<Matrices, 'dot' | 'dots' | 'residual' | 'solve' | 'eigenvalue'>;

export const productReader = new OptionReader(z.strictObject(productFields));
const dotsReader = new OptionReader(z.strictObject(matrixDotsFields));
const residualReader = new OptionReader(z.strictObject(residualFields));
const solveReader = new OptionReader(z.strictObject(solveFields).superRefine(checkDotTolerance));
const eigenvalueReader = new OptionReader(z.strictObject(eigenvalueFields).superRefine(checkDotTolerance));

/** A matrix that is not square has no such forms, and the solver refuses it. */
const FOR_SOLVER: Use = { forms: ({ rows, columns }) => (rows === columns ? SOLVER_FORMS : []) };

/** Each copies its arrays before it waits for anything. Once `isTimeUp`, a solver returns the x that it has. */
export function operationsIn(store: Pick<MatrixStore, 'use'>, isTimeUp = (): boolean => false): Operations {
  return {
    async dot(id, x, given = {}) {
      const [options, copy] = [productReader.check(given), copyOf(x, 'x')];
      return store.use(id, (matrix) => multiply(matrix, copy, options), forProduct(options));
    },
    async dots(id, x, given = {}) {
      const options = dotsReader.check(given);
      const { shape, ...operand } = readRows(x, options.columns, 'x');
      const copy = { ...owned(operand), shape };
      const { values, backend } = await store.use(
        id,
        (matrix) => multiplyMany(matrix, copy, options, unlimitedScope()),
        FOR_ROWS,
      );
      return { values: rowsOf(values, shape[0]), backend };
    },
    async residual(id, x, b, given = {}) {
      const [options, copies] = [residualReader.check(given), { x: copyOf(x, 'x'), b: copyOf(b, 'b') }];
      return store.use(id, (matrix) => residual(matrix, copies, options, unlimitedScope()), FOR_ROWS);
    },
    async solve(id, b, given = {}) {
      const { x0, signal, onProgress, ...own } = givenOptions(given);
      const [options, scope] = [solveReader.check(own), solverScope({ signal, onProgress }, isTimeUp)];
      const copies = { b: copyOf(b, 'b'), x0: x0 === undefined ? x0 : copyOf(x0, 'x0') };
      await scope.pause();
      return store.use(id, (matrix) => solve(matrix, copies, options, scope), FOR_SOLVER);
    },
    async eigenvalue(id, given = {}) {
      const { x0, signal, onProgress, ...own } = givenOptions(given);
      const [options, scope] = [eigenvalueReader.check(own), solverScope({ signal, onProgress }, isTimeUp)];
      const copies = { x0: x0 === undefined ? x0 : copyOf(x0, 'x0') };
      await scope.pause();
      return store.use(id, (matrix) => eigenvalue(matrix, copies, options, scope), FOR_SOLVER);
    },
  };
}

/** A store of this one matrix, under any id. A matrix in no cache builds its own forms. */
export function storeOf(matrix: Matrix): Pick<MatrixStore, 'use'> {
  return { use: (_id, work) => work(matrix, []) };
}

export function copyOf(input: unknown, name: ArrayName): Vector {
  return owned(readOperand(input, name));
}

function solverScope({ signal, onProgress }: SolverOptions, isTimeUp: () => boolean): SolverScope {
  checkSignal(signal);
  return { ...unlimitedScope(signal), isTimeUp, onProgress: checkCallback('onProgress', onProgress) };
}
