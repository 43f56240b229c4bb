// Reads a solver's reply as it arrives: lines of progress, then one with the result or the problem.

import type { SolverProgress } from '../api/solvers.ts';
import type { Incoming } from './options.ts';
import { parseObject, type Reply, unexpected } from './reply.ts';

const LINE_FEED = 10;

/** Gives the result or the problem as if that had been the whole reply. `onChunk` hears every sign of life. */
export async function readLines(
  response: Incoming,
  head: Omit<Reply, 'bytes'>,
  onProgress: (progress: SolverProgress) => void,
  onChunk: () => void,
): Promise<Reply> {
  let closing: Reply | undefined;
  let pieces: Uint8Array[] = [];
  // It reads on to the end, which leaves the connection fit for the next call.
  for await (const chunk of chunksOf(response)) {
    onChunk();
    let start = 0;
    for (let end = chunk.indexOf(LINE_FEED); end >= 0; end = chunk.indexOf(LINE_FEED, start)) {
      const line = { ...head, bytes: joined([...pieces, chunk.subarray(start, end)]) };
      [pieces, start] = [[], end + 1];
      const parsed = parseObject(line) ?? {};
      const document = (parsed.result ?? parsed.problem) as Record<string, unknown> | undefined;
      if (typeof parsed.iteration === 'number') onProgress(parsed as unknown as SolverProgress);
      else if (!document) throw unexpected(line);
      else closing = { ...line, document, status: parsed.problem ? Number(document.status) : head.status };
    }
    pieces.push(chunk.subarray(start));
  }
  if (!closing) throw new Error('the reply ended before its result');
  return closing;
}

async function* chunksOf(response: Incoming): AsyncGenerator<Uint8Array> {
  const body = Object(response.body) as Partial<ReadableStream<Uint8Array>>;
  // Safari cannot iterate over a stream.
  const reader = body.getReader?.();
  if (!reader) {
    if (Symbol.asyncIterator in body) yield* body as AsyncIterable<Uint8Array>;
    else yield new Uint8Array(await response.arrayBuffer());
    return;
  }
  try {
    for (let step = await reader.read(); !step.done; step = await reader.read()) yield step.value;
  } finally {
    // This hangs up, which stops the solve.
    reader.cancel().catch(() => {});
  }
}

function joined(pieces: readonly Uint8Array[]): Uint8Array {
  const bytes = new Uint8Array(pieces.reduce((length, piece) => length + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    bytes.set(piece, at);
    at += piece.length;
  }
  return bytes;
}
