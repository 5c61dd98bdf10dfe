// The exact range of a trigonometric polynomial over an interval of phase.
#pragma once

#include <cmath>
#include <vector>

#include "vectors/polynomial.hpp"

namespace fc {

// A grid rules out most cells by a bound on the curvature. In each other cell the series is
// replaced by a Taylor polynomial that equals it to rounding, and that is minimized exactly.
class FourierRange {
 public:
  explicit FourierRange(int harmonics)
      : harmonics_(harmonics), cells_(8 * harmonics), width_(two_pi / cells_), values_(cells_ + 1) {
    for (int i = 0; i < cells_; ++i) {
      cosine_.push_back(std::cos(width_ * i));
      sine_.push_back(std::sin(width_ * i));
    }
    for (int n = 1; n <= harmonics; ++n) {
      Local term{1.0};
      for (int k = 1; k < terms; ++k) term[k] = term[k - 1] * n * width_ / (k % 2 ? k : -k);
      powers_.push_back(term);
    }
  }

  // `series` is a0, a1, b1, ... Returns the least and greatest value for phases in [from, to].
  std::array<double, 2> operator()(const double* series, double from, double to) {
    const bool whole_period = to - from >= two_pi;
    const double first = whole_period ? 0 : (from - two_pi * std::floor(from / two_pi)) / width_;
    const double last = whole_period ? cells_ : first + (to - from) / width_;
    const double slack = sample(series);
    return {0.5 * series[0] + least(series, 1, first, last, slack),
            0.5 * series[0] - least(series, -1, first, last, slack)};
  }

 private:
  // A cell is pi/4 of the top harmonic's phase, and (pi/4)^16 / 16! is 1e-15.
  static constexpr int terms = 16;
  static constexpr double two_pi = 6.283185307179586;
  using Local = Polynomial<double, terms>;

  // Fills the grid, and returns how far the series can dip below the chord of a cell.
  double sample(const double* series) {
    for (int i = 0; i <= cells_ / 2; ++i) {
      double even = 0, odd = 0;
      for (int n = 1, index = 0; n <= harmonics_; ++n) {
        index = wrap(index + i);
        even += series[2 * n - 1] * cosine_[index];
        odd += series[2 * n] * sine_[index];
      }
      values_[i] = even + odd;
      values_[cells_ - i] = even - odd;
    }
    double curvature = 0;
    for (int n = 1; n <= harmonics_; ++n) {
      const double a = series[2 * n - 1], b = series[2 * n];
      curvature += double(n) * n * std::sqrt(a * a + b * b);
    }
    return curvature * width_ * width_ / 8;
  }

  // The minimum of sign * series between two positions, counted in cells.
  double least(const double* series, double sign, double first, double last, double slack) const {
    const auto value = [&](int node) {
      return sign * values_[node > cells_ ? node - cells_ : node];
    };
    double best = INFINITY;
    for (int node = int(std::ceil(first)); node <= last; ++node) best = std::min(best, value(node));
    for (int cell = int(first); cell < last || cell == int(first); ++cell) {
      if (std::min(value(cell), value(cell + 1)) - slack >= best) continue;
      Local p = expand(series, sign, cell % cells_);
      if (cell < first || cell + 1 > last)
        restrict(p, std::max(first - cell, 0.0), std::min(last - cell, 1.0));
      best = minimum(p, Arc<terms>{bernstein(p)}, best);
    }
    return best;
  }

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
  static void restrict(Local& p, double low, double high) {
    for (int pass = 0; pass < terms - 1; ++pass)
      for (int k = terms - 2; k >= pass; --k) p[k] += low * p[k + 1];
    double scale = 1;
    for (double& coefficient : p) {
      coefficient *= scale;
      scale *= high - low;
    }
  }

  int wrap(int index) const { return index >= cells_ ? index - cells_ : index; }

  int harmonics_, cells_;
  double width_;
  std::vector<double> values_, cosine_, sine_;
  std::vector<Local> powers_;  // the series of cos + sin of harmonic n across one cell
};

}  // namespace fc
