import { needsKey } from '../plugins/authentication.ts';
import { REQUEST_ID } from '../request-ids.ts';
import { problemResponses } from './parts.ts';

interface Operation {
  parameters?: object[];
  responses?: Record<string, { description: string; headers?: object }>;
}

export const SECURITY_SCHEMES = {
  apiKey: {
    type: 'http',
    scheme: 'bearer',
    description: 'One of `QDOT_API_KEYS`. Not needed where that is unset.',
  },
};

const ID_HEADER = {
  description:
    "The id on the request's log line: the caller's own where it fits the pattern, or else a new one.",
  schema: { type: 'string', pattern: REQUEST_ID.source },
};

/** Adds to each operation what the hooks add to its route: the request id, and the key where one is needed. */
export function withAccess(paths: Record<string, Record<string, Operation>>): object {
  return mapValues(paths, (item, path) => mapValues(item, (operation) => extend(operation, needsKey(path))));
}

function extend({ parameters = [], responses, ...rest }: Operation, isGuarded: boolean): object {
  const all: Operation['responses'] = { ...responses, ...(isGuarded && problemResponses(401)) };
  return {
    ...rest,
    // The empty requirement makes the key optional, as it is in a service that has none.
    ...(isGuarded && { security: [{ apiKey: [] }, {}] }),
    parameters: [...parameters, { name: 'X-Request-Id', in: 'header', ...ID_HEADER }],
    responses: mapValues(all, (response) => ({
      ...response,
      headers: { ...response.headers, 'X-Request-Id': ID_HEADER },
    })),
  };
}

function mapValues<Value>(record: Record<string, Value>, map: (value: Value, key: string) => object): object {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}
