// The contract's fixed words.

/** In the order of `Dtype` in native/core/pairs.h. */
export const DTYPES = ['float64', 'float32', 'float16', 'bfloat16'] as const;
/** Lowest first, in the order of `Precision` in native/core/bins.h. */
export const PRECISIONS = ['perforated', 'half', 'single', 'double', 'quad'] as const;
export const SELECTIONS = ['budget', 'paper', 'exact'] as const;
/** In the order of `Metric` in native/core/search_rows.h. */
export const METRICS = ['dot', 'cosine', 'l2'] as const;
export const FORMATS = [
  'raw',
  'text',
  'npy',
  'npz',
  'safetensors',
  'parquet',
  'fvecs',
  'ivecs',
  'bvecs',
] as const;
export const BACKENDS = ['cpu', 'cuda'] as const;
export const BACKEND_CHOICES = ['auto', ...BACKENDS] as const;
/** Best first. */
export const INSTRUCTION_SETS = ['avx512', 'avx2', 'portable'] as const;
/** In the order of `State` in native/cuda/cuda_backend.h, after `available`. */
export const CUDA_ABSENCES = [
  'not built',
  'no driver',
  'driver too old',
  'no device',
  'failed self-test',
  'device lost',
  'device busy',
] as const;

export const NPY_MEDIA_TYPE = 'application/x-npy';
export const NPZ_MEDIA_TYPE = 'application/x-npz';
export const NDJSON_MEDIA_TYPE = 'application/x-ndjson';

/** A request that has this header gets it back, with how each array was read. */
export const READ_AS_HEADER = 'Qdot-Read-As';

/** The headers that carry the fields for which a .npy reply has no room. */
export const NPY_HEADERS = {
  toleranceMet: 'Qdot-Tolerance-Met',
  rowsByBits: 'Qdot-Rows-By-Bits',
  backend: 'Qdot-Backend',
  result: 'Qdot-Result',
} as const;

/** The length of a search's lists. */
export const DEFAULT_K = 10;
export const MAX_K = 10_000;
