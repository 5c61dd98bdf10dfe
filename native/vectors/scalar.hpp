// The operations of simd.hpp for one double, so that one template serves both.
#pragma once

#include <cmath>

#define FC_EXPORT extern "C" __attribute__((visibility("default")))
#ifdef FC_DRAFT  // a build that is quick to compile; 1 for loose tolerances, else 0
#define FC_INLINE inline
#else
#define FC_INLINE inline __attribute__((always_inline))
#endif

namespace fc {

FC_INLINE double mul_add(double a, double b, double c) {
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA)
  return std::fma(a, b, c);
#else
  return a * b + c;
#endif
}
FC_INLINE double select(bool mask, double a, double b) { return mask ? a : b; }
FC_INLINE double abs(double a) { return std::fabs(a); }
FC_INLINE double min(double a, double b) { return a < b ? a : b; }
FC_INLINE double max(double a, double b) { return b < a ? a : b; }
FC_INLINE bool any(bool mask) { return mask; }
FC_INLINE bool both(bool a, bool b) { return a && b; }

template <class Visit>
FC_INLINE void for_each_lane(unsigned bits, Visit&& visit) {
  for (; bits; bits &= bits - 1) visit(__builtin_ctz(bits));
}

}  // namespace fc
