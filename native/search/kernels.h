#pragma once

// The boundary between the search and the code that is built once per instruction set.

#include <cstddef>
#include <cstdint>

#include "core/candidate_source.h"
#include "core/pairs.h"
#include "core/search_rows.h"
#include "cpu/cpu_backend.h"

namespace qdot::search {

// Longer rows have no 8-bit form. The proof's margins count on that.
constexpr uint64_t kMaxFormColumns = uint64_t{1} << 20;
// Buffers of doubles and of codes are this many elements longer than a row, for a last whole vector.
constexpr uint64_t kPadding = 8;

inline Vector vectorOf(const double* numbers) {
  return {reinterpret_cast<const std::byte*>(numbers), Dtype::float64};
}

// A vector over its norm, split along a centre and across it. All is 0 for a zero vector but `step`.
struct Split {
  // The vector's norm is norm · 2^exponent.
  double norm;
  int exponent;
  double along;
  float step;
  // The squared norms of the part across, of what its codes drop, and of the codes.
  double acrossSquared, droppedSquared, codesSquared;
};

// The kernels that work in float64.
struct ElementKernels {
  // Leaves the part across of a finite vector in `across`, and its codes in `codes`. `centre` is padded with
  // zeros. The vector may itself be `across`.
  Split (*split)(Vector vector, uint64_t columns, const double* centre, int largestCode, double* across,
                 int8_t* codes);
  // Writes a − b, rounded, and unless `lost` is null what that loses, which is NaN after an overflow. Gives
  // whether nothing is lost.
  bool (*subtract)(Vector a, Vector b, uint64_t size, double* rounded, double* lost);
  // Writes the correctly rounded score of each row, or NaN where the enclosures do not decide it, and gives
  // whether all are decided. `scores` has room for whole vectors. dot reads no squares.
  bool (*roundScores)(Metric metric, const cpu::EnclosedRows& products, const cpu::EnclosedRows& rowSquares,
                      const Enclosure& querySquares, int count, double* scores);
};

// A scan takes up to this many queries, and this many groups at a time.
constexpr int kMaxPanelQueries = 8, kMaxTileGroups = 3;
// The most rows that a scan can be asked to collect for a query before it returns.
constexpr uint32_t kMaxEnough = 256;

struct AllowedGroup {
  const std::byte* data;
  uint64_t firstRow;
  // A bit for each row.
  uint32_t allowed;
};

// Queries that are scanned together, and the rows found for each.
struct Panel {
  Metric metric;
  uint64_t quads;
  const NarrowQuery* queries;
  // A power of two, up to the kernel's `panelQueries`.
  int queryCount;
  float thresholds[kMaxPanelQueries];
  uint32_t foundCounts[kMaxPanelQueries];
  Candidate found[kMaxPanelQueries][kMaxEnough + kMaxTileGroups * kGroupRows];
};

struct ScanKernel {
  int largestQueryCode, panelQueries;
  // Adds the allowed rows whose upper end is not below the threshold to `found`, until a query has `enough`.
  // Gives the number of groups done. 2 · kMaxTileGroups more groups, with no row allowed, follow the last.
  size_t (*scan)(Panel& panel, const AllowedGroup* groups, size_t count, uint32_t enough);
};

struct Kernels {
  const cpu::Kernels* sums;
  const ElementKernels* elements;
  const ScanKernel* scan;
};

Kernels kernelsOf(const cpu::CpuBackend& host);

extern const ElementKernels kAvx512Elements, kAvx2Elements, kPortableElements;
extern const ScanKernel kVnniScan, kAvx512Scan, kAvx2Scan, kArmDotScan, kPortableScan;

}  // namespace qdot::search
