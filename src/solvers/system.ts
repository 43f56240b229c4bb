// A·x = b as the caller sent it. Every bound of a solve comes from here, and none from the iteration.

import type { SolveOptions } from '../api/solvers.ts';
import type { Matrix } from '../engine/matrix.ts';
import type { Dyadic } from '../engine/passes.ts';
import { roundRows } from '../engine/rounded-rows.ts';
import { normOf, vectorOf } from '../engine/vectors.ts';
import { normAbove, normBelow } from '../products/norm.ts';
import type { WorkScope } from '../products/scope.ts';
import { atMost, fromNumber, max, multiply, roundUp } from '../qdot/dyadic.ts';

export interface Verdict {
  /** It is infinite where the residual overflows. */
  residualBound: number;
  converged: boolean;
  /** Whether an element of the residual is not 0, but near underflow. */
  isAnyTiny: boolean;
}

export class System {
  /** The target's floor: it is at most the greater of tolerance·‖b‖ and absTolerance. */
  readonly target: Dyadic;
  readonly #matrix: Matrix;
  readonly #b: Float64Array;
  readonly #scope: WorkScope;

  static async of(matrix: Matrix, b: Float64Array, options: SolveOptions, scope: WorkScope): Promise<System> {
    const relative = multiply(fromNumber(options.tolerance), normBelow(await normOf(matrix.engine, b)));
    return new System(matrix, b, max(relative, fromNumber(options.absTolerance)), scope);
  }

  private constructor(matrix: Matrix, b: Float64Array, target: Dyadic, scope: WorkScope) {
    this.target = target;
    this.#matrix = matrix;
    this.#b = b;
    this.#scope = scope;
  }

  /** Leaves the correctly rounded residual in `r`. */
  async judge(x: Float64Array, r: Float64Array): Promise<Verdict> {
    const matrix = this.#matrix;
    const { norm, isAnyTiny } = await this.#scope.inTurn(matrix.storedElements, () =>
      roundRows(matrix, { x: vectorOf(x), b: vectorOf(this.#b) }, r),
    );
    const residualBound = norm ? roundUp(normAbove(norm)) : Number.POSITIVE_INFINITY;
    const converged = Number.isFinite(residualBound) && atMost(fromNumber(residualBound), this.target);
    return { residualBound, converged, isAnyTiny };
  }
}
