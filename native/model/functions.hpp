// The functions that generated code calls, for plain and for noisy numbers.
#pragma once

#include "model/equations.hpp"
#include "vectors/portable.hpp"

namespace fc {

#define FC_ELEMENTARY(name)                                   \
  using std::name;                                            \
  inline Noisy name(Noisy a) {                                \
    return through(a, [](double x) { return std::name(x); }); \
  }
FC_ELEMENTARY(tan)
FC_ELEMENTARY(exp)
FC_ELEMENTARY(log)
FC_ELEMENTARY(erf)
FC_ELEMENTARY(sinh)
FC_ELEMENTARY(cosh)
FC_ELEMENTARY(tanh)
FC_ELEMENTARY(asin)
FC_ELEMENTARY(acos)
FC_ELEMENTARY(atan)
FC_ELEMENTARY(asinh)
FC_ELEMENTARY(acosh)
FC_ELEMENTARY(atanh)
#undef FC_ELEMENTARY

using std::fabs, std::pow;
inline double sin(double a) { return portable::sin_cos(a).sine; }
inline double cos(double a) { return portable::sin_cos(a).cosine; }
inline Noisy sin(Noisy a) { return rounded(sin(a.value), a.error); }
inline Noisy cos(Noisy a) { return rounded(cos(a.value), a.error); }
inline Noisy fabs(Noisy a) { return {std::fabs(a.value), a.error}; }
inline Noisy pow(Noisy a, Noisy b) {
  return through(a, [&](double x) { return std::pow(x, b.value); });
}

inline double is(int mode, int wanted) { return mode == wanted; }
inline double is_not(int mode, int unwanted) { return mode != unwanted; }
inline double parity(int integer) { return integer % 2 ? -1 : 1; }
inline bool is_set(double condition) { return condition > 0.5; }
inline bool is_set(Noisy condition) { return is_set(condition.value); }
inline double fractional(double a) { return a != std::floor(a); }
inline double fractional(Noisy a) { return fractional(a.value); }
inline double larger(double a, double b) { return b < a ? a : b; }
inline Noisy larger(Noisy a, Noisy b) { return b.value < a.value ? a : b; }
inline double sign(double a) { return (a > 0) - (a < 0); }
inline double heaviside(double a, double at_zero) { return a == 0 ? at_zero : a > 0; }

template <class Number>
Number power(Number base, int exponent) {
  if (exponent == 1) return base;
  return exponent % 2 ? base * power(base * base, exponent / 2) : power(base * base, exponent / 2);
}

// A base that is zero but for rounding gives zero, so that a flow through an orifice ends. So does
// a negative one: whether that has really left the domain is for its watch to say.
inline double root(double base, double exponent, double band) {
  if (exponent > 0 && (std::fabs(base) <= band || (base < 0 && fractional(exponent)))) return 0;
  if (exponent == 0.5) return std::sqrt(base);
  return exponent == 1.5 ? base * std::sqrt(base) : std::pow(base, exponent);
}

inline Noisy root(Noisy base, Noisy exponent, Noisy band) {
  return through(base, [&](double x) { return root(x, exponent.value, band.value); });
}

// A table's derivative of the given order, where no step depends on it.
inline double lookup(const Table& table, int order, double x) {
  const int index = table.piece_at(x);
  const Piece& piece = table.pieces[index];
  if (table.strict && (index == 0 || index == table.count - 1) &&
      std::fabs(x - piece[origin]) > 4 * rounding * std::fabs(x))
    return NAN;
  double total = 0;
  for (int degree = 3; degree >= order; --degree) {
    double coefficient = piece[first_coefficient + degree];
    for (int i = 0; i < order; ++i) coefficient *= degree - i;
    total = total * (x - piece[origin]) + coefficient;
  }
  return total;
}

}  // namespace fc
