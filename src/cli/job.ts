import type { DotResult } from '../api/dot.ts';
import type { GivenOptions } from '../requests/option-reader.ts';
import type { Sources } from './source.ts';

/** What to compute, wherever that happens. */
export interface Job {
  sources: Sources;
  /** Those that the user gave, by their names in the API. */
  options: GivenOptions;
}

export interface ComputeFlags {
  /** Has .npy files and tensors read in shards of this size, even where they would fit whole. */
  shardBytes?: number;
  url?: string;
  apiKey?: string;
  /** In seconds. */
  timeout?: number;
  quiet?: boolean;
}

/** A line on how each vector was read, by its name. With y=x there is one. */
export type Readings = ReadonlyMap<string, string>;

export interface Outcome {
  result: DotResult;
  readings: Readings;
}
