import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { ApiKeys } from './api-keys.ts';

export const REQUEST_ID_HEADER = 'x-request-id';
export const REQUEST_ID = /^[\w.:;=+/@-]{1,128}$/;

/** Gives the caller's id where it is fit for a header and a log, and else one that no other replica gives. */
export function requestIds(keys: ApiKeys): (request?: IncomingMessage) => string {
  const prefix = randomBytes(8).toString('hex');
  let count = 0;
  return (request) => {
    const given = request?.headers[REQUEST_ID_HEADER];
    return typeof given === 'string' && REQUEST_ID.test(given) && !keys.has(given)
      ? given
      : `${prefix}-${++count}`;
  };
}
