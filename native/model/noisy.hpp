// A number with a bound on its error. Whether something "is zero" is always decided by this bound,
// which has the units of the number itself, and never by a fixed threshold.
#pragma once

#include <cfloat>
#include <cmath>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__ || FLT_EVAL_METHOD != 0
#error "the engines need IEEE doubles; take fast-math and x87 flags out of CXX and CXXFLAGS"
#endif

namespace fc {

constexpr double rounding = 4.5e-16;  // of one operation, with room to spare

struct Noisy {
  double value = 0, error = 0;

  Noisy() = default;
  Noisy(double exact) : value(exact) {}
  Noisy(double estimate, double bound) : value(estimate), error(bound) {}

  bool positive() const { return value > error; }
  bool negative() const { return value < -error; }
  bool nonzero() const { return std::fabs(value) > error; }
};

inline Noisy rounded(double value, double error) {
  return {value, error + rounding * std::fabs(value)};
}

inline Noisy operator-(Noisy a) { return {-a.value, a.error}; }
inline Noisy operator+(Noisy a, Noisy b) { return rounded(a.value + b.value, a.error + b.error); }
inline Noisy operator-(Noisy a, Noisy b) { return rounded(a.value - b.value, a.error + b.error); }
inline Noisy operator*(Noisy a, Noisy b) {
  return rounded(a.value * b.value,
                 (std::fabs(a.value) + a.error) * b.error + std::fabs(b.value) * a.error);
}
inline Noisy operator/(Noisy a, Noisy b) {
  const double inverse = 1 / b.value, ratio = a.value * inverse;
  return rounded(ratio, (a.error + std::fabs(ratio) * b.error) * std::fabs(inverse));
}

// The error is what the argument's own error does, to whichever side the function is defined.
template <class Function>
Noisy through(Noisy a, Function f) {
  const double value = f(a.value);
  if (a.error == 0) return rounded(value, 0);
  const double above = std::fabs(f(a.value + a.error) - value);
  return rounded(value, std::isfinite(above) ? above : std::fabs(f(a.value - a.error) - value));
}

}  // namespace fc
