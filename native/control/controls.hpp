// The controls of a batch, in one of two bases. Plain data, as in lane/batch.hpp.
#pragma once

#include <cstdint>

namespace fc {

struct Controls {
  int inputs, terms;
  std::int64_t pieces;  // none in the Fourier basis

  // Fourier: [lane][input][a0, a1, b1, ...]
  // Piecewise: [row][piece][input][power of the time since its knot]
  const double* coefficients;
  const double* omega;       // [lane]
  const double* knots;       // [row][piece]: where each begins, in order; infinite if it is unused
  const std::int64_t* rows;  // [lane]

  bool is_piecewise() const { return pieces > 0; }
};

}  // namespace fc
