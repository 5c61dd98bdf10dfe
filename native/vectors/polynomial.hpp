// Roots and minima of a polynomial on [0, 1]. In the Bernstein basis the coefficients enclose the
// values and change sign at least as often as they do, so no root can hide between samples.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>

#include "vectors/scalar.hpp"

namespace fc {

template <class T, std::size_t N>
using Polynomial = std::array<T, N>;  // lowest power first

// Even and odd powers run as two chains, which halves the latency of Horner's rule.
template <class Coefficient, std::size_t N, class T>
FC_INLINE T evaluate(const Polynomial<Coefficient, N>& p, T s) {
  const T square = s * s;
  T high = p[N - 1], low = p[N - 2];
#pragma GCC unroll 32
  for (int k = int(N) - 3; k >= 0; k -= 2) {
    high = mul_add(high, square, T(p[k]));
    if (k > 0) low = mul_add(low, square, T(p[k - 1]));
  }
  return N % 2 ? mul_add(low, s, high) : mul_add(high, s, low);
}

template <class T, std::size_t N>
FC_INLINE Polynomial<T, N - 1> derivative(const Polynomial<T, N>& p) {
  Polynomial<T, N - 1> slope;
#pragma GCC unroll 32
  for (std::size_t k = 1; k < N; ++k) slope[k - 1] = p[k] * double(k);
  return slope;
}

template <std::size_t N>
constexpr Polynomial<double, N> inverse_binomials() {
  Polynomial<double, N> weights{};
  double binomial = 1;
  for (std::size_t k = 0; k < N; ++k) {
    weights[k] = 1 / binomial;
    binomial = binomial * double(N - 1 - k) / double(k + 1);
  }
  return weights;
}

template <class T, std::size_t N>
FC_INLINE Polynomial<T, N> bernstein(const Polynomial<T, N>& p) {
  constexpr auto weights = inverse_binomials<N>();
  Polynomial<T, N> b;
#pragma GCC unroll 32
  for (std::size_t k = 0; k < N; ++k) b[k] = p[k] * weights[k];
#pragma GCC unroll 32
  for (std::size_t pass = 1; pass < N; ++pass)
#pragma GCC unroll 32
    for (std::size_t k = N - 1; k >= pass; --k) b[k] = b[k] + b[k - 1];
  return b;
}

// The one root in [low, high], where p falls through zero: Halley's method inside a bracket.
template <class T, std::size_t N, class Active>
FC_INLINE T falling_root(const Polynomial<T, N>& p, T low, T high, T s, Active active) {
  const auto first = derivative(p);
  const auto second = derivative(first);
  for (int iteration = 0; iteration < 100 && any(active); ++iteration) {
    const T value = evaluate(p, s), slope = evaluate(first, s);
    const T bend = value * evaluate(second, s), square = slope * slope;
    const T next = s - value * slope / mul_add(bend, T(-0.5), square);
    const auto passed = value < T(0.0);
    low = select(passed, low, s);
    high = select(passed, s, high);
    const auto inside = both(low <= next, next <= high);
    // Convergence is cubic: a correction of 5e-4 leaves an error near 1e-10 of the step. The
    // correction is also small where the slope vanishes far from a root, but `bend` is not.
    const auto converged = both(both(inside, abs(next - s) <= T(5e-4)), abs(bend) <= square * 1e-3);
    s = select(active, select(inside, next, (low + high) * 0.5), s);
    active = both(active, !converged);
  }
  return s;
}

// Part of a polynomial, as Bernstein coefficients on [low, high].
template <std::size_t N>
struct Arc {
  Polynomial<double, N> hull;
  double low = 0, high = 1;

  bool tiny() const { return high - low < 1e-13; }
  double middle() const { return 0.5 * (low + high); }

  std::array<Arc, 2> halves() const {
    Arc left{{}, low, middle()}, right{hull, middle(), high};
#pragma GCC unroll 32
    for (std::size_t pass = 0; pass < N; ++pass) {
      left.hull[pass] = right.hull[0];
#pragma GCC unroll 32
      for (std::size_t k = 0; k + pass + 1 < N; ++k)
        right.hull[k] = 0.5 * (right.hull[k] + right.hull[k + 1]);
    }
    return {left, right};
  }
};

constexpr double no_root = 2.0;

// Where p first turns negative on the arc, given that it does not start so.
template <std::size_t N>
double first_root(const Polynomial<double, N>& p, const Arc<N>& arc) {
  const auto negative = [](double b) { return b < 0; };
  const auto first = std::find_if(arc.hull.begin(), arc.hull.end(), negative);
  if (first == arc.hull.end()) return no_root;
  if (std::all_of(first, arc.hull.end(), negative))
    return falling_root(p, arc.low, arc.high, arc.middle(), true);
  if (arc.tiny()) return no_root;  // p only touches zero
  const auto halves = arc.halves();
  const double root = first_root(p, halves[0]);
  return root < no_root ? root : first_root(p, halves[1]);
}

// The smaller of `least` and the minimum of p on the arc.
template <std::size_t N>
double minimum(const Polynomial<double, N>& p, const Arc<N>& arc, double least) {
  const auto& b = arc.hull;
  least = std::min({least, b.front(), b.back()});
  const auto lowest = std::min_element(b.begin(), b.end());
  if (!(*lowest < least - 1e-15 * abs(least)) || arc.high - arc.low < 1e-8) return least;
  if (std::is_sorted(b.begin(), lowest + 1, std::greater<>()) && std::is_sorted(lowest, b.end())) {
    auto descent = derivative(p);
    for (double& coefficient : descent) coefficient = -coefficient;
    const double guess = arc.low + (arc.high - arc.low) * double(lowest - b.begin()) / (N - 1);
    return std::min(least, evaluate(p, falling_root(descent, arc.low, arc.high, guess, true)));
  }
  const auto halves = arc.halves();
  return minimum(p, halves[1], minimum(p, halves[0], least));
}

}  // namespace fc
