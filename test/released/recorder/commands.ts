// The command lines to record. Between them they use every flag, and end in every exit code.

import { npyOf } from '../../support/npy.ts';
import { times, vectorOf } from '../../support/vectors.ts';
import { COLUMNS } from './messages.ts';
import { SETTINGS } from './requests.ts';

export const COMMAND_FILES = {
  'x.npy': npyOf([3, 0.001, 0, 1e8, -1e8]),
  'y.npy': npyOf([5, 0.002, 7, 0.1, 0.1], 'float32'),
  'x.bin': vectorOf([1.5, 0.1], 'float32').bytes,
  'y.bin': vectorOf([3, 0.7], 'float16').bytes,
  'rows.npy': npyOf([1, 0.1, 0, 2, -3, 0.7, 1, 0.1], 'float32', [4, 2]),
  'queries.csv': 'a,b\n0.3,1\n-1,0.25\n',
  'only.txt': '3\n1\n',
  'long.npy': npyOf(times(COLUMNS, (at) => 1 / (at - 7.5))),
};

const run = (name: string, code: number, line: string, more = {}) => ({
  name,
  code,
  args: line.split(' '),
  pinsNames: undefined,
  pinsText: undefined,
  ...more,
});

const badSettings = Object.keys(SETTINGS).map((name) => [name, 'not valid']);

const DOT_AND_SERVE = [
  run('the flags of dot', 0, 'dot --help', { pinsNames: true }),
  run('the settings', 0, 'serve --help', { pinsNames: true }),
  run('the version', 0, '--version'),
  run(
    'how to compute',
    0,
    'dot x.npy y.npy --json --tolerance 1e-3 --abs-tolerance 0.01 --backend cpu --verify --shard-bytes 16 -q',
  ),
  run(
    'on a service',
    0,
    'dot x.bin y.bin --json --x-dtype float32 --y-dtype float16 --format raw --selection paper --no-bins --url $URL --api-key k --timeout 50 --quiet',
  ),
  run(
    'a table on standard input',
    0,
    'dot - --json --x a --y b --decimal comma --header true --index false',
    {
      input: 'a;b\n1,5;2\n3;4\n',
    },
  ),
  run('bad settings are each named', 1, 'serve', {
    env: { ...Object.fromEntries(badSettings), PORT: 'not valid', LOG_LEVEL: 'not valid' },
    pinsNames: true,
  }),
  run('a wrong flag', 2, 'dot x.npy y.npy --no-such-flag'),
  run('a missing file', 3, 'dot x.npy missing.npy'),
  run('a URL that is not qdot', 4, 'dot x.npy y.npy --url $URL/elsewhere'),
  run('an unmet tolerance', 5, 'dot x.npy --y x --dtype float64 --json --strict --tolerance 1e-30'),
];

/** `stored` are the matrices in the folder `data`, which the service uses too. */
export function commandsFor(stored) {
  const [first, second, , last] = stored.map(({ id }) => id);
  const helped = ['search', 'matrices store', 'matrices list', 'matrices delete', 'matrices dot'];
  return [
    ...DOT_AND_SERVE,
    ...helped.map((name) => run(`the flags of ${name}`, 0, `${name} --help`, { pinsNames: true })),
    run('an exact product', 0, 'dot x.npy y.npy --json --selection exact --n 5'),
    run('a search of a file', 0, 'search rows.npy queries.csv --json -k 3 --metric cosine --backend cpu'),
    run('a search of listed rows', 0, 'search rows.npy x.bin --json --dtype float32 --only 0,2 --metric l2'),
    run('a search of a folder', 0, `search ${first},${second} long.npy --json --data-dir data --k 4`),
    run('a search on a service', 0, `search ${second} long.npy --json --url $URL --only only.txt`),
    // Scripts take the id from standard output.
    run('a store in a folder', 0, 'matrices store rows.npy --data-dir own', { pinsText: true }),
    run('a store on a service', 0, 'matrices store y.bin --json --dtype float16 --columns 1 --url $URL'),
    run('a list', 0, 'matrices list --json --data-dir own'),
    run('a product in a folder', 0, `matrices dot ${first} long.npy --json --data-dir data --tolerance 0.01`),
    run(
      'a product on a service',
      0,
      `matrices dot ${second} long.npy --json --url $URL --abs-tolerance 5 --strict`,
    ),
    run('a delete', 0, `matrices delete ${last} --url $URL`),
    run('a deleted matrix', 2, `matrices dot ${last} long.npy --data-dir data`),
  ];
}
