/** Stable names for what can go wrong. Programs match on these, so one is never renamed. */
export type ErrorCode =
  | 'invalid_option'
  | 'invalid_input'
  | 'malformed_body'
  | 'unsupported_format'
  | 'length_mismatch'
  | 'shape_mismatch'
  | 'non_finite_input'
  | 'overflow'
  | 'backend_unavailable'
  | 'device_fault'
  | 'bad_request'
  | 'not_found'
  | 'method_not_allowed'
  | 'request_timeout'
  | 'body_too_large'
  | 'headers_too_large'
  | 'unsupported_media_type'
  | 'internal_error';

/** Where in the input the fault lies, for programs that act on it. */
export interface ErrorPlace {
  vector?: 'x' | 'y';
  index?: number;
  option?: string;
}

/** A failure that the caller can act on. The message says what was expected, what came, and where. */
export class QdotError extends Error {
  override readonly name: string = 'QdotError';
  readonly code: ErrorCode;
  readonly place: ErrorPlace;

  constructor(code: ErrorCode, message: string, place: ErrorPlace = {}) {
    super(message);
    this.code = code;
    this.place = place;
  }
}
