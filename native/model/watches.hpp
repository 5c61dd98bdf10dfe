// How far the argument of a function may move in one step. The rule behind all kinds: no factor
// may grow by more than about e^8 in a step, so that a pulse cannot rise from below the tolerance
// and fall back unseen; and no step reaches a point where a function is singular.
#pragma once

#include <algorithm>

#include "model/equations.hpp"
#include "vectors/scalar.hpp"

namespace fc {

constexpr double unlimited = 1e300;

// `peak` is the largest that the argument has been. symbolic/watches.py gives the two limits.
template <class T>
FC_INLINE T room(Watch kind, T argument, T first, T second, T peak) {
  const T size = abs(argument);
  switch (kind) {
    case Watch::angle:
      return 2.0;
    case Watch::bend:
      return max(size * 0.5, T(1.0));
    case Watch::growth:  // far down, half of the way to e^-80
      return max(argument * -0.5 - 40.0, T(8.0));
    case Watch::pole:
      return size * 0.7;
    case Watch::root:
      return select(size <= first, first * 2.0, size * 0.7);
    case Watch::power: {
      T underflows = second * second * second;
      for (int i = 0; i < 3; ++i) underflows = underflows * underflows;
      return max(size * first, max(second * peak, underflows) - size);
    }
    default:
      return unlimited;
  }
}

// Whether a root's base is negative by more than the error of the motion that took it there.
template <class T>
FC_INLINE auto has_left_domain(T base, T band, T peak, double tolerance) {
  return base < band * -4.0 - peak * (10 * tolerance);
}

// A friction's limit counts as negative below minus this share of its size: far beyond the error
// with which it may touch zero.
constexpr double negative_share(double tolerance) { return std::max(1e-6, 100 * tolerance); }

// A base or a limit may be negative for this share of the horizon, just after a switch that was a
// bit early.
constexpr double domain_grace = 1e-7;

}  // namespace fc
