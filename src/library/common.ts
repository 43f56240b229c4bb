// The names that both 'qdot' and 'qdot/client' export.

export { QdotError, type QdotErrorCode } from '../errors.ts';
export type { Bin, DotResult } from '../qdot/result.ts';
export {
  COMPONENT_PRECISIONS,
  type ComponentPrecision,
  componentPrecisions,
} from './component-precisions.ts';
export type * from './matrix-types.ts';
export type { DotOptions, ShortFloats, Timings, VectorInput } from './types.ts';
