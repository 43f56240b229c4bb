import type { DotResult } from '../qdot/result.ts';

/** What combining gives. It stands apart so that the client can name it without Node's types. */
export type Step = { plan: string } | { result: DotResult };
