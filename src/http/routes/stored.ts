// What the routes that work on one stored matrix share.

import type { Matrix } from '../../engine/matrix.ts';
import type { MatrixStore, Use } from '../../matrices/store.ts';
import type { Call, RouteRequest, Services } from '../route.ts';

export type Found = Awaited<ReturnType<MatrixStore['find']>>;

export const ON_STORED_MATRIX = {
  usesStorage: true,
  find: (_query: unknown, { params }: RouteRequest, { storage }: Services): Promise<Found> =>
    storage().find(params.id),
} as const;

/** The wait for the matrix and its forms counts as queueing. */
export function withMatrix<Result>(
  { storage, scope, target }: Call<Found>,
  needs: Use,
  work: (matrix: Matrix) => Promise<Result>,
): Promise<Result> {
  const asked = performance.now();
  const timed = (matrix: Matrix): Promise<Result> => {
    scope.queueTime += performance.now() - asked;
    return work(matrix);
  };
  return storage().use(target.info.id, timed, { ...needs, seen: target.version, caller: scope });
}
