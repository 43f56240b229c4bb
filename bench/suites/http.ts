import { setTimeout as sleep } from 'node:timers/promises';
import autocannon from 'autocannon';
import { httpFetch } from '../../examples/http-fetch.ts';
import { QdotClient } from '../../src/client/index.ts';
import { npyHeader } from '../../src/common/npy-start.ts';
import { IDLE_MILLISECONDS } from '../../src/http/body/buffer-pool.ts';
import { post, rawUpload, type Upload } from '../client.ts';
import { drawPair, type Pair, standardDraw } from '../data.ts';
import { interleave, ratios, spreadOf } from '../measure.ts';
import { compare, type Effort, figure, power, type Row } from '../report.ts';
import { startPlainServer, startQdot } from '../servers.ts';

const RAW_ROUTE = '/v1/dot?dtype=float64';
/** Until the JavaScript compiler has optimised each route. */
const WARM_UP_SECONDS = 8;
/** As long as curl's. */
const BOUNDARY = '------------------------5d41402abc4b2a76b9719d91';

export async function* http({ quick, rounds }: Effort): AsyncGenerator<Row> {
  const [qdot, plain] = await Promise.all([startQdot(), startPlainServer()]);
  for (const n of [1e6, 1e7]) {
    const pair = drawPair(n, standardDraw());
    const [raw, parts] = [rawUpload(...pair), npyUpload(pair)];
    const times = await interleave(
      {
        raw: () => post(qdot.url + RAW_ROUTE, raw),
        reused: () => post(`${plain.url}/reused`, raw),
        parts: () => post(`${qdot.url}/v1/dot`, parts),
        stock: () => post(`${plain.url}/stock`, raw),
      },
      rounds,
    );
    const ours = { name: `raw body, n = ${power(n)}`, ourTimes: times.raw };
    yield compare({
      ...ours,
      peer: 'the reused-buffer route',
      peerTimes: times.reused,
      target: { atMost: 1.25 },
    });
    if (n < 1e7) continue;
    yield compare({ ...ours, peer: 'the stock route', peerTimes: times.stock, target: { atLeast: 3 } });
    yield compare({
      name: 'two .npy parts, n = 1e7',
      ourTimes: times.parts,
      peer: 'the raw body',
      peerTimes: times.raw,
      target: { atMost: 1.5 },
    });
  }
  yield await smallRequests(`${qdot.url}${RAW_ROUTE}&bins=false`, `${plain.url}/stock`, quick ? 3 : 9);
  yield* clientCalls(qdot.url, rounds);
  qdot.stop();
  plain.stop();
  if (!quick) yield await peakMemory();
}

function npyUpload([x, y]: Pair): Upload {
  const opening = (name: string): Buffer =>
    Buffer.from(
      `--${BOUNDARY}\r\nContent-Disposition: form-data; name="${name}"; filename="${name}.npy"\r\n\r\n`,
    );
  const chunks = Object.entries({ x, y }).flatMap(([name, { buffer }]) => [
    opening(name),
    npyHeader('<f8', [x.length]),
    new Uint8Array(buffer),
    Buffer.from('\r\n'),
  ]);
  return {
    chunks: [...chunks, Buffer.from(`--${BOUNDARY}--\r\n`)],
    headers: { 'content-type': `multipart/form-data; boundary=${BOUNDARY}` },
  };
}

async function smallRequests(ourUrl: string, stockUrl: string, rounds: number): Promise<Row> {
  const { chunks, headers } = rawUpload(...drawPair(1e3, standardDraw()));
  const body = Buffer.concat(chunks);
  const rate = async (url: string, duration: number): Promise<number> => {
    const result = await autocannon({ url, method: 'POST', headers, body, connections: 16, duration });
    if (result.errors + result.non2xx > 0) throw new Error(`requests to ${url} failed`);
    return result['2xx'] / result.duration;
  };
  for (const url of [ourUrl, stockUrl]) await rate(url, WARM_UP_SECONDS);
  const ourRates: number[] = [];
  const stockRates: number[] = [];
  for (let round = 0; round < rounds; round++) {
    ourRates.push(await rate(ourUrl, 1));
    stockRates.push(await rate(stockUrl, 1));
  }
  return {
    name: 'n = 1e3, `bins=false`, 16 connections',
    unit: "× the stock route's requests per second",
    ratio: spreadOf(ratios(ourRates, stockRates)),
    target: { atLeast: 0.6 },
    detail: `${figure(spreadOf(ourRates).median)} against ${figure(spreadOf(stockRates).median)}`,
  };
}

async function* clientCalls(url: string, rounds: number): AsyncGenerator<Row> {
  const [x, y] = drawPair(100, standardDraw());
  const { chunks, headers } = rawUpload(x, y);
  const body = Buffer.concat(chunks);
  const [client, onHttp] = [new QdotClient(url), new QdotClient(url, { fetch: httpFetch })];
  const contenders = {
    QdotClient: () => client.dot(x, y),
    'QdotClient with the example `fetch`': () => onHttp.dot(x, y),
    "Node's bare `fetch`": async () =>
      (await fetch(url + RAW_ROUTE, { method: 'POST', headers, body })).json(),
    peer: async () => JSON.parse(String(await post(url + RAW_ROUTE, { chunks: [body], headers }))),
  };
  for (const call of Object.values(contenders)) for (let warming = 0; warming < 2000; warming++) await call();
  const { peer: peerTimes, ...ours } = await interleave(contenders, rounds);
  for (const [name, ourTimes] of Object.entries(ours))
    yield compare({ name: `${name}, n = 100, one call at a time`, ourTimes, peer: '`node:http`', peerTimes });
}

async function peakMemory(): Promise<Row> {
  const n = 1e8;
  const qdot = await startQdot();
  const upload = rawUpload(...drawPair(n, standardDraw()));
  const megabytes = (field: 'VmRSS' | 'VmHWM'): number => qdot.memory(field) / 1e6;
  const before = megabytes('VmRSS');
  for (let repeat = 0; repeat < 3; repeat++) await post(qdot.url + RAW_ROUTE, upload);
  const peak = megabytes('VmHWM');
  await sleep(IDLE_MILLISECONDS + 1000);
  const idle = megabytes('VmRSS');
  qdot.stop();
  return {
    name: 'peak memory, n = 1e8',
    unit: '× the body',
    ratio: spreadOf([(peak * 1e6) / (16 * n)]),
    // The process may take 200 MB beside the body.
    target: { atMost: 1.15 + 200e6 / (16 * n) },
    detail: `${figure(before)} MB at start, ${figure(peak)} at the peak, ${figure(idle)} when idle again`,
  };
}
