// What an impact does to the extremes and the cost. Its force has no bound as the floor stiffens,
// so whatever grows with that force has none either.
#pragma once

#include "switching/instant.hpp"

namespace fc {

class ImpactMeter {
 public:
  ImpactMeter(Lane& lane, Instant& now) : lane_(lane), model_(lane.model), now_(now) {}

  // At a point of the impact. False if the running cost has no finite integral over it.
  bool read() {
    for (int i = 0; i < model_.states; ++i) note(model_.outputs + i, lane_.x[i]);
    weaker_.clear();
    for (int i = 0; i < model_.outputs; ++i)
      if (model_.output_follows_impacts[i] && (lane_.tracked[2 * i] || lane_.tracked[2 * i + 1]))
        read_output(i);
    return model_.cost_is_linear || !cost_outgrows_the_force() || lane_.fail(Cause::unbounded_cost);
  }

  // As an impact's modes are decided.
  void look_for_driving_friction() {
    for (int s = 0; s < model_.switches; ++s) {
      const int mode = lane_.mode[s];
      if (lane_.at(s).may_drive && (mode == positive || mode == negative) &&
          per_impulse(now_.y[lane_.at(s).force]) * (mode == positive ? 1 : -1) < 0)
        lane_.note_negative_limit(s, lane_.t);
    }
  }

 private:
  static constexpr double weakening = 1e-50;  // leaves the force far above all finite ones

  void note(int quantity, double value) {
    double* extremes = lane_.extremes + 2 * quantity;
    if (lane_.tracked[2 * quantity]) extremes[0] = std::min(extremes[0], value);
    if (lane_.tracked[2 * quantity + 1]) extremes[1] = std::max(extremes[1], value);
  }

  void read_output(int output) {
    if (!now_.solve()) return;
    const int i = model_.size + model_.guards + output;
    const Noisy found = now_.quantity[i];
    const bool overflows = std::isinf(found.value);
    // A finite value may be lost in the rounding of the force.
    if (!overflows && !found.nonzero() && found.error > weakening * impulsive) return;
    if (overflows || per_impulse(found) != 0 || std::fabs(found.value) > 1.01 * weakened(i))
      lane_.unbounded[2 * output + (found.value > 0)] = true;
    else
      note(output, found.value);
  }

  bool cost_outgrows_the_force() {
    if (!now_.solve()) return false;
    const Noisy rate = now_.quantity[model_.size - 1];
    return !std::isfinite(rate.value) ||
           (per_impulse(rate) != 0 &&
            weakening * std::fabs(rate.value) > 1.01 * weakened(model_.size - 1));
  }

  // The size of a quantity under a much weaker force.
  double weakened(int quantity) {
    if (weaker_.empty()) {
      const std::vector<double> push = now_.push;
      for (int s = 0; s < model_.switches; ++s) now_.set_push(s, push[s] * weakening);
      now_.solve();
      weaker_ = now_.quantity;
      for (int s = 0; s < model_.switches; ++s) now_.set_push(s, push[s]);
    }
    return std::fabs(weaker_[quantity].value) + weaker_[quantity].error;
  }

  Lane& lane_;
  const Equations& model_;
  Instant& now_;
  std::vector<Noisy> weaker_;
};

}  // namespace fc
