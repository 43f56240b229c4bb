// Gappa checks each script in proofs/, and each is tied to the constant that the code uses.

import { spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { termErrorLog2 } from '../../src/qdot/plan.ts';

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

/** The bound that a script proves is the last thing in its goal, and is written as m·2^e. */
const BOUND = /<= (\d+)b(-?\d+) \}/;

/** Reads a C++ constant that is a plain integer or a hexadecimal float. */
function constantIn(path: string, name: string): number {
  const [, text] = new RegExp(`constexpr \\w+ ${name} = ([^;]+);`).exec(read(`native/${path}`));
  const [, whole, fraction = '', exponent] = /^0x(\w+?)(?:\.(\w+))?p(-?\d+)$/.exec(text) ?? [];
  return whole ? Number.parseInt(whole + fraction, 16) * 2 ** (exponent - 4 * fraction.length) : Number(text);
}

const term = (precision, bitsName?: string) => ({
  name: `term-${precision}.g`,
  bound: 2 ** termErrorLog2(precision, 'quad'),
  format: bitsName && `float<${constantIn('core/bins.h', bitsName)},`,
});
const kernel = (name, path, constant) => ({
  name,
  bound: constantIn(path, constant),
  format: 'float<ieee_64,',
});

const PROOFS = [
  term('perforated'),
  term('half', 'kHalfBits'),
  term('single', 'kSingleBits'),
  term('double', 'kDoubleBits'),
  kernel('step-fused.g', 'cpu/simd/anchored-step-inl.h', 'kLargestFusedRest'),
  kernel('step-unfused.g', 'cpu/simd/anchored-step-inl.h', 'kLargestUnfusedRest'),
  kernel('step-split.g', 'cpu/simd/anchored-step-inl.h', 'kLargestUnfusedRest'),
  kernel('adding-rests.g', 'core/enclosure.h', 'kUnitRoundoff'),
];

function gappa(script: string) {
  const { status, stderr, error } = spawnSync('gappa', ['-Eno-auto-dichotomy'], {
    input: script,
    encoding: 'utf8',
  });
  if (error) throw new Error(`these tests need Gappa; on Debian, install gappa (${error.message})`);
  return { status, stderr };
}

test('every script is checked', () => {
  const scripts = readdirSync(new URL('../../proofs', import.meta.url));
  expect(scripts.sort()).toEqual(PROOFS.map(({ name }) => name).sort());
});

describe.each(PROOFS)('$name', ({ name, bound, format }) => {
  const script = read(`proofs/${name}`);
  const [, significand, exponent] = BOUND.exec(script);

  // Gappa only warns of a hint that is not an identity, and then believes it.
  test('is proved with no warning', () => expect(gappa(script)).toEqual({ status: 0, stderr: '' }));

  test('fails with half its bound', () => {
    const halved = script.replace(BOUND, `<= ${significand}b${exponent - 1} }`);
    expect(gappa(halved)).toEqual({ status: 1, stderr: expect.stringContaining('not satisfied') });
  });

  test("has the code's bound and precision", () => {
    expect(significand * 2 ** exponent).toBe(bound);
    expect(/float<\w+,/.exec(script)?.[0]).toBe(format);
  });
});
