import { QdotError } from '../common/errors.ts';
import type { Remedy } from '../common/problems.ts';
import type { DecodeContext } from './context.ts';

/** What a file expands to is held to the limit of a body. `what` names it, as in `a gzip file`. */
export function requireWithinBodyLimit(
  bytes: number,
  what: string,
  { maxBodyBytes }: DecodeContext,
  remedies?: Remedy[],
): void {
  if (bytes <= (maxBodyBytes ?? bytes)) return;
  const message = `expected ${what} to expand to at most ${maxBodyBytes} bytes (QDOT_MAX_BODY_BYTES), received ${bytes}`;
  throw new QdotError('body_too_large', message, { remedies });
}
