import type { GivenOptions } from '../http/options.ts';
import type { Sources } from './source.ts';

/** What to compute, wherever that happens. */
export interface Job {
  sources: Sources;
  /** Those that the user gave, by their names in the API. */
  options: GivenOptions;
}

export interface ComputeFlags {
  /** Has .npy files read in shards of this size, even where they would fit whole. */
  shardBytes?: number;
  url?: string;
  apiKey?: string;
  /** In seconds. */
  timeout?: number;
  quiet?: boolean;
}
