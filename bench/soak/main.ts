import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Command, InvalidArgumentError } from 'commander';
import { Random } from '../../test/support/random.ts';
import { times } from '../../test/support/vectors.ts';
import { Caller } from './caller.ts';
import { type Holdings, holdingsOf, KEY, startSoaked } from './service.ts';
import { Traffic } from './traffic.ts';

const CALLERS = 8;
const ROUNDS = 10;
const SETTLING_MS = 500;
/** What the garbage collector's timing and the buffers kept for reuse can account for. */
const MEMORY_SLACK_MIB = 32;

function positive(text: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError(`expected a number above 0, received "${text}"`);
}

/** The first two rounds warm the service up. */
function checkLevel(rounds: Holdings[]): void {
  const middle = (three: Holdings[]): number =>
    three.map(({ residentMiB }) => residentMiB).sort((a, b) => a - b)[1] as number;
  const [early, late] = [middle(rounds.slice(2, 5)), middle(rounds.slice(-3))];
  ok(late <= early + MEMORY_SLACK_MIB, `memory grew from ${early} MiB to ${late} MiB`);
  const [first, last] = [rounds[0], rounds.at(-1)] as [Holdings, Holdings];
  ok(
    last.descriptors <= first.descriptors,
    `descriptors grew from ${first.descriptors} to ${last.descriptors}`,
  );
}

const { minutes, seed, pause } = new Command('npm run soak --')
  .description('Starts a service, sends it good and bad requests, and checks every reply and what it holds')
  .option('--minutes <number>', 'how long to send', positive, 10)
  .option('--seed <number>', 'chooses the vectors and the requests', positive, 1)
  .option('--pause <ms>', "the mean pause between one caller's requests", positive, 40)
  .parse()
  .opts<{ minutes: number; seed: number; pause: number }>();

const dataDir = mkdtempSync(join(tmpdir(), 'qdot-soak-'));
process.on('exit', () => rmSync(dataDir, { recursive: true, force: true }));
const service = await startSoaked(dataDir);
const caller = new Caller(service.url, KEY);
try {
  const random = new Random(seed);
  const traffic = new Traffic(caller, random);
  await traffic.storeMatrices(random);
  const callers = times(CALLERS, () => new Random(random.integer(0, 2 ** 30)));
  const rounds: Holdings[] = [];
  while (rounds.length < ROUNDS) {
    const until = performance.now() + (minutes * 60_000) / ROUNDS;
    await Promise.all(callers.map((own) => traffic.run(own, until, pause)));
    caller.closeConnections();
    await sleep(SETTLING_MS);
    const holdings = await holdingsOf(service);
    console.log(`round ${rounds.push(holdings)}: ${JSON.stringify(holdings)}`);
    deepStrictEqual(holdings, { ...holdings, bytesInFlight: 0, queued: 0, solving: 0 });
  }
  console.table(Object.fromEntries([...traffic.outcomes].sort()));
  checkLevel(rounds);
  const count = (outcome: string): number => traffic.outcomes.get(outcome) ?? 0;
  ok(count('right answer') > count('503 overloaded'), 'the service was busy more often than it answered');
  strictEqual(await service.stop(), 0, 'the service did not exit with 0');
  const log = service.output();
  ok(!log.includes(KEY), 'the key is in the log');
  deepStrictEqual(log.match(/^.*"level":[56]0.*$|^\(node:\d+\).*$/gm) ?? [], []);
  console.log('passed');
} catch (error) {
  console.error(`The end of the service's log:\n${service.output().slice(-2000)}`);
  console.error(error);
  await service.stop('SIGKILL');
  // The other callers are still in their round.
  process.exit(1);
}
