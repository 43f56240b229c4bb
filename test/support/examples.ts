// Small requests and their replies, which the tests of several routes share.

export const EXAMPLE_REQUEST = { x: [3, 0.001, 0], y: [5, 0.002, 7], tolerance: 0.01 };

export const EXAMPLE_RESULT = {
  value: 15,
  errorBound: 0.01563262939453125,
  toleranceMet: true,
  n: 3,
  selection: 'budget',
  backend: 'cpu',
  rounds: 1,
  precisions: { zero: 1, perforated: 1, half: 1, single: 0, double: 0, quad: 0 },
  bins: [
    { exponent: 3, count: 1, precision: 'half', errorBound: 0.015625 },
    { exponent: -19, count: 1, precision: 'perforated', errorBound: 0.00000762939453125 },
  ],
};

export const EXAMPLE_MATRIX = {
  id: 'deb421ed8c6470346a3244e15213ae7d19d840735f59c858fb091bbcec7ca665',
  rows: 2,
  columns: 3,
  dtype: 'float64',
  layout: 'dense',
};

export const EXAMPLE_PRODUCT = {
  values: [-1, 0.5],
  errorBounds: [0, 0],
  toleranceMet: true,
  rowsByBits: { 16: 0, 32: 0, 64: 2 },
  backend: 'cpu',
};

export const EXAMPLE_MATRIX_DOTS = {
  values: [
    [-1, 0.5],
    [2, 5],
  ],
  backend: 'cpu',
};
export const EXAMPLE_RESIDUAL = {
  values: [3, 4],
  normBound: 5.000000000000004,
  backend: 'cpu',
};

export const EXAMPLE_EIGENPAIR = {
  x: [0.500000628542566, -0.7071058922920087, 0.500000628542566],
  value: 5.414213562368625,
  residualBound: 0.0000035555759203455477,
  errorBound: 0.0000035555759203455477,
  converged: true,
  stop: 'converged',
  iterations: 16,
  backend: 'cpu',
};

export const EXAMPLE_SYSTEM = [
  [4, -1, 0],
  [-1, 4, -1],
  [0, -1, 4],
];

export const EXAMPLE_SOLUTION = {
  x: [1, 1.9999999999999998, 3],
  residualBound: 9.42055475210266e-16,
  converged: true,
  stop: 'converged',
  iterations: 3,
  backend: 'cpu',
};
