#include <algorithm>
#include <cfloat>
#include <cmath>
#include <utility>

#include "core/hard_sparse.h"
#include "core/rounding.h"
#include "solver/iteration.h"
#include "test/cuda_checks.h"

namespace qdot::test {
namespace {

using Numbers = std::vector<double>;

// HPCCG's matrix on a cube: 27 on the diagonal, and −1 for each neighbour.
struct Hpccg {
  explicit Hpccg(int side) : size(side * side * side) {
    for (int row = 0; row < size; row++) {
      for (int near = 0; near < 27; near++) {
        const int x = row % side + near % 3 - 1, y = row / side % side + near / 3 % 3 - 1,
                  z = row / side / side + near / 9 - 1;
        if (std::min({x, y, z}) < 0 || std::max({x, y, z}) >= side) continue;
        columns.push_back((z * side + y) * side + x);
        values.push_back(near == 13 ? 27 : -1);
      }
      rowStarts.push_back(columns.size());
    }
  }

  Elements elements() const {
    const auto rows = static_cast<uint64_t>(size);
    return {{reinterpret_cast<const std::byte*>(values.data()), Dtype::float64},
            rows,
            rows,
            rowStarts.data(),
            columns.data()};
  }

  int size;
  Numbers values;
  std::vector<uint32_t> rowStarts{0}, columns;
};

// A square dense matrix with only a first row, whose product with x is `expected`.
void expectRow(BareDevice& device, Numbers row, const Numbers& x, std::optional<double> expected) {
  const uint64_t size = x.size();
  row.resize(size * size);
  const auto rows =
      device.holdSparse({{reinterpret_cast<const std::byte*>(row.data()), Dtype::float64}, size, size});
  const auto workspace = rows->openWorkspace();
  workspace->write(Slot::p, x.data());
  expect(workspace->multiply(false).has_value() == expected.has_value(), "a row's overflow was misjudged");
  Numbers q(size);
  workspace->read(Slot::q, q.data());
  expect(!expected || q[0] == *expected, "wrong sum of a single row");
}

// After a fault, the same copy of the matrix must be right if it answers.
struct SparseRequest {
  bool runOn(BareDevice& device) const {
    const auto rows = device.holdSparse(matrix.elements());
    const auto answers = [&] {
      return finishes([&] {
        expect(!matrix.faultOfProducts(*rows), "wrong product after a fault");
        expect(!matrix.faultOfSteps(*rows->openWorkspace()), "wrong step after a fault");
      });
    };
    if (answers()) return true;
    finishes([&] { expect(!matrix.faultOfProducts(*rows), "wrong product after a fault"); });
    return false;
  }

  HardSparse matrix{12, 1};
};

}  // namespace

void checkSparse() {
  // The last has two windows of rows, more slices than warps, and vectors longer than a chunk.
  for (const auto& [size, seed] : {std::pair{7, 1}, {64, 2}, {301, 3}, {700, 4}, {4'300, 5}}) {
    simulator::reset({.memoryBytes = 4 * kSmallMemory, .seed = static_cast<uint64_t>(seed)});
    BareDevice device;
    const HardSparse matrix(size, seed);
    const auto rows = device.holdSparse(matrix.elements());
    auto fault = matrix.faultOfProducts(*rows);
    if (!fault) fault = matrix.faultOfSteps(*rows->openWorkspace());
    expect(!fault, fault.value_or(""));
  }
  BareDevice device;
  expectRow(device, {DBL_MAX, -DBL_MAX, 3}, {DBL_MAX, DBL_MAX, 1}, 3);
  expectRow(device, {DBL_MAX, 0x1p970, -1}, {1, 1, 1}, DBL_MAX);
  expectRow(device, {DBL_MAX, 0x1p970, 0}, {1, 1, 1}, std::nullopt);
  expectRow(device, {DBL_MAX, 0, 0}, {-DBL_MAX, 0, 0}, std::nullopt);
  expectRow(device, {DBL_TRUE_MIN, DBL_TRUE_MIN, 0}, {0.5, DBL_TRUE_MIN, 0}, DBL_TRUE_MIN);
  expectRow(device, {DBL_TRUE_MIN, DBL_TRUE_MIN, DBL_TRUE_MIN}, {0.4, 0.4, 0.4}, DBL_TRUE_MIN);
  // Ties, and a row beside one, that underflow leaves to the exact sum.
  expectRow(device, {1, 0x1p-53, 0x1p-500}, {1, 1, 0x1p-600}, 1 + DBL_EPSILON);
  expectRow(device, {DBL_TRUE_MIN, 0, 0}, {2.5, 0, 0}, 2 * DBL_TRUE_MIN);
  expectRow(device, {DBL_TRUE_MIN, 0, 0}, {-3.5, 0, 0}, -4 * DBL_TRUE_MIN);
  // A long row, of which only the second lane drops something: the 1 between these.
  Numbers row(320, 1);
  row[1] = -(row[1 + 4 * cuda::kSliceLanes] = 0x1p200);
  row[1 + cuda::kSliceLanes] = -(row[1 + 3 * cuda::kSliceLanes] = 0x1p100);
  expectRow(device, row, Numbers(320, 1), 316);
}

void checkSparseTraffic() {
  // A product reads all of the layout, and x once.
  const Hpccg large(48);
  const double bytes = cuda::SliceLayout(large.elements()).bytes() + large.size * sizeof(double);
  expect(bytes <= 13.0 * large.values.size(), "a product reads over 13 bytes an entry of HPCCG");

  simulator::reset({.memoryBytes = 16 * kSmallMemory});
  BareDevice device;
  const Hpccg matrix(16);
  const Numbers zeros(matrix.size), diagonal(matrix.size, 27),
      b(matrix.values.begin(), matrix.values.begin() + matrix.size);
  const auto rows = device.holdSparse(matrix.elements());
  const auto crossed = [] { return counters().bytesToDevice + counters().bytesToHost; };
  for (const bool isPowerMethod : {false, true}) {
    const uint64_t atFirst = crossed();
    const auto workspace = rows->openWorkspace();
    expect((crossed() > atFirst) != isPowerMethod, "the matrix did not cross the bus once");
    for (const bool isExact : {true, false}) {
      const auto iteration = isPowerMethod
                                 ? solver::powerMethod(*workspace, isExact)
                                 : solver::conjugateGradient(*workspace, isExact, diagonal.data(), DBL_MAX);
      iteration->start(isPowerMethod ? b.data() : zeros.data(), b.data());
      const simulator::Counters before = counters();
      double norm;
      for (uint64_t steps = 0; steps == 0;) {
        std::optional<double> dot;
        if (!isExact) {
          const auto [u, v] = iteration->nextPair();
          const auto session = workspace->open(u, v);
          Plan plan;
          for (const BinCount& bin : session->profile().bins) plan.assign(bin.exponent, Precision::single);
          dot = roundToFloat64(session->sum(plan).value()).value;
        }
        const solver::TurnOutcome outcome = iteration->advance({dot, 0, 0, Deadline::max(), {&norm, 1}});
        expect(outcome.pause == solver::Pause::turnOver, "an iteration stopped");
        steps = outcome.steps;
      }
      const uint64_t scalars = (isPowerMethod ? 7 : 3) * sizeof(cuda::StepTotals);
      const uint64_t binCounts = isExact ? 0 : 2 * (sizeof(cuda::ProfileTotals) + sizeof(cuda::SumTotals));
      expect(counters().bytesToDevice == before.bytesToDevice &&
                 counters().allocations == before.allocations &&
                 counters().bytesToHost - before.bytesToHost <= scalars + binCounts,
             "more than scalars and bin counts crossed the bus in an iteration");
    }
  }
  expect(counters().pageableBytes == 0 && counters().spinningWaits == 0,
         "a copy or a wait was of the slow kind");

  expect(
      !finishes([&] { device.holdSparse(large.elements())->openWorkspace(); }) && device.gpu.device.usable(),
      "a matrix with no room was not refused");
}

void checkSparseFaults() { expectSurvival(SparseRequest{}); }

}  // namespace qdot::test
