// One lane's inputs in the piecewise basis, and then their rates: a polynomial from knot to knot.
// The first piece reaches back for ever, and the last one on.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "control/controls.hpp"
#include "model/noisy.hpp"

namespace fc {

class PiecewiseInputs {
 public:
  static constexpr int most_terms = 8;  // which the lowest order of taylor holds exactly

  double last_knot = 0, next_knot = INFINITY;
  std::vector<double> series;  // [signal][power of the time since the last knot]

  PiecewiseInputs(const Controls& controls, int signals)
      : series(signals * controls.terms), controls_(controls), signals_(signals) {}

  void load(std::int64_t lane, double time) {
    first_ = controls_.rows[lane] * controls_.pieces;
    const double* knots = controls_.knots + first_;
    enter(std::upper_bound(knots + 1, knots + controls_.pieces, time) - knots - 1);
  }

  // Whether an input jumps at the next knot.
  bool will_jump() const {
    const double* next = coefficients_of(following());
    for (int i = 0; i < controls_.inputs; ++i)
      if (std::fabs(next[i * controls_.terms] - value(i, next_knot)) > 4 * error(i, next_knot, 0))
        return true;
    return false;
  }

  void pass_knot() { enter(following()); }

  void at(double time, double* values) const {
    for (int i = 0; i < signals_; ++i) values[i] = value(i, time);
  }

  double error(int signal, double time, double jitter) const {
    const double* c = &series[signal * controls_.terms];
    const double since = std::fabs(time - last_knot);
    double size = 0, slope = 0;
    for (int k = controls_.terms - 1; k >= 0; --k) {
      slope = slope * since + size;
      size = size * since + std::fabs(c[k]);
    }
    return 2 * rounding * size + slope * jitter;
  }

 private:
  double knot(std::int64_t piece) const {
    return piece < controls_.pieces ? controls_.knots[first_ + piece] : INFINITY;
  }

  const double* coefficients_of(std::int64_t piece) const {
    return controls_.coefficients + (first_ + piece) * controls_.inputs * controls_.terms;
  }

  // The next piece that has a length.
  std::int64_t following() const {
    std::int64_t piece = piece_ + 1;
    while (knot(piece + 1) == next_knot) ++piece;
    return piece;
  }

  void enter(std::int64_t piece) {
    const int terms = controls_.terms, given = controls_.inputs * terms;
    piece_ = piece, last_knot = knot(piece), next_knot = knot(piece + 1);
    std::copy_n(coefficients_of(piece), given, series.begin());
    // Each further signal is the rate of the one that is `inputs` places before it.
    for (int i = given; i < int(series.size()); i += terms)
      for (int k = 1; k < terms; ++k) series[i + k - 1] = k * series[i - given + k];
  }

  double value(int signal, double time) const {
    double total = 0;
    for (int k = controls_.terms - 1; k >= 0; --k)
      total = total * (time - last_knot) + series[signal * controls_.terms + k];
    return total;
  }

  const Controls& controls_;
  const int signals_;
  std::int64_t first_ = 0, piece_ = 0;
};

}  // namespace fc
