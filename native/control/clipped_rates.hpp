// The exact steepest slope of a trigonometric polynomial that is clipped to two limits.
#pragma once

#include "control/fourier_cells.hpp"

namespace fc {

class ClippedRates : FourierCells {
 public:
  explicit ClippedRates(int harmonics) : FourierCells(harmonics) {}

  // Fills in the greatest |slope| by phase, in each of some `windows` of the phases [from, to].
  void operator()(const double* series, double from, double to, double low, double high,
                  int windows, double* rates) {
    std::fill_n(rates, windows, 0.0);
    const auto [first, last] = positions(from, to);
    const int count = std::max(int(std::ceil(last)) - int(first), 1);
    for (int i = 0, cell = int(first); i < count; ++i, ++cell) {
      Local p = expand(series, 1, cell % cells_);
      p[0] += 0.5 * series[0];
      const double start = std::max(first - cell, 0.0), end = std::min(last - cell, 1.0);
      double& rate = rates[i * windows / count];
      rate = std::max(rate, steepest(p, start, end, low, high) / width_);
    }
  }

 private:
  // The crossings of the limits cut a cell into parts that are clipped, and parts that are not.
  double steepest(const Local& p, double start, double end, double low, double high) {
    cuts_ = {start, end};
    const Local hull = bernstein(p);
    for (const double limit : {low, high}) {
      if (!std::isfinite(limit)) continue;
      Local excess = p, shifted = hull;
      excess[0] -= limit;
      for (double& b : shifted) b -= limit;
      add_roots(excess, Arc<terms>{shifted});
    }
    std::sort(cuts_.begin(), cuts_.end());
    double most = 0;
    for (std::size_t i = 1; i < cuts_.size(); ++i) {
      const double a = cuts_[i - 1], b = cuts_[i], middle = evaluate(p, 0.5 * (a + b));
      if (a < start || b > end || middle < low || middle > high) continue;
      auto slope = derivative(p);
      if (b - a < 1) restrict(slope, a, b);
      for (int side = 0; side < 2; ++side) {
        most = -minimum(slope, Arc<terms - 1>{bernstein(slope)}, -most);
        for (double& coefficient : slope) coefficient = -coefficient;
      }
    }
    return most;
  }

  void add_roots(Local p, const Arc<terms>& arc) {
    int changes = 0;
    for (int k = 1; k < terms; ++k) changes += (arc.hull[k] < 0) != (arc.hull[k - 1] < 0);
    if (changes == 1) {
      if (arc.hull[0] < 0)
        for (double& coefficient : p) coefficient = -coefficient;
      cuts_.push_back(falling_root(p, arc.low, arc.high, arc.middle(), true));
    } else if (changes > 1 && !arc.tiny()) {
      for (const auto& half : arc.halves()) add_roots(p, half);
    }
  }

  std::vector<double> cuts_;
};

}  // namespace fc
