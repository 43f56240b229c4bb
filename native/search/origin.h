#pragma once

// The charges for float32 grow with the vectors' norms, so where rows lie close together and far from zero
// they would hide every distance. No distance changes if all vectors are measured from a point among the
// rows.

#include <vector>

#include "matrix/matrix.h"

namespace qdot::search {

// Whether most of a sample of rows are over 256 times as far from zero as from each other.
bool isFarFromZero(const matrix::Matrix& matrix);

// A point among the rows, whatever a few of them may be. Subtracting it from a finite vector cannot overflow.
std::vector<double> originAmong(Elements elements);

}  // namespace qdot::search
