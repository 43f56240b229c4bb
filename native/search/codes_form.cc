#include "search/codes_form.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <stdexcept>

#include "search/host_sources.h"
#include "search/origin.h"

namespace qdot::search {
namespace {

// With fewer rows, narrowing a query costs about as much as scoring them all.
constexpr uint64_t kFewestRows = 2 * kGroupRows;
// The mean of this many rows leaves about 0.2% more across the centre than the mean of all.
constexpr uint64_t kSampledRows = 256;
constexpr uint64_t kChunkBytes = 1 << 17;
constexpr double kGreatestNorm = 0x1p30;

SearchRows shapeOf(uint64_t rows, uint64_t columns) {
  return {nullptr, rows, (columns + kQuadColumns - 1) / kQuadColumns};
}

// The top 16 bits of a float that is not below the nearest one to `value`.
uint32_t topBitsRoundedUp(double value) {
  return (std::bit_cast<uint32_t>(static_cast<float>(value)) + 0xffff) >> 16;
}

}  // namespace

Measures measure(const cpu::Kernels& kernels, Vector vector, uint64_t columns) {
  const cpu::Scale scale = kernels.anchored.measure(vector, columns);
  const double grain = cpu::grainOf(scale);
  return {sharpened(kernels.anchored.enclose({vector, vector, columns}), grain * grain), scale};
}

float normInUnit(const Split& split, int unitExponent) {
  const double norm = std::ldexp(split.norm, split.exponent - unitExponent);
  return norm <= kGreatestNorm ? static_cast<float>(norm) : std::numeric_limits<float>::quiet_NaN();
}

uint64_t CodesForm::bytesFor(Elements elements, Origin origin) {
  const uint64_t rows = elements.rows, columns = elements.columns;
  if (rows < kFewestRows || columns > kMaxFormColumns) return 0;
  const SearchRows shape = shapeOf(rows, columns);
  return shape.groupCount() * shape.groupBytes() + rows * (sizeof(Enclosure) + sizeof(cpu::Scale)) +
         (columns + kPadding + (origin == Origin::zero ? 0 : columns)) * sizeof(double);
}

CodesForm::CodesForm(const matrix::Matrix& matrix, Origin origin)
    : host_(matrix.host),
      elements_(matrix.elements),
      kernels_(kernelsOf(*host_)),
      isShifted_(origin == Origin::amongRows),
      memory_(bytesFor(elements_, origin) ? bytesFor(elements_, origin)
                                          : throw std::invalid_argument("this shape has no codes")),
      squares_(reinterpret_cast<Enclosure*>(memory_.data() + rows().groupCount() * rows().groupBytes())),
      scales_(reinterpret_cast<cpu::Scale*>(squares_ + elements_.rows)) {}

std::shared_ptr<CandidateSource> CodesForm::sourceOn(const std::shared_ptr<Backend>& backend) {
  return sources_.on(backend, [&]() -> std::shared_ptr<CandidateSource> {
    if (auto onDevice = backend->holdForSearch(rows())) return onDevice;
    return std::make_shared<HostScan>(rows(), *kernels_.scan, host_->pool().size());
  });
}

Split CodesForm::split(Vector vector, int largestCode, double* across, int8_t* codes) const {
  return kernels_.elements->split(lessOrigin(vector, across), elements_.columns, centre_.data(), largestCode,
                                  across, codes);
}

Vector CodesForm::lessOrigin(Vector vector, double* room) const {
  if (!isShifted_) return vector;
  kernels_.elements->subtract(vector, vectorOf(origin_.data()), elements_.columns, room, nullptr);
  return vectorOf(room);
}

SearchRows CodesForm::rows() const {
  SearchRows rows = shapeOf(elements_.rows, elements_.columns);
  rows.groups = memory_.data();
  return rows;
}

bool CodesForm::buildMore(Deadline deadline) {
  cpu::ThreadPool& pool = host_->pool();
  // In the pool for its floating-point settings.
  if (centre_.empty()) pool.run(1, [this] { chooseCentreAndUnit(); });
  const uint64_t groups = rows().groupCount(), perChunk = kChunkBytes / rows().groupBytes() + 1;
  return workUntil(deadline, pool, nextChunk_, (groups + perChunk - 1) / perChunk, [&](uint64_t chunk) {
    buildGroups(chunk * perChunk, std::min(groups, (chunk + 1) * perChunk));
  });
}

// Any origin, centre and unit give true bounds. These give narrow ones, whatever a few rows may be.
void CodesForm::chooseCentreAndUnit() {
  if (isShifted_) origin_ = originAmong(elements_);
  const uint64_t columns = elements_.columns, sampled = std::min(kSampledRows, elements_.rows / 2);
  const std::vector<double> zeros(columns + kPadding);
  std::vector<double> sum(columns), direction(columns + kPadding);
  std::vector<int8_t> unread(columns + kPadding);
  // With a centre of zeros, all of a vector is across it.
  const auto normalize = [&](Vector vector) {
    return kernels_.elements->split(vector, columns, zeros.data(), kLargestCode, direction.data(),
                                    unread.data());
  };

  std::vector<int> exponents;
  for (uint64_t index = 0; index < sampled; index++) {
    const Vector row = elements_.row((2 * index + 1) * elements_.rows / (2 * sampled));
    const Split split = normalize(lessOrigin(row, direction.data()));
    if (split.norm != 0) exponents.push_back(split.exponent + std::ilogb(split.norm));
    for (uint64_t column = 0; column < columns; column++) sum[column] += direction[column];
  }
  std::sort(exponents.begin(), exponents.end());
  if (!exponents.empty()) unitExponent_ = exponents[exponents.size() / 2];
  if (normalize(vectorOf(sum.data())).norm == 0) direction[0] = 1;
  centre_ = std::move(direction);
}

void CodesForm::buildGroups(uint64_t first, uint64_t end) {
  const uint64_t columns = elements_.columns, quads = rows().quads, groupBytes = rows().groupBytes();
  std::vector<double> across(columns + kPadding);
  std::vector<int8_t> codes(columns + kPadding);
  for (uint64_t row = first * kGroupRows; row < std::min(end * kGroupRows, elements_.rows); row++) {
    const Vector elements = elements_.row(row);
    const Measures measures = measure(*kernels_.sums, elements, columns);
    squares_[row] = measures.squares;
    scales_[row] = measures.scale;
    const Split split = this->split(elements, kLargestCode, across.data(), codes.data());

    std::byte* const group = memory_.data() + row / kGroupRows * groupBytes;
    const uint64_t lane = row % kGroupRows;
    auto& head = *reinterpret_cast<GroupHead*>(group);
    head.offCentre[lane] = static_cast<float>(std::max(1 - split.along, 0.0));
    head.norm[lane] = normInUnit(split, unitExponent_);
    head.step[lane] = split.step;
    head.droppedAndKept[lane] = topBitsRoundedUp(std::sqrt(split.droppedSquared)) << 16 |
                                topBitsRoundedUp(std::sqrt(split.codesSquared) * split.step);
    const int8_t* const from = codes.data();
    for (uint64_t quad = 0; quad < quads; quad++) {
      uint32_t four;
      std::memcpy(&four, from + quad * kQuadColumns, sizeof four);
      four ^= kCodeBias * 0x01010101u;
      std::memcpy(group + sizeof(GroupHead) + quad * kQuadBytes + lane * kQuadColumns, &four, sizeof four);
    }
  }
}

}  // namespace qdot::search
