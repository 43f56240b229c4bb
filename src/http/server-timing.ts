import type { Timings } from '../qdot/dot.ts';

/** Milliseconds. */
export interface RequestTimings extends Timings {
  receive: number;
  queue: number;
}

export function serverTiming({ receive, queue, select, compute }: RequestTimings): string {
  return `receive;dur=${fixed(receive)}, queue;dur=${fixed(queue)}, select;dur=${fixed(select)}, compute;dur=${fixed(compute)}`;
}

/** toFixed(3) by integers, which V8 converts far faster. */
function fixed(milliseconds: number): string {
  const microseconds = Math.round(1000 * milliseconds);
  return `${Math.floor(microseconds / 1000)}.${String(microseconds % 1000).padStart(3, '0')}`;
}
