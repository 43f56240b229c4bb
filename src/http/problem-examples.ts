// For each status of a refusal, one that the route really gives. test/http/examples.test.ts provokes them all.

import { type Problem, problemOf } from '../common/problems.ts';

/** What the choice of an example depends on. */
interface Refuser {
  url: string;
  optionNames: string[];
  /** Set where the route's example names a stored matrix. */
  matrixId: string | undefined;
}

export function exampleProblem(status: number, { url, optionNames, matrixId }: Refuser): Problem {
  switch (status) {
    case 400: {
      const expected = optionNames.length > 0 ? `one of ${optionNames.join(', ')}` : 'none';
      return problemOf('invalid_option', `unknown option "tol": expected ${expected}`, { option: 'tol' });
    }
    case 401:
      return problemOf('unauthorized', 'expected the header "Authorization: Bearer KEY", received none');
    case 403:
      return problemOf(
        'forbidden_origin',
        'a page may not use the stored matrices under the name "example.com:8080", which is not a loopback name. ' +
          'To allow it, add its origin, "http://example.com:8080", to QDOT_CORS_ORIGINS, or set QDOT_API_KEYS',
      );
    case 404:
      return matrixId
        ? problemOf('matrix_not_found', `no matrix is stored under the id ${matrixId}`)
        : problemOf(
            'storage_off',
            'this service stores no matrices; start it with QDOT_DATA_DIR set to a folder',
          );
    case 408:
      return problemOf('request_timeout', 'expected the rest of the request, received nothing in time');
    case 413:
      return problemOf(
        'body_too_large',
        'expected a body of at most 100000000 bytes (QDOT_MAX_BODY_BYTES), received 160000000',
      );
    case 415:
      return problemOf('unsupported_media_type', 'expected no Content-Encoding but gzip, received "br"');
    case 500:
      return problemOf('internal_error', "an unexpected error occurred; the service's log has the cause");
    case 503:
      return url === '/readyz'
        ? problemOf('shutting_down', 'this replica is stopping; send requests to another')
        : problemOf(
            'overloaded',
            'expected room for 2097152 bytes among 1073741824 (QDOT_MAX_INFLIGHT_BYTES), but none came within ' +
              '50 ms (QDOT_QUEUE_TIMEOUT_MS); send the request again later',
          );
    case 507:
      return problemOf(
        'storage_full',
        'the matrix needs 200 bytes on disk, and 0 of the 100 allowed are taken. Raise QDOT_MAX_DATA_BYTES',
      );
    default:
      throw new Error(`${url} has no example of status ${status}`);
  }
}
