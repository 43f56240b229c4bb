// What a profile, a plan and a sum hold, field by field.

import { PRECISIONS } from '../common/names.ts';
import type { BinCount, Dyadic, PlannedBin, Precision, Session } from '../engine/passes.ts';
import type { Profile } from '../qdot/profile.ts';
import { idOf, TokenReader, TokenWriter } from './token.ts';

export const CHECKSUM_BYTES = 16;
const LOWEST_BIN = -2148;
const HIGHEST_BIN = 2046;
/** A product's last bit lies 104 below its bin, and the largest sum has under 4,400 bits. */
const LOWEST_BIT = LOWEST_BIN - 104;
const MAX_SUM_BITS = 4416;
const TOPS = ['half', 'single', 'quad'] as const;
const BACKENDS = ['cpu', 'cuda'] as const;

export interface ShardProfile extends Profile {
  /** Of the shard's content, in hexadecimal. */
  checksum: string;
}

export interface ShardSum {
  checksum: string;
  planId: string;
  backend: Session['backend'];
  sum: Dyadic;
}

/** Neighbouring bins of one precision. */
export interface Run {
  highest: number;
  lowest: number;
  precision: Precision;
}

export interface ShardPlan {
  id: string;
  /** Highest first. */
  runs: Run[];
}

export function writeProfile({ checksum, n, top, bins }: ShardProfile): string {
  const writer = new TokenWriter().bytes(Buffer.from(checksum, 'hex')).count(n);
  writer.count((TOPS as readonly Precision[]).indexOf(top));
  const writeBin = binWriter(writer);
  for (const { exponent, positive, negative } of bins) writeBin(exponent).count(positive).count(negative);
  return writer.finish('profile');
}

export function readProfile(token: unknown, name: string): ShardProfile {
  const reader = new TokenReader(token, 'profile', name);
  const checksum = reader.bytes(CHECKSUM_BYTES).toString('hex');
  const n = reader.count();
  const top = reader.choice(TOPS);
  const readBin = binReader(reader);
  const bins: BinCount[] = [];
  for (let left = n; !reader.isDone; ) {
    const exponent = readBin(1);
    const positive = reader.count(left);
    const negative = reader.count(left - positive);
    if (positive + negative === 0) throw reader.damaged();
    left -= positive + negative;
    bins.push({ exponent, positive, negative });
  }
  return { checksum, n, top, bins };
}

/** `pass` counts from 0, and tells apart two passes that have the same plan. */
export function writePlan(plan: readonly PlannedBin[], pass: number): string {
  const writer = new TokenWriter().count(pass);
  const writeBin = binWriter(writer);
  plan.forEach(({ exponent, precision }, at) => {
    if (plan[at - 1]?.precision !== precision) writeBin(exponent);
    if (plan[at + 1]?.precision !== precision) writeBin(exponent).count(PRECISIONS.indexOf(precision));
  });
  return writer.finish('plan');
}

export function readPlan(token: string): ShardPlan {
  const reader = new TokenReader(token, 'plan', 'plan');
  reader.count();
  const readBin = binReader(reader);
  const runs: Run[] = [];
  while (!reader.isDone)
    runs.push({ highest: readBin(1), lowest: readBin(0), precision: reader.choice(PRECISIONS) });
  return { id: idOf(token), runs };
}

export function writeSum({ checksum, planId, backend, sum: { significand, exponent } }: ShardSum): string {
  const digits = (significand < 0n ? -significand : significand).toString(16);
  return new TokenWriter()
    .bytes(Buffer.from(checksum, 'hex'))
    .bytes(Buffer.from(planId, 'base64url'))
    .count(BACKENDS.indexOf(backend))
    .count(exponent - LOWEST_BIT)
    .count(Number(significand < 0n))
    .bytes(Buffer.from(digits.length % 2 ? `0${digits}` : digits, 'hex'))
    .finish('sum');
}

export function readSum(token: unknown, name: string): ShardSum {
  const reader = new TokenReader(token, 'sum', name);
  const checksum = reader.bytes(CHECKSUM_BYTES).toString('hex');
  const planId = reader.bytes(CHECKSUM_BYTES).toString('base64url');
  const backend = reader.choice(BACKENDS);
  const exponent = reader.count(MAX_SUM_BITS) + LOWEST_BIT;
  const significand =
    reader.choice([1n, -1n]) * BigInt(`0x0${reader.bytes(MAX_SUM_BITS / 8).toString('hex')}`);
  if (!reader.isDone) throw reader.damaged();
  return { checksum, planId, backend, sum: { significand, exponent } };
}

/** Bins go highest first, each as its distance below the one before. */
function binWriter(writer: TokenWriter): (bin: number) => TokenWriter {
  let last = HIGHEST_BIN + 1;
  return (bin) => {
    writer.count(last - bin);
    last = bin;
    return writer;
  };
}

function binReader(reader: TokenReader): (leastDistance: number) => number {
  let last = HIGHEST_BIN + 1;
  return (leastDistance) => {
    const distance = reader.count(last - LOWEST_BIN);
    if (distance < leastDistance) throw reader.damaged();
    last -= distance;
    return last;
  };
}
