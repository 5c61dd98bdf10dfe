// Notes some states and outputs of a lane at given times.
#pragma once

#include "lane/lane.hpp"

namespace fc {

class Observer {
 public:
  Observer(const Batch& batch, Lane& lane)
      : batch_(batch), lane_(lane), model_(lane.model), seen_(model_.observed()) {
    for (int i = 0; i < batch.observed; ++i)
      needs_outputs_ |= batch.observed_quantities[i] < model_.outputs;
  }

  void start() {
    if (batch_.observation_count == 0) return;
    times_ =
        batch_.observation_times + batch_.observation_rows[lane_.row] * batch_.observation_count;
    next_ = std::lower_bound(times_, times_ + batch_.observation_count, lane_.t0) - times_;
  }

  double next_time() const { return next_ < batch_.observation_count ? times_[next_] : INFINITY; }

  // Those that are due.
  void observe() {
    const std::int32_t* wanted = batch_.observed_quantities;
    for (; next_time() <= lane_.t; ++next_) {
      if (needs_outputs_) model_.observe(lane_.here(), seen_.data());
      double* row =
          batch_.observations + (lane_.row * batch_.observation_count + next_) * batch_.observed;
      for (int i = 0; i < batch_.observed; ++i)
        row[i] = wanted[i] < model_.outputs ? seen_[model_.guards + wanted[i]]
                                            : lane_.x[wanted[i] - model_.outputs];
    }
  }

 private:
  const Batch& batch_;
  Lane& lane_;
  const Equations& model_;
  std::vector<double> seen_;
  const double* times_ = nullptr;
  std::int64_t next_ = 0;
  bool needs_outputs_ = false;
};

}  // namespace fc
