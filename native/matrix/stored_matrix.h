#pragma once

#include <cstdint>
#include <optional>

#include "core/narrow_rows.h"
#include "core/pages.h"
#include "core/pairs.h"
#include "cpu/thread_pool.h"
#include "matrix/narrowing.h"

namespace qdot::matrix {

// Borrowed elements in row-major order, with the narrow forms derived from them. Never changes once made.
class StoredMatrix {
 public:
  // rows ≥ 1, and columns from 1 to kMaxColumns.
  StoredMatrix(Vector elements, uint64_t rows, uint64_t columns, cpu::ThreadPool& pool);

  // What the narrow forms of such a matrix take: never more than its elements do.
  static uint64_t derivedBytes(Dtype dtype, uint64_t rows, uint64_t columns);

  // An index into all elements. Such a matrix must not be multiplied.
  std::optional<uint64_t> nonFiniteAt() const { return nonFiniteAt_; }

  uint64_t columns() const { return columns_; }
  Vector row(uint64_t index) const { return elements_.from(index * columns_); }
  Form widestForm() const { return layout_.widest; }
  // These two only where there is a form.
  const Outline& outline(uint64_t row) const { return outlines()[row]; }
  NarrowRows narrowRows() const { return {{plane(0), plane(1)}, rows_, layout_.stride}; }
  uint64_t rows() const { return rows_; }

 private:
  // The planes of digits, then the outlines.
  struct Layout {
    Layout(Dtype dtype, uint64_t rows, uint64_t columns);

    uint64_t stride, planeBytes, bytes = 0;
    Form widest = Form::none;
  };

  int16_t* plane(int index) const;
  Outline* outlines() const;
  std::optional<uint64_t> deriveRow(uint64_t index);

  const Vector elements_;
  const uint64_t rows_, columns_;
  const Layout layout_;
  const Pages derived_;
  std::optional<uint64_t> nonFiniteAt_;
};

}  // namespace qdot::matrix
