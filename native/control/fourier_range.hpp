// The exact range of a trigonometric polynomial over an interval of phase.
#pragma once

#include "control/fourier_cells.hpp"

namespace fc {

// A grid rules out most cells by a bound on the curvature. The others are minimized exactly.
class FourierRange : FourierCells {
 public:
  explicit FourierRange(int harmonics) : FourierCells(harmonics), values_(cells_ + 1) {}

  // `series` is a0, a1, b1, ... Returns the least and greatest value for phases in [from, to].
  std::array<double, 2> operator()(const double* series, double from, double to) {
    const auto [first, last] = positions(from, to);
    const double slack = sample(series);
    return {0.5 * series[0] + least(series, 1, first, last, slack),
            0.5 * series[0] - least(series, -1, first, last, slack)};
  }

 private:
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

  std::vector<double> values_;
};

}  // namespace fc
