export const PROBLEM_MEDIA_TYPE = 'application/problem+json';

/** Everything that can go wrong, by its code. Programs match on the codes, so one is never renamed. */
export const PROBLEMS = {
  bad_request: { status: 400, title: 'The request is not valid HTTP' },
  invalid_option: { status: 400, title: 'An option is not valid' },
  malformed_body: { status: 400, title: 'The body cannot be parsed' },
  unauthorized: { status: 401, title: 'The API key is missing or unknown' },
  forbidden_origin: { status: 403, title: "The page's origin is not allowed" },
  not_found: { status: 404, title: 'There is no such route' },
  matrix_not_found: { status: 404, title: 'There is no such matrix' },
  no_labels: { status: 404, title: 'The matrix has no labels' },
  storage_off: { status: 404, title: 'The service stores no matrices' },
  method_not_allowed: { status: 405, title: 'The route does not take this method' },
  request_timeout: { status: 408, title: 'The request took too long to arrive' },
  body_too_large: { status: 413, title: 'The body is too large' },
  unsupported_media_type: { status: 415, title: "The body's type or encoding is not supported" },
  invalid_input: { status: 422, title: 'A vector is missing or not valid' },
  unsupported_format: { status: 422, title: "A vector's format is not supported" },
  length_mismatch: { status: 422, title: 'The vectors differ in length' },
  shape_mismatch: { status: 422, title: 'The arrays differ in shape' },
  non_finite_input: { status: 422, title: 'An element is not finite' },
  overflow: { status: 422, title: 'The result overflows float64' },
  not_square: { status: 422, title: 'The matrix is not square' },
  not_symmetric: { status: 422, title: 'The matrix is not symmetric' },
  not_positive_definite: { status: 422, title: 'The matrix is not positive definite' },
  invalid_shard: { status: 422, title: 'A profile, plan or sum cannot be read' },
  shard_mismatch: { status: 422, title: 'The sums do not match the profiles or the plan' },
  backend_unavailable: { status: 422, title: 'The backend is not available' },
  headers_too_large: { status: 431, title: 'The headers are too large' },
  internal_error: { status: 500, title: 'The service failed' },
  device_fault: { status: 500, title: 'The device failed' },
  damaged_matrix: { status: 500, title: 'The stored matrix is damaged' },
  storage_failed: { status: 500, title: 'The data folder failed' },
  overloaded: { status: 503, title: 'The service is busy' },
  shutting_down: { status: 503, title: 'The service is stopping' },
  storage_full: { status: 507, title: 'There is no room to store the matrix' },
};

export type ErrorCode = keyof typeof PROBLEMS;

export const ARRAY_NAMES = ['x', 'y', 'matrix', 'only', 'except', 'labels', 'b', 'x0'] as const;
export type ArrayName = (typeof ARRAY_NAMES)[number];

/** Where in the input the fault lies, for programs that act on it. */
export interface ErrorPlace {
  vector?: ArrayName | undefined;
  index?: number | undefined;
  row?: number | undefined;
  option?: string | undefined;
}

/** Option settings that together would mend a request, such as `{ decimal: 'comma' }`. */
export type Remedy = Record<string, string | number | boolean>;

export interface ErrorDetails extends ErrorPlace {
  remedies?: Remedy[] | undefined;
}

export interface Problem extends ErrorDetails {
  type: string;
  title: string;
  status: number;
  code: ErrorCode;
  detail: string;
}

export function problemOf(code: ErrorCode, detail: string, details: ErrorDetails = {}): Problem {
  const { status, title } = PROBLEMS[code];
  return { type: `urn:qdot:problem:${code}`, title, status, code, detail, ...details };
}
