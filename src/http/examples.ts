// The example requests of the OpenAPI document, each with its true reply. test/http/examples.test.ts sends them all.
// A route's first example has no option in its body, where it would contradict one that a caller adds to the query.

import type { DotResult } from '../api/dot.ts';
import type { StoredMatrix } from '../api/matrices.ts';
import type { Info } from '../api/status.ts';
import { type Problem, problemOf } from '../common/problems.ts';
import { VERSION } from '../version.ts';

export interface Example {
  /** Tells it from the route's others. */
  summary?: string;
  json?: object;
  /** The same request as a table. */
  csv?: string;
  reply?: object | string;
}

export interface Examples {
  calls: Record<string, Example>;
  /** A JSON body that the route refuses with 422. */
  mistake?: { json: object; problem: Problem };
  /** The stored matrix that they need, where that is not the usual one. */
  matrixId?: string;
}

const backend = 'cpu';

const PAIR = { json: { x: [3, 0.001, 0], y: [5, 0.002, 7] }, csv: 'x,y\n3,5\n0.001,0.002\n0,7\n' };
const UNEQUAL = {
  json: { x: [1, 2, 3], y: [4, 5] },
  problem: problemOf('length_mismatch', 'x has 3 elements and y has 2'),
};
const PROVEN = { toleranceMet: true, selection: 'budget', backend, rounds: 1 } as const;
const RESULT: DotResult = {
  value: 15.000002001617759,
  errorBound: 0.000001911073923110962,
  ...PROVEN,
  n: 3,
  precisions: { zero: 1, perforated: 0, half: 1, single: 1, double: 0, quad: 0 },
  bins: [
    { exponent: 3, count: 1, precision: 'single', errorBound: 2 ** -19 },
    { exponent: -19, count: 1, precision: 'half', errorBound: 2 ** -28 },
  ],
};

export const dot: Examples = { calls: { pair: { ...PAIR, reply: RESULT } }, mistake: UNEQUAL };

/** The result of two pairs in these bins, both in single precision. */
function twoSingles(value: number, errorBound: number, exponents: number[]): DotResult {
  return {
    value,
    errorBound,
    ...PROVEN,
    n: 2,
    precisions: { zero: 0, perforated: 0, half: 0, single: 2, double: 0, quad: 0 },
    bins: exponents.map((exponent) => ({
      exponent,
      count: 1,
      precision: 'single',
      errorBound: 2 ** (exponent - 22),
    })),
  };
}

const FIRST_ROW = twoSingles(17, 0.00000286102294921875, [3, 2]);

export const dots: Examples = {
  calls: {
    rows: {
      summary: 'Two rows',
      json: {
        x: [
          [1, 2],
          [3, 4],
        ],
        y: [
          [5, 6],
          [7, 8],
        ],
      },
      reply: { results: [FIRST_ROW, twoSingles(53, 0.0000095367431640625, [5, 3])] },
    },
    columns: {
      summary: 'One row, from two columns of a table',
      csv: 'x,y\n1,5\n2,6\n',
      reply: { results: [FIRST_ROW] },
    },
  },
  mistake: {
    json: {
      x: [
        [1, 2],
        [3, 4],
      ],
      y: [[5, 6]],
    },
    problem: problemOf(
      'shape_mismatch',
      'x has shape (2, 2) and y has shape (1, 2); expected the same shape',
    ),
  },
};

/** Symmetric and positive definite, so that storing this one matrix serves the solvers' examples too. */
const ROWS = [
  [4, -1, 0],
  [-1, 4, -1],
  [0, -1, 4],
];
export const MATRIX: StoredMatrix = {
  id: 'eb05b6aee473e897461ea23aaf2b28399ad0b99c0cc872a5b4c14d48062ed15e',
  rows: 3,
  columns: 3,
  dtype: 'float64',
  layout: 'dense',
};
const LABELLED_ID = 'b0148fceac0d7ef527119e30df629637ecf9a5cfe8f260de25227e4a01a43c3b';
const LABELS = ['cat', 'dog', 'fish'];

export const store: Examples = {
  calls: {
    dense: {
      summary: 'Dense: the matrix of the other examples',
      json: { matrix: ROWS },
      csv: `${ROWS.join('\n')}\n`,
      reply: MATRIX,
    },
    sparse: {
      summary: 'Sparse: its non-zero entries',
      json: { matrix: ROWS, layout: 'sparse' },
      reply: {
        ...MATRIX,
        id: 'd9713c0d3dc39bd66c5c96f1e10c12b96e23285dc6666d285ee76a8ebb9505b0',
        layout: 'sparse',
        entries: 7,
      },
    },
    labelled: {
      summary: 'Labelled: a name, and a label for each row',
      json: {
        matrix: [
          [9, 1, 0],
          [8, 2, 0],
          [0, 1, 9],
        ],
        name: 'pets',
        keepLabels: true,
        labels: LABELS,
      },
      reply: { ...MATRIX, id: LABELLED_ID, name: 'pets', labelled: true },
    },
  },
  mistake: {
    json: { matrix: [[1, 2], [3]] },
    problem: problemOf('invalid_input', 'matrix[1] is an array of 1; expected an array of 2', {
      vector: 'matrix',
    }),
  },
};

const replying = (reply: object | string): Examples => ({ calls: { plain: { reply } } });

export const list = replying({ matrices: [MATRIX], damaged: [] });
export const describe = replying(MATRIX);
export const labels: Examples = { ...replying({ labels: LABELS }), matrixId: LABELLED_ID };

const x = [1, 2, 3];
const b = [2, 4, 10];
const SHORT_X = problemOf('length_mismatch', 'x has 2 elements and each row of the matrix has 3', {
  vector: 'x',
});

export const product: Examples = {
  calls: {
    vector: {
      json: { x },
      csv: 'x\n1\n2\n3\n',
      reply: {
        values: b,
        errorBounds: [0, 0, 0],
        toleranceMet: true,
        rowsByBits: { 16: 0, 32: 0, 64: 3 },
        backend,
      },
    },
  },
  mistake: { json: { x: [1, 2] }, problem: SHORT_X },
};

export const products: Examples = {
  calls: {
    vectors: {
      json: { x: [x, [0, 1, 0]] },
      csv: '1,2,3\n0,1,0\n',
      reply: { values: [b, [-1, 4, -1]], backend },
    },
  },
  mistake: { json: { x: [[1, 2]] }, problem: SHORT_X },
};

export const residual: Examples = {
  calls: {
    vectors: {
      json: { x, b: [2, 7, 14] },
      csv: 'x,b\n1,2\n2,7\n3,14\n',
      reply: { values: [0, 3, 4], normBound: 5.000000000000004, backend },
    },
  },
  mistake: { json: { x: [1, 2], b }, problem: SHORT_X },
};

const found = (rows: number[], scores: number[]): object => ({ rows: [rows], scores: [scores], backend });

export const search: Examples = {
  calls: {
    vector: { summary: 'By a vector', json: { x }, csv: 'x\n1\n2\n3\n', reply: found([2, 1, 0], [10, 4, 2]) },
    threshold: { summary: 'Scores of 3 or more', json: { x, threshold: 3 }, reply: found([2, 1], [10, 4]) },
    only: { summary: 'Only rows 0 and 2', json: { x, only: [0, 2] }, reply: found([2, 0], [10, 2]) },
    except: { summary: 'All rows except 2', json: { x, except: [2] }, reply: found([1, 0], [4, 2]) },
    byRow: {
      summary: 'By row 0 of the matrix',
      json: { x: [0], byRow: true },
      reply: found([2, 1], [1, -8]),
    },
  },
  mistake: {
    json: { x: [1, 2] },
    problem: problemOf('length_mismatch', 'a query has 2 elements and each row has 3', { vector: 'x' }),
  },
};

const CONVERGED = { converged: true, stop: 'converged', backend };
const SOLUTION = {
  x: [1, 1.9999999999999998, 3],
  residualBound: 9.42055475210266e-16,
  ...CONVERGED,
  iterations: 3,
};

const shortVector = (vector: 'b' | 'x0'): Examples['mistake'] & object => ({
  json: { [vector]: [1, 2] },
  problem: problemOf('length_mismatch', `${vector} has 2 elements and the matrix has 3 rows`, { vector }),
});

export const solve: Examples = {
  calls: {
    plain: { summary: 'A proven residual', json: { b }, csv: 'b\n2\n4\n10\n', reply: SOLUTION },
    verify: {
      summary: 'A proven error too',
      json: { b, verify: true },
      reply: { ...SOLUTION, errorBound: 3.8064789415719695e-16 },
    },
  },
  mistake: shortVector('b'),
};

export const eigenvalue: Examples = {
  calls: {
    start: {
      json: { x0: [1, -1, 1] },
      csv: 'x0\n1\n-1\n1\n',
      reply: {
        x: [0.500000628542566, -0.7071058922920087, 0.500000628542566],
        value: 5.414213562368625,
        residualBound: 0.0000035555759203455477,
        errorBound: 0.0000035555759203455477,
        ...CONVERGED,
        iterations: 16,
      },
    },
  },
  mistake: shortVector('x0'),
};

const PROFILE = 'qdot1.profile.EHjZ4rtWDSQig4XGyCFYjdYDAvwPAQAWAQA.tDevYQ2CvJbPcAIy';
export const PLAN = 'qdot1.plan.APwPAAIWAAE.sZRx0RFVQoWCavRp';
const SUM = 'qdot1.sum.EHjZ4rtWDSQig4XGyCFYjdYMsZRx0RFVQoWCavRpAKARAAbwAAIZTiA.NgTAMKlfzHJIc96y';

export const profile: Examples = {
  calls: { pair: { ...PAIR, reply: { profile: PROFILE } } },
  mistake: UNEQUAL,
};
export const sum: Examples = { calls: { pair: { ...PAIR, reply: { sum: SUM } } }, mistake: UNEQUAL };
export const combine: Examples = {
  calls: {
    plan: {
      summary: 'First: profiles give a plan',
      json: { profiles: [PROFILE], sums: [] },
      reply: { plan: PLAN },
    },
    result: {
      summary: 'Then: sums give the result',
      json: { profiles: [PROFILE], sums: [SUM] },
      reply: { result: RESULT },
    },
  },
  mistake: {
    json: { profiles: ['abc'] },
    problem: problemOf('invalid_shard', 'profiles[0]: expected a profile from /v1/shards, received "abc"'),
  },
};

export const health = replying({ status: 'ok' });

/** A few of the lines. */
export const metrics = replying(
  '# HELP qdot_running_solves Solves under way.\n# TYPE qdot_running_solves gauge\nqdot_running_solves 0\n',
);

/** From a machine with no GPU. */
export const info = replying({
  version: VERSION,
  defaultBackend: 'auto',
  backends: {
    cpu: { available: true, instructionSet: 'avx512', threads: 2 },
    cuda: {
      available: false,
      reason: 'not built',
      detail:
        'this build has no CUDA code: it was built with QDOT_CUDA=off. Build with nvcc on the PATH, or use the GPU image',
      devices: [],
      minPairs: 2 ** 24,
    },
  },
  storesMatrices: true,
  limits: {
    maxBodyBytes: 2 ** 31,
    maxTextBytes: 2 ** 28,
    maxCombineBytes: 2 ** 29,
    maxInflightBytes: 2 ** 32,
    maxMatrixMemoryBytes: 2 ** 31,
    maxDataBytes: 2 ** 36,
    maxQueuedRequests: 128,
    queueTimeoutMs: 10_000,
    minUploadBytesPerSecond: 2 ** 16,
    maxSolveMs: 240_000,
    uploadIdleMs: 10_000,
    uploadTimeoutMs: 300_000,
    maxParts: 32,
    maxPartHeaderBytes: 2 ** 14,
    maxJsonDepth: 64,
    maxJsonContainers: 2 ** 19,
    maxJsonStringBytes: 2 ** 20,
    maxJsonKeys: 4096,
    maxJsonKeyBytes: 1024,
    maxHeaderBytes: 2 ** 14,
    discardMs: 10_000,
    headersTimeoutMs: 60_000,
  },
} satisfies Info);
