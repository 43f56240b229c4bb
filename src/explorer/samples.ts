import { npyHeader } from '../common/npy-start.ts';
import { type Draw, distributionA, distributionB, sample } from '../samples/distributions.ts';
import { Random } from '../samples/random.ts';

export interface Sample {
  /** The start of its files' names. */
  id: string;
  title: string;
  about: string;
  draw: (random: Random) => Pair;
}

type Pair = [Float64Array, Float64Array];

const LENGTH = 10_000;

export const SAMPLES: readonly Sample[] = [
  {
    id: 'normal',
    title: 'Normal exponents',
    about: "The paper's distribution B with t = 9: a few large products outweigh the rest.",
    draw: (random) => pairOf(distributionB(9, random)),
  },
  {
    id: 'wide',
    title: 'Uniform exponents, wide',
    about: "The paper's distribution A with t = 60: components from 2⁻³⁰ to 2³⁰.",
    draw: (random) => pairOf(distributionA(60, random)),
  },
  {
    id: 'narrow',
    title: 'Uniform exponents, narrow',
    about: "The paper's distribution A with t = 10: the products are alike, so most of them count.",
    draw: (random) => pairOf(distributionA(10, random)),
  },
  {
    id: 'cancelling',
    title: 'A cancelling pair',
    about: 'Large products cancel and leave a small sum. Compare the two selections on this one.',
    draw: cancellingPair,
  },
];

/** x and y as .npy files, the same on every visit. */
export function filesOf({ id, draw }: Sample): [File, File] {
  const [x, y] = draw(new Random(1));
  return [npyFile(x, `${id}-x.npy`), npyFile(y, `${id}-y.npy`)];
}

function pairOf(draw: Draw): Pair {
  return [sample(LENGTH, draw), sample(LENGTH, draw)];
}

/** Each product is followed by its negative, but for rounding and a part in 10^9. */
function cancellingPair(random: Random): Pair {
  const [x, y] = pairOf(distributionA(30, random));
  for (let at = 0; at < LENGTH; at += 2) {
    y[at + 1] = (-(x[at] as number) * (y[at] as number) * (1 - 1e-9)) / (x[at + 1] as number);
  }
  return [x, y];
}

function npyFile(values: Float64Array, name: string): File {
  return new File([npyHeader('<f8', [values.length]), values.buffer as ArrayBuffer], name);
}
