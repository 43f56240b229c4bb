import type { ErrorCode, ErrorDetails, ErrorPlace, Problem, Remedy } from './problems.ts';

/** The service's codes, and those of a client that got no answer from it. */
export type QdotErrorCode = ErrorCode | 'timeout' | 'aborted' | 'network_error' | 'unexpected_reply';

interface ErrorOrigin {
  status?: number;
  problem?: Problem;
  cause?: unknown;
}

/** A failure that the caller can act on. The message says what was expected, what came, and where. */
export class QdotError extends Error {
  override readonly name: string = 'QdotError';
  readonly code: QdotErrorCode;
  readonly place: ErrorPlace;
  /** Option settings, each of which would mend the call. */
  declare readonly remedies?: Remedy[];
  /** The HTTP status, where the client got a reply. */
  declare readonly status?: number;
  /** The reply's body, where that is a problem of the service. */
  declare readonly problem?: Problem;

  constructor(code: QdotErrorCode, message: string, details: ErrorDetails = {}, origin: ErrorOrigin = {}) {
    const { cause, ...reply } = origin;
    const { remedies, ...place } = details;
    const advice = adviceOf(remedies);
    // A message that comes from the service, or from another error, has the advice already.
    super(message.endsWith(advice) ? message : message + advice, cause === undefined ? undefined : { cause });
    Object.assign(this, reply, remedies?.length ? { remedies } : {});
    this.code = code;
    this.place = place;
  }
}

/** The remedies as they are written in a query. */
function adviceOf(remedies: readonly Remedy[] = []): string {
  const queries = remedies.map((remedy) =>
    Object.entries(remedy)
      .map(([option, value]) => `${option}=${value}`)
      .join('&'),
  );
  return queries.length > 0 ? `; add ${queries.join(' or ')}` : '';
}

/** The message without its advice, for a caller that words the remedies in its own way. */
export function reasonOf({ message, remedies }: QdotError): string {
  return message.slice(0, message.length - adviceOf(remedies).length);
}
