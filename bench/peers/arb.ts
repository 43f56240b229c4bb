import { loadLibrary } from './library.ts';

// Arb is part of FLINT from release 3.
const library = loadLibrary(['libflint-arb.so', 'libflint.so'], 'libflint-arb-dev');
const setDouble = library.func('void arb_set_d(void *, double)');
const dot = library.func('void arb_dot(void *, void *, int, void *, long, void *, long, long, long)');
const midpointOf = library.func('double arf_get_d(void *, int)');
const radiusOf = library.func('double mag_get_d(void *)');

/** An arb_struct on a 64-bit machine: the midpoint, then the radius. All zeros is the initialised 0. */
const MIDPOINT_BYTES = 32;
const BALL_BYTES = 48;
const ROUND_TO_NEAREST = 4;
const PRECISION_BITS = 53;

/** Converts at once, so that a timing of the returned function leaves the conversion out. */
export function prepareArbDot(x: Float64Array, y: Float64Array): () => { value: number; errorBound: number } {
  const [xBalls, yBalls] = [x, y].map(toBalls);
  const result = Buffer.alloc(BALL_BYTES);
  return () => {
    dot(result, null, 0, xBalls, 1, yBalls, 1, x.length, PRECISION_BITS);
    return {
      value: midpointOf(result, ROUND_TO_NEAREST),
      errorBound: radiusOf(result.subarray(MIDPOINT_BYTES)),
    };
  };
}

function toBalls(vector: Float64Array): Buffer {
  const balls = Buffer.alloc(vector.length * BALL_BYTES);
  vector.forEach((value, index) => {
    setDouble(balls.subarray(index * BALL_BYTES), value);
  });
  return balls;
}
