import { qdotSync } from 'qdot';
import { QdotClient } from 'qdot/client';

export type Dot = (x: Float64Array, y: Float64Array) => number | Promise<number>;

export interface DotChoice {
  tolerance: number;
  selection: 'budget' | 'paper';
  /** A qdot service to ask in place of the library. The values have the same bits. */
  url?: string;
  apiKey?: string;
}

export function approximateDot({ tolerance, selection, url, apiKey }: DotChoice): Dot {
  const options = { tolerance, selection, bins: false };
  if (url === undefined) return (x, y) => qdotSync(x, y, options).value;
  const client = new QdotClient(url, { apiKey });
  return async (x, y) => (await client.dot(x, y, options)).value;
}
