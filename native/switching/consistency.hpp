// What no choice of modes can mend: a body inside a stop, a broken constraint, a table without
// data, or a jump in something whose rate the model takes. Only a slight error is made good.
#pragma once

#include "switching/surfaces.hpp"

namespace fc {

class Consistency {
 public:
  Consistency(Lane& lane, Instant& now, Surfaces& surfaces)
      : lane_(lane), model_(lane.model), now_(now), exact_(lane), surfaces_(surfaces) {}

  // `is_given` says that the state may come from numbers that the user typed.
  bool check(bool is_given) {
    share_ = std::max(is_given ? typed_share : computed_share, lane_.tolerance);
    return is_within_tables() && keeps_constraints() && is_outside_stops();
  }

  void remember_levels() {
    if (model_.takes_rates_of_jumps) before_ = now_.level;
  }

  // Since `remember_levels`, over which only the modes may have changed.
  bool is_continuous() {
    for (int s = 0; s < int(before_.size()); ++s) {
      const Level &old = before_[s], &level = now_.level[s];
      if (lane_.at(s).kind != Kind::continuous || old.live.value * level.live.value < 0.5) continue;
      const Noisy jump = level.value - old.value;
      if (!(std::fabs(jump.value) > noise_margin * jump.error)) continue;
      const double size = std::fabs(old.value.value) + size_of(s, &Level::value);
      if (std::fabs(jump.value) > typed_share * size) return lane_.fail(Cause::rate_of_jump, s);
    }
    return true;
  }

  // Without this, the error of one impact would outlast the small bounces after it.
  void close_gap(int s, const std::vector<int>& modes) {
    lane_.mode[s] = held;
    now_.project(true);
    if (now_.level[s].gap.value == surfaces_[s].zero_gap && surfaces_[s].zero_gap != 0) {
      for (int other = 0; other < model_.switches; ++other)  // it may be redundant with them
        if (other != s && lane_.at(other).can_let_go() && modes[other] == held)
          lane_.mode[other] = positive;
      now_.project(true);
    }
    lane_.mode = modes;
    surfaces_.mark(s);
  }

 private:
  // Slight errors, as shares of the terms that cancel: of six typed digits, and of a simulation.
  static constexpr double typed_share = 1e-6, computed_share = 1e-9;
  // An event's time is known less well than its bound says, where a guard is nearly tangent.
  static constexpr double noise_margin = 100;

  // What a level or a gap would be if none of its terms cancelled.
  double size_of(int s, Noisy Level::* part) {
    exact_.locate(lane_.t, lane_.x.data(), nullptr, 0);
    exact_.find_levels();
    return (exact_.level[s].*part).error / rounding;
  }

  bool is_slight(int s, Noisy Level::* part, double otherwise) {
    const Noisy& miss = now_.level[s].*part;
    const double excess = std::fabs(miss.value) - noise_margin * miss.error - otherwise;
    return excess <= 0 || excess <= share_ * size_of(s, part);
  }

  bool is_within_tables() {
    for (int s = 0; s < model_.switches; ++s) {
      const Table* table = lane_.at(s).table;
      if (table && table->strict && (lane_.mode[s] == 0 || lane_.mode[s] == table->count - 1))
        return lane_.fail(Cause::off_table, s);
    }
    return true;
  }

  // A guess goes to the nearest state that keeps the constraints, by Newton's method.
  bool keeps_constraints() {
    int broken = broken_constraint();
    for (int round = 0; round < 20 && broken >= 0 && lane_.is_guessed; ++round) {
      now_.project();
      surfaces_.classify();
      broken = broken_constraint();
    }
    return broken < 0 || lane_.fail(Cause::broken_constraint, broken);
  }

  int broken_constraint() {
    for (int s = 0; s < model_.switches; ++s) {
      if (lane_.at(s).kind != Kind::constraint || lane_.mode[s] != held) continue;
      // A speed is slight too if it would take the whole run to leave a gap of rounding.
      const double crawl = 1e3 * rounding * size_of(s, &Level::gap) / lane_.horizon();
      if (!is_slight(s, &Level::gap, 0) || !is_slight(s, &Level::value, crawl)) return s;
    }
    return -1;
  }

  // A start, a reset or a switch may leave a body inside a stop.
  bool is_outside_stops() {
    for (int s = 0; s < model_.switches; ++s) {
      const Level& level = now_.level[s];
      if (lane_.at(s).kind != Kind::stop || lane_.mode[s] == absent || level.gap.value >= 0 ||
          Surfaces::is_at(level.gap, surfaces_[s].zero_gap))
        continue;
      const std::vector<int> modes = lane_.mode;
      lane_.mode[s] = positive;
      // A gap such as y has no terms to compare with, but the body may cover it in next to no time.
      const double span = lane_.horizon(), fall = now_.solve() ? now_.trend[s].value : 0;
      const double covered =
          (1e-8 * std::fabs(level.value.value) + 1e-12 * std::fabs(fall) * span) * span;
      if (!lane_.is_guessed && !is_slight(s, &Level::gap, covered))
        return lane_.fail(Cause::inside_stop, s);
      surfaces_[s].zero_gap = level.gap.value;
      close_gap(s, modes);
      surfaces_.classify();
    }
    return true;
  }

  Lane& lane_;
  const Equations& model_;
  Instant& now_;
  Instant exact_;  // the same instant, with no error but rounding
  Surfaces& surfaces_;
  std::vector<Level> before_;
  double share_ = 0;
};

}  // namespace fc
