// The textbook's sparse product, with its rows shared among threads.

template <class Real>
void multiply(int rows, const int* starts, const int* columns, const Real* values, const Real* x, Real* y,
              int threads) {
#pragma omp parallel for schedule(dynamic, 4096) num_threads(threads)
  for (int row = 0; row < rows; row++) {
    Real sum = 0;
    for (int at = starts[row]; at < starts[row + 1]; at++) sum += values[at] * x[columns[at]];
    y[row] = sum;
  }
}

extern "C" void plainCsr(int isFloat32, int rows, int* starts, int* columns, void* values, void* x, void* y,
                         int threads) {
  if (isFloat32) return multiply(rows, starts, columns, (float*)values, (float*)x, (float*)y, threads);
  multiply(rows, starts, columns, (double*)values, (double*)x, (double*)y, threads);
}
