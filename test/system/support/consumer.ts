// A user's module, which the package test compiles against the installed package.

import { COMPONENT_PRECISIONS, componentPrecisions, type DotResult, QdotError, qdot, qdotSync } from 'qdot';
import { QdotClient } from 'qdot/client';

export async function dotEveryWay(url: string): Promise<string> {
  const x = Float64Array.of(1e8, 1, -1e8);
  const y = [1e8, 1, 1e8];
  const client = new QdotClient(url, { timeoutMs: 60_000 });
  const results: DotResult[] = [await qdot(x, y), qdotSync(x, y), await client.dot(x, y)];
  const first = COMPONENT_PRECISIONS[componentPrecisions(x, y, qdotSync(x, y, { tolerance: 0 }))[0]];
  // @ts-expect-error: a result has real types, not `any`.
  results[0].value satisfies string;
  // @ts-expect-error: there is no such selection.
  const refusal = await client.dot(x, y, { selection: 'best' }).catch((error: unknown) => error);
  return [...results.map(({ value }) => value), first, refusal instanceof QdotError && refusal.code].join(
    ' ',
  );
}
