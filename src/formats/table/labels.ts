import type { DecodeContext } from '../context.ts';
import type { Cells } from './columns.ts';

/** A string's header, and its place in the list. */
const HEAP_PER_LABEL = 40;

/** Gives an array's `readLabels`. Most callers never ask for labels, so `cells` is not called before that is. */
export function labelReader(cells: () => Cells, context: DecodeContext): () => Promise<string[]> {
  return async () => {
    const labels: string[] = [];
    for await (const batch of cells()) {
      await context.reserveHeap(batch.reduce((bytes, label) => bytes + HEAP_PER_LABEL + 2 * label.length, 0));
      for (const label of batch) labels.push(label);
      await context.pause();
    }
    return labels;
  };
}
