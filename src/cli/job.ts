import type { GivenOptions } from '../http/options.ts';
import type { Sources } from './source.ts';

/** What to compute, wherever that happens. */
export interface Job {
  sources: Sources;
  /** Those that the user gave, by their names in the API. */
  options: GivenOptions;
}

export interface ServiceFlags {
  url?: string;
  apiKey?: string;
  /** In seconds. */
  timeout?: number;
  quiet?: boolean;
}
