// A user's program, which must type-check and give the recorded results. Add to it, and change nothing in it.

import * as library from 'qdot';
import * as remote from 'qdot/client';

const x = Float64Array.of(1e8, 1.1, -1e8, 0.003, 0);
const y = [1e8, 1.3, 1e8, 0.007, 5] as const;

const inputs: library.VectorInput[] = [
  Float32Array.of(0.1, 2, 3, 4, 5),
  { data: Uint16Array.of(0x4200, 0x1400, 0, 1, 0xc001), dtype: 'float16' } satisfies library.ShortFloats,
  { data: Int16Array.of(0x4200, 0x1400, 0, 1, -3000), dtype: 'bfloat16' },
  Int8Array.of(1, -2, 3, 4, 5),
  Uint16Array.of(1, 2, 3, 4, 65535),
  BigInt64Array.of(1n, 2n, 3n, 4n, 2n ** 40n),
];

function fieldsOf(result: library.DotResult) {
  const { value, errorBound, toleranceMet, n, rounds, precisions, bins, exactValue, error } = result;
  const { zero, perforated, half, single, double, quad } = precisions;
  [value, errorBound, n, rounds, zero, perforated, half, single, double, quad] satisfies number[];
  [exactValue, error, bins?.[0]?.score] satisfies (number | undefined)[];
  bins?.map((bin: library.Bin) => bin.exponent + bin.count + bin.errorBound + bin.precision.length);
  [toleranceMet, result.selection === 'paper', result.backend === 'cuda'] satisfies boolean[];
  // @ts-expect-error: a result has real types, not `any`.
  value satisfies string;
  return result;
}

async function failureOf(call: () => unknown) {
  try {
    return { answered: await call() };
  } catch (error) {
    if (!(error instanceof library.QdotError && error instanceof remote.QdotError)) throw error;
    const { name, code, place, status, problem } = error;
    [place.index, status, problem?.status] satisfies (number | undefined)[];
    [place.vector, place.option, problem?.detail, problem?.title] satisfies (string | undefined)[];
    return { name, code: code satisfies library.QdotErrorCode, place, status, type: problem?.type };
  }
}

async function useMatrices(matrices: library.Matrices) {
  const shape: library.MatrixOptions = { columns: 3 };
  const rows: library.MatrixInput = [[1, 2, 3], Float64Array.of(4, 5, 6.5)];
  const stored: library.StoredMatrix = await matrices.store(Float32Array.of(1, 2, 3, 4, 5, 6.25), shape);
  const options: library.MatrixDotOptions = { tolerance: 1e-3, absTolerance: 0.01, backend: 'cpu' };
  const product: library.MatrixDotResult = await matrices.dot(stored.id, [1, 0.5, -1], options);
  [product.values, product.errorBounds] satisfies Float64Array[];
  [product.rowsByBits[16], stored.rows, stored.columns] satisfies number[];
  return {
    product,
    fromRows: await matrices.store(rows),
    listed: (await matrices.list()).filter(({ id }) => id === stored.id),
    described: await matrices.describe(stored.id),
    deleted: await matrices.delete(stored.id).then(() => failureOf(() => matrices.describe(stored.id))),
  };
}

async function useLibrary(dataDir: string) {
  let phases: string[] = [];
  const onTimings = ({ select, compute }: library.Timings) => {
    phases = [typeof select, typeof compute];
  };
  const options: library.DotOptions = { tolerance: 0.01, absTolerance: 1e-9, verify: true, onTimings };
  const result = fieldsOf(await library.qdot(x, y, { ...options, selection: 'budget', backend: 'auto' }));
  const limits: library.OpenMatricesOptions = { maxDataBytes: 10_000, maxMatrixMemoryBytes: 100_000 };
  const held: library.MemoryMatrix = await library.holdMatrix([4, 1, 1, 3], { columns: 2 });
  return {
    result,
    phases,
    paper: library.qdotSync(x, y, { selection: 'paper', bins: false }),
    inputs: inputs.map((input) => library.qdotSync(input, input, { bins: false })),
    components: Array.from(
      library.componentPrecisions(x, y, result),
      (index): library.ComponentPrecision => library.COMPONENT_PRECISIONS[index],
    ),
    held: [held.rows, held.columns, held.dotSync([1, 2], { tolerance: 1e-3 }), await held.dot([1, 2])],
    matrices: await useMatrices(await library.openMatrices(dataDir, limits)),
    nonFinite: await failureOf(() => library.qdotSync([1, 2], [3, Number.NaN])),
    // @ts-expect-error: there is no such selection.
    badOption: await failureOf(() => library.qdot(x, y, { selection: 'no such' })),
  };
}

async function useClient(url: string) {
  const request: remote.RequestOptions = {
    timeoutMs: 60_000,
    retries: 1,
    signal: new AbortController().signal,
  };
  const client = new remote.QdotClient(new URL(url), {
    ...request,
    apiKey: 'k',
  } satisfies remote.ClientOptions);
  const options: remote.ClientDotOptions = { ...request, tolerance: 0.01, verify: true, bins: false };
  const files: remote.DotFilesOptions = { x: 'a', y: 'b', decimal: 'comma', header: true, index: false };
  const raw = new Blob([Float32Array.of(1.5, 2)]);
  const loaders = [1, 2].map(
    (k): remote.ShardLoader =>
      async ({ signal }) => {
        signal.throwIfAborted();
        return { x: [k, 0.1], y: [1, 0.5] };
      },
  );
  const progress: remote.ShardProgress[] = [];
  const shards: remote.DotShardsOptions = { concurrency: 1, onProgress: (step) => progress.push(step) };
  const info: remote.Info = await client.info(request);
  info.limits.maxBodyBytes satisfies number;
  await client.matrices.list(request);
  return {
    result: fieldsOf(await client.dot(x, y, options)),
    oneFile: await client.dotFiles(new Blob(['a;b\n1,5;2\n3;4\n']), undefined, { ...files, format: 'text' }),
    twoFiles: await client.dotFiles(raw, raw, { dtype: 'float32', yDtype: 'float32', format: 'raw' }),
    shards: await client.dotShards(loaders, shards),
    progress,
    info: [info.storesMatrices, info.backends.cpu.available, info.defaultBackend],
    matrices: await useMatrices(client.matrices),
    nonFinite: await failureOf(() => client.dot([1, 2], [3, Infinity])),
    aborted: await failureOf(() => client.info({ signal: AbortSignal.abort() })),
  };
}

const ROWS = [
  [1, 0.1],
  [0, 2],
  [-3, 0.7],
  [1, 0.1],
];

async function useSearch(matrices: library.Matrices) {
  const ids = [(await matrices.store(ROWS)).id, (await matrices.store([[0.5, 0.5]])).id];
  const options: library.SearchOptions = {
    k: 3,
    metric: 'cosine',
    only: Int32Array.of(4, 0, 3, 2),
    backend: 'cpu',
  };
  const found: library.SearchResult = await matrices.search(ids, ROWS, options);
  [found.rows, found.scores] satisfies number[][][];
  const page: library.ListOptions = { limit: 1, after: '0'.repeat(64) };
  return {
    found,
    byDefault: await matrices.search(ids[0], [0.3, 1]),
    pageLength: (await matrices.list(page)).length,
    zeroQuery: await failureOf(() => matrices.search(ids, [0, 0], { metric: 'cosine' })),
  };
}

async function useBatches(url: string, dataDir: string) {
  const sent: string[] = [];
  const client = new remote.QdotClient(url, {
    headers: { traceparent: 'mine' },
    fetch: (target, request) => {
      sent.push(`${request.method} ${target.pathname} ${new Headers(request.headers).get('traceparent')}`);
      return fetch(target, request);
    },
  });
  const options: library.DotsOptions = { columns: 2, tolerance: 0.01, bins: false };
  const dots: library.DotsResult = await library.dots(ROWS.flat(), ROWS.flat().reverse(), options);
  const held = await library.holdMatrix(ROWS);
  return {
    exact: [library.exactDot(x, y) satisfies number, await library.qdot(x, y, { selection: 'exact' })],
    dots: [dots, await client.dots(ROWS, ROWS, { selection: 'exact' })],
    sent: [...sent],
    held: [held.searchSync([0.3, 1], { k: 2, metric: 'l2' }), await held.search(ROWS, { only: [1, 2] })],
    inFolder: await useSearch(await library.openMatrices(dataDir)),
    onService: await useSearch(client.matrices),
  };
}

export async function run(url: string, dataDir: string) {
  return {
    library: await useLibrary(dataDir),
    client: await useClient(url),
    batches: await useBatches(url, dataDir),
  };
}
