// A period of a trigonometric polynomial, cut into cells. In each, a Taylor polynomial equals it to
// rounding, so that its roots and extremes can be found exactly.
#pragma once

#include <cmath>
#include <vector>

#include "vectors/polynomial.hpp"
#include "vectors/portable.hpp"

namespace fc {

class FourierCells {
 protected:
  // A cell is pi/4 of the top harmonic's phase, and (pi/4)^16 / 16! is 1e-15.
  static constexpr int terms = 16;
  static constexpr double two_pi = 6.283185307179586;
  using Local = Polynomial<double, terms>;

  explicit FourierCells(int harmonics)
      : harmonics_(harmonics), cells_(8 * harmonics), width_(two_pi / cells_) {
    for (int i = 0; i < cells_; ++i) {
      const auto [sine, cosine] = portable::sin_cos(width_ * i);
      sine_.push_back(sine);
      cosine_.push_back(cosine);
    }
    for (int n = 1; n <= harmonics; ++n) {
      Local term{1.0};
      for (int k = 1; k < terms; ++k) term[k] = term[k - 1] * n * width_ / (k % 2 ? k : -k);
      powers_.push_back(term);
    }
  }

  // The ends of an interval of phase, counted in cells; at most one period apart.
  std::array<double, 2> positions(double from, double to) const {
    if (to - from >= two_pi) return {0, double(cells_)};
    const double first = (from - two_pi * std::floor(from / two_pi)) / width_;
    return {first, first + (to - from) / width_};
  }

  // Of sign * series, without its mean. `series` is a0, a1, b1, ...
  Local expand(const double* series, double sign, int cell) const {
    Local p{};
    for (int n = 1, index = 0; n <= harmonics_; ++n) {
      index = wrap(index + cell);
      const double a = sign * series[2 * n - 1], b = sign * series[2 * n];
      const double even = a * cosine_[index] + b * sine_[index];
      const double odd = b * cosine_[index] - a * sine_[index];
#pragma GCC unroll 8
      for (int k = 0; k < terms; k += 2) {
        p[k] += even * powers_[n - 1][k];
        p[k + 1] += odd * powers_[n - 1][k + 1];
      }
    }
    return p;
  }

  // Maps [low, high] onto [0, 1].
  template <std::size_t N>
  static void restrict(Polynomial<double, N>& p, double low, double high) {
    for (int pass = 0; pass < int(N) - 1; ++pass)
      for (int k = N - 2; k >= pass; --k) p[k] += low * p[k + 1];
    double scale = 1;
    for (double& coefficient : p) {
      coefficient *= scale;
      scale *= high - low;
    }
  }

  int wrap(int index) const { return index >= cells_ ? index - cells_ : index; }

  int harmonics_, cells_;
  double width_;
  std::vector<double> cosine_, sine_;
  std::vector<Local> powers_;  // the series of cos + sin of harmonic n across one cell
};

}  // namespace fc
