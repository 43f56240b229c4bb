// The names that both 'qdot' and 'qdot/client' export.

export { QdotError, type QdotErrorCode } from '../common/errors.ts';
export type * from '../common/inputs.ts';
export type * from './calls.ts';
export {
  COMPONENT_PRECISIONS,
  type ComponentPrecision,
  componentPrecisions,
} from './component-precisions.ts';
export type { Bin, DotResult } from './dot.ts';
export type { DotsResult } from './dots.ts';
export type { StoredMatrix } from './matrices.ts';
export type { SearchResult } from './search.ts';
export type { Eigenpair, Solution, SolverProgress } from './solvers.ts';
