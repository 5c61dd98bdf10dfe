// Leads a lane along inputs that are linear between knots, and notes its motion at each knot.
#pragma once

#include "run/lane.hpp"

namespace fc {

class SampledInputs {
 public:
  SampledInputs(const Batch& batch, Lane& lane)
      : batch_(batch), lane_(lane), model_(lane.model), seen_(model_.observed()) {
    corners_matter_ = model_.signals > model_.inputs;
    for (int s = 0; s < model_.switches; ++s) corners_matter_ |= lane.at(s).implicit;
  }

  void start() {
    knot_ = 0;
    if (batch_.knots > 0) load();
  }

  bool is_at_knot() const { return batch_.knots > 0 && lane_.t >= lane_.next_knot; }
  bool has_next() const { return knot_ + 2 < batch_.knots; }
  void advance() { ++knot_, load(); }

  // An input is continuous, so as a rule the modes go on past a knot. Not so if a switch reads its
  // rate, or can come to rest on it.
  bool corners_matter() const { return corners_matter_; }

  void observe() {
    if (batch_.observed == 0) return;
    const std::int32_t* wanted = batch_.observed_quantities;
    if (*std::min_element(wanted, wanted + batch_.observed) < model_.outputs)
      model_.observe(lane_.here(), seen_.data());
    double* row =
        batch_.observations + (lane_.row * batch_.knots + knot_ + is_at_knot()) * batch_.observed;
    for (int i = 0; i < batch_.observed; ++i)
      row[i] = wanted[i] < model_.outputs ? seen_[model_.guards + wanted[i]]
                                          : lane_.x[wanted[i] - model_.outputs];
  }

 private:
  void load() {
    const int inputs = model_.inputs, size = 2 * lane_.harmonics + 1;
    const double* values = batch_.knot_inputs + knot_ * inputs;
    lane_.last_knot = batch_.knot_times[knot_];
    lane_.next_knot = batch_.knot_times[knot_ + 1];
    for (int i = 0; i < inputs; ++i) {
      lane_.slope[i] = (values[inputs + i] - values[i]) / (lane_.next_knot - lane_.last_knot);
      lane_.series[i * size] = 2 * values[i];
      if (model_.signals > inputs) lane_.series[(inputs + i) * size] = 2 * lane_.slope[i];
    }
  }

  const Batch& batch_;
  Lane& lane_;
  const Equations& model_;
  std::vector<double> seen_;
  std::int64_t knot_ = 0;  // the last that was passed
  bool corners_matter_;
};

}  // namespace fc
