import { afterAll, expect, onTestFinished, test } from 'vitest';
import { EXAMPLE_REQUEST, EXAMPLE_RESULT } from '../support/examples.ts';
import { formOf, problemIn, resultOf, startService } from '../support/service.ts';

const service = await startService({ QDOT_MAX_TEXT_BYTES: '10000' });
afterAll(service.close);
const call = (route, body, headers = {}) => service.post(`/v1/shards/${route}`, body, headers);
const { x, y, tolerance } = EXAMPLE_REQUEST;
const { profile } = await resultOf(call('profile', { x, y }));
const EXAMPLE_COMBINE = { profiles: [profile], sums: [], tolerance };
const bytesOf = (...values) => new Uint8Array(Float64Array.from(values.flat()).buffer);

test('the three calls lead to the result of /v1/dot, whatever form each takes', async () => {
  const { plan } = await resultOf(call('combine', EXAMPLE_COMBINE));
  const replies = [
    call(`sum?plan=${plan}&dtype=float64`, bytesOf(x, y)),
    call('sum', formOf({ plan, dtype: 'float64', x: bytesOf(x), y: bytesOf(y) })),
    call(`sum?plan=${plan}`, 'x,y\n3,5\n0.001,0.002\n0,7\n', { 'content-type': 'text/csv' }),
  ];
  for (const reply of replies) {
    expect((await reply).headers.get('server-timing')).toMatch(/select;dur=.*compute;dur=/);
    const sums = [(await resultOf(reply)).sum];
    expect(await resultOf(call('combine', { ...EXAMPLE_COMBINE, sums }))).toEqual({ result: EXAMPLE_RESULT });
  }
});

test('combine takes 10,000 shards, past the limit on other JSON', async () => {
  const profiles = Array(10_000).fill(EXAMPLE_COMBINE.profiles[0]);
  const { plan } = await resultOf(call('combine?tolerance=0.01', { profiles }));
  const sums = Array(10_000).fill((await resultOf(call(`sum?plan=${plan}`, { x, y }))).sum);
  const { result } = await resultOf(call('combine?tolerance=0.01', { profiles, sums }));
  expect(result).toMatchObject({ value: 150_000, n: 30_000, toleranceMet: true });
});

test('combine has a limit of its own', async () => {
  const small = await startService({ QDOT_MAX_COMBINE_BYTES: '50' });
  onTestFinished(small.close);
  const problem = await problemIn(small.post('/v1/shards/combine', EXAMPLE_COMBINE));
  expect(problem).toMatchObject({ status: 413, detail: expect.stringContaining('QDOT_MAX_COMBINE_BYTES') });
});

test.each([
  ['invalid_option', 'unknown option "tolerance"', 'profile?tolerance=0.1', { x, y }],
  ['non_finite_input', 'y[1] is Infinity', 'profile?dtype=float64', bytesOf([1, 0], [1, 1 / 0])],
  ['length_mismatch', 'x has 3 elements and y has 1', 'profile', { x, y: [1] }],
  ['invalid_option', 'option plan', 'sum', { x, y }],
  ['invalid_shard', 'plan: it is damaged', 'sum?plan=qdot1.plan.AA.AAAA', { x, y }],
  ['invalid_shard', 'profiles: expected an array', 'combine', {}],
  ['invalid_shard', 'sums: expected an array', 'combine', { ...EXAMPLE_COMBINE, sums: 'none' }],
  ['invalid_option', 'unknown option "sum"', 'combine', { ...EXAMPLE_COMBINE, sum: [] }],
  ['unsupported_media_type', 'application/json', 'combine', bytesOf([1])],
])('%s: %s', async (code, detail, route, body) => {
  expect(await problemIn(call(route, body))).toMatchObject({ code, detail: expect.stringContaining(detail) });
});
