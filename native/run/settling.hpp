// Tells when a motion under a periodic control has settled, and then skips its remaining periods.
// symbolic/shifts.py proves for which models that is sound.
#pragma once

#include <cmath>

#include "lane/lane.hpp"
#include "vectors/portable.hpp"

namespace fc {

// The motion is compared at Poincaré sections, a whole number of periods apart.
class Settling {
 public:
  explicit Settling(Lane& lane)
      : lane_(lane),
        model_(lane.model),
        change_(model_.size),
        residual_(model_.size),
        noise_(model_.size) {
    for (int i = 0; i < model_.size; ++i)
      if (model_.drifts_with[i] != i) returning_.push_back(i);
  }

  void start(bool allowed) {
    lane_.section = INFINITY;
    period_ = lane_.inputs.period();
    if (!allowed || !model_.is_periodic || period_ == INFINITY) return;
    left_ = std::floor(lane_.horizon() / period_ - last_part - 0.5);
    if (left_ < fewest_periods || period_ < 1e3 * lane_.shortest_step) return;
    stride_ = 1;
    before_.clear();
    lane_.section = section_time();
  }

  // At a section. Adds the switches that it skips to `switches`.
  void pass(std::int64_t steps, std::int64_t& switches) {
    if (before_.empty() || steps - steps_ < fewest_steps) {
      stride_ *= before_.empty() ? 1 : 2;
      unrest_ = ratio_ = 1;
    } else if (const double strides = std::floor(left_ / stride_); has_settled(strides)) {
      for (int i = 0; i < model_.size; ++i)
        if (model_.drifts_with[i] >= 0) lane_.x[i] += strides * change_[model_.drifts_with[i]];
      switches += std::int64_t(strides) * (switches - switches_);
      left_ -= strides * stride_;
      lane_.t += section_time() - lane_.section;
    }
    before_ = lane_.x, modes_ = lane_.mode, steps_ = steps, switches_ = switches;
    left_ -= stride_;
    lane_.section = left_ >= stride_ ? section_time() : INFINITY;
  }

 private:
  // Of a period, from the last section to tf. Not round, so that no switch falls on a section.
  static constexpr double last_part = 0.0137;
  static constexpr double fewest_periods = 4;
  // Between sections. Each section cuts a step short, and few steps show too little of the motion.
  static constexpr int fewest_steps = 8;

  double section_time() const { return lane_.tf - (left_ + last_part) * period_; }

  // Whether all the changes to come, at their present rate of decay, stay within the tolerance.
  // Slow wear does not decay, and so counts once for every stride that is left.
  bool has_settled(double strides) {
    const double unrest = lane_.mode == modes_ ? measure_unrest() : 1;
    const double ratio = unrest / std::max(unrest_, 1e-300), slower = std::max(ratio, ratio_);
    unrest_ = unrest, ratio_ = ratio;
    if (unrest == 0 || unrest > lane_.tolerance) return unrest == 0;
    const double sum =
        slower < 1 ? std::min(strides, 1 / (1 - slower)) : strides * portable::pow(slower, strides);
    return unrest * sum <= lane_.tolerance;
  }

  // The change since the last section, as a share of the motion between the two; at most 1.
  // It is the largest such share for any weighted sum of states, found by Cholesky's method. So a
  // tiny mode that grows is measured against its own size, whichever states hold it.
  double measure_unrest() {
    for (int i = 0; i < model_.size; ++i) change_[i] = lane_.x[i] - before_[i];
    const double phase = lane_.inputs.fastest() * std::fabs(lane_.t);
    double total = 0;
    for (int a = 0; a < int(returning_.size()) && total < 1; ++a) {
      const int i = returning_[a], leader = model_.drifts_with[i];
      double* row = &lane_.scatter[a * (a + 1) / 2];
      const double own = row[a];
      residual_[a] = change_[i] - (leader < 0 ? 0 : change_[leader]);
      noise_[a] = 4 * rounding * (std::fabs(lane_.x[i]) + phase * std::sqrt(own));
      for (int b = 0; b < a; ++b) {
        const double* other = &lane_.scatter[b * (b + 1) / 2];
        for (int c = 0; c < b; ++c) row[b] -= row[c] * other[c];
        row[b] /= other[b];
        row[a] -= row[b] * row[b];
        residual_[a] -= row[b] / other[b] * residual_[b];
        noise_[a] += std::fabs(row[b]) / other[b] * noise_[b];
      }
      row[a] = std::sqrt(std::max({row[a], 16 * rounding * own, 1e-300}));
      const double share = std::max(std::fabs(residual_[a]) - noise_[a], 0.0) / row[a];
      total += share * share;
    }
    return total < 1 ? std::sqrt(total) : 1;
  }

  Lane& lane_;
  const Equations& model_;
  std::vector<int> returning_;                 // the states, but for one of each group that drifts
  double period_ = 0, left_ = 0, stride_ = 1;  // the last two in periods
  double unrest_ = 1, ratio_ = 1;              // and to the unrest before
  std::vector<double> before_, change_, residual_, noise_;
  std::vector<int> modes_;
  std::int64_t steps_ = 0, switches_ = 0;
};

}  // namespace fc
