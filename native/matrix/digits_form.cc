#include "matrix/digits_form.h"

#include <algorithm>

namespace qdot::matrix {

DigitsForm::Layout::Layout(Elements shape)
    : stride((shape.columns + kRowAlignment - 1) / kRowAlignment * kRowAlignment),
      planeBytes((shape.rows * stride + kDigitPadding) * sizeof(int16_t)) {
  const Dtype dtype = shape.data.dtype;
  const uint64_t rows = shape.rows, columns = shape.columns;
  // A form has to be narrower than the elements, and short rows leave no room for one.
  for (const Width width : {Width::bits16, Width::bits32}) {
    const auto planes = static_cast<uint64_t>(width);
    const uint64_t needed = planes * planeBytes + rows * sizeof(RowNorms);
    if (planes * sizeof(int16_t) >= bytesPer(dtype) || needed > rows * columns * bytesPer(dtype)) break;
    widest = width;
    bytes = needed;
  }
  scalesAt = bytes;
  if (bytes + rows * sizeof(cpu::Scale) <= rows * columns * bytesPer(dtype))
    bytes += rows * sizeof(cpu::Scale);
}

DigitsForm::DigitsForm(const Matrix& matrix)
    : host_(matrix.host),
      elements_(matrix.elements),
      layout_(elements_),
      derived_(layout_.bytes),
      measure_(host_->kernels().anchored.measure),
      scales_(layout_.bytes > layout_.scalesAt
                  ? reinterpret_cast<cpu::Scale*>(derived_.data() + layout_.scalesAt)
                  : nullptr) {}

bool DigitsForm::buildMore(Deadline deadline) {
  if (layout_.bytes == 0) return true;
  // A long chunk takes a few milliseconds, and keeps the threads off each other's fresh huge pages.
  const uint64_t chunkElements = std::clamp<uint64_t>(rows() * columns() / 16, 1 << 14, 1 << 20);
  const uint64_t perChunk = chunkElements / columns() + 1;
  return workUntil(deadline, host_->pool(), nextChunk_, (rows() - 1) / perChunk + 1, [&](uint64_t chunk) {
    for (uint64_t row = chunk * perChunk; row < std::min(rows(), (chunk + 1) * perChunk); row++)
      deriveRow(row);
  });
}

uint64_t DigitsForm::firstRowOfZeros(uint64_t first, uint64_t end) const {
  if (!hasRowOfZeros_) return end;
  while (first < end && !isZero(scale(first))) first++;
  return first;
}

int16_t* DigitsForm::plane(int index) const {
  if (index >= static_cast<int>(layout_.widest)) return nullptr;
  return reinterpret_cast<int16_t*>(derived_.data() + index * layout_.planeBytes);
}

RowNorms* DigitsForm::allNorms() const {
  return reinterpret_cast<RowNorms*>(derived_.data() + static_cast<int>(layout_.widest) * layout_.planeBytes);
}

void DigitsForm::deriveRow(uint64_t index) {
  const cpu::Scale scale = measure_(row(index), columns());
  if (isZero(scale)) hasRowOfZeros_ = true;
  if (scales_) scales_[index] = scale;
  if (layout_.widest == Width::none) return;
  const uint64_t first = index * layout_.stride;
  allNorms()[index] = *narrow(row(index), columns(), plane(0) + first, plane(1) ? plane(1) + first : nullptr);
}

}  // namespace qdot::matrix
