// Each sample is written twice, for the page and in awk for its command, so that the command needs no file.

import { npyFile } from '../call.ts';

export interface Sample {
  /** The start of its files' names. */
  id: string;
  title: string;
  about: string;
  /** The paper's components are s·2^p, with s uniform in [0.5, 1). In A, p is uniform over a range of t; in B, normal. */
  distribution: 'A' | 'B';
  t: number;
  /** Each product is followed by its negative, but for rounding and a part in 10^9. */
  cancels?: true;
}

const LENGTH = 10_000;
/** Park and Miller's generator, whose steps are exact in float64 and so the same in awk. */
const [SEED, MULTIPLIER, MODULUS] = [20210430, 48271, 2147483647];

export const SAMPLES: readonly Sample[] = [
  {
    id: 'normal',
    title: 'Normal exponents',
    about: "The paper's distribution B with t = 9: a few large products outweigh the rest.",
    distribution: 'B',
    t: 9,
  },
  {
    id: 'wide',
    title: 'Uniform exponents, wide',
    about: "The paper's distribution A with t = 60: components from 2⁻³⁰ to 2³⁰.",
    distribution: 'A',
    t: 60,
  },
  {
    id: 'narrow',
    title: 'Uniform exponents, narrow',
    about: "The paper's distribution A with t = 10: the products are alike, so most of them count.",
    distribution: 'A',
    t: 10,
  },
  {
    id: 'cancelling',
    title: 'A cancelling pair',
    about: 'Large products cancel and leave a small sum. Compare the selections on this one.',
    distribution: 'A',
    t: 30,
    cancels: true,
  },
];

/** x and y as .npy files, the same on every visit. */
export function filesOf({ id, distribution, t, cancels }: Sample): [File, File] {
  let state = SEED;
  const unit = (): number => {
    state = (state * MULTIPLIER) % MODULUS;
    return state / MODULUS;
  };
  const component = (): number => {
    const u = unit();
    const p =
      distribution === 'A'
        ? t * (u - 0.5)
        : (t / 2) * Math.sqrt(-2 * Math.log(u)) * Math.cos(2 * Math.PI * unit());
    return (0.5 + unit() / 2) * 2 ** Math.round(p);
  };
  const [x, y] = [new Float64Array(LENGTH), new Float64Array(LENGTH)];
  for (let at = 0, last = 0; at < LENGTH; at++) {
    const first = component();
    const second = cancels && at % 2 ? (-last * (1 - 1e-9)) / first : component();
    [x[at], y[at], last] = [first, second, first * second];
  }
  return [npyFile(x, `${id}-x.npy`), npyFile(y, `${id}-y.npy`)];
}

/** A command that prints the same numbers, as the columns x and y. */
export function makerOf({ distribution, t, cancels }: Sample): string {
  const p =
    distribution === 'A' ? `${t} * (u - 0.5)` : `${t / 2} * sqrt(-2 * log(u)) * cos(${2 * Math.PI} * unit())`;
  const y = cancels ? 'i % 2 ? -x0 * y * (1 - 1e-9) / x : draw(); x0 = x' : 'draw()';
  return `awk 'function unit() { s = s * ${MULTIPLIER} % ${MODULUS}; return s / ${MODULUS} }
  function draw() { u = unit(); p = ${p}
    return (0.5 + unit() / 2) * 2 ^ (int(p + 100.5) - 100) }
  BEGIN { s = ${SEED}; print "x y"
    for (i = 0; i < ${LENGTH}; i++) { x = draw(); y = ${y}; printf "%.17g %.17g\\n", x, y } }'`;
}
