import type { Timings } from '../qdot/dot.ts';

/** Milliseconds. */
export interface RequestTimings extends Timings {
  receive: number;
  queue: number;
}

const PHASES = ['receive', 'queue', 'select', 'compute'] as const;

export function serverTiming(timings: RequestTimings): string {
  return PHASES.map((phase) => `${phase};dur=${timings[phase].toFixed(3)}`).join(', ');
}
