// The first guard to be crossed within a Dormand-Prince step, by bisection.
#pragma once

#include "rk45/step.hpp"

namespace fc {

class Rk45Guards {
 public:
  using Values = Rk45Step::Values;
  struct Root {
    int guard = -1;
    double time = 0, jitter = 0;
  };

  Rk45Guards(const Batch& batch, const Lane& lane, const Rk45Step& step)
      : batch_(batch),
        count_(batch.equations->guards),
        lane_(lane),
        step_(step),
        floor_(count_),
        middles_(deepest + 1) {}

  // Returns the deepest guard that is negative on entering a mode and not just leaving zero.
  int enter(const Values& seen, double step_length) {
    int violated = -1;
    for (int i = 0; i < count_; ++i) {
      floor_[i] = std::min(seen[i], 0.0);
      if (!(seen[i] < -lane_.slack[i]) || (violated >= 0 && seen[violated] <= seen[i])) continue;
      const double moment = 1e-8 * step_length;
      Values ahead = step_.x;
      for (std::size_t j = 0; j < ahead.size(); ++j) ahead[j] += moment * step_.rate[j];
      if (!(step_.observe(step_.from + moment, ahead)[i] >= 0)) violated = i;
    }
    return violated;
  }

  // Each argument holds the guards at that place in the step.
  Root find(const Values& first, const Values& middle, const Values& last) {
    if (count_ == 0) return {};
    if (batch_.probes == 1) return scan(step_.from, first, step_.to, last, 0, &middle);
    Values before = first, after;
    const auto place = [&](int i) {
      return step_.from + (step_.to - step_.from) * i / batch_.probes;
    };
    for (int i = 1; i <= batch_.probes; ++i, before.swap(after)) {
      const double end = i == batch_.probes ? step_.to : place(i);
      after = step_.observe(end);
      if (const Root found = scan(place(i - 1), before, end, after, 0); found.guard >= 0)
        return found;
    }
    return {};
  }

 private:
  static constexpr int deepest = 12;  // halvings of a step, in looking for a dip

  double margin(const Values& seen, int i) const {
    return seen[i] - std::min(floor_[i], -lane_.slack[i]);
  }

  int crossed(const Values& seen) const {
    for (int i = 0; i < count_; ++i)
      if (margin(seen, i) < 0) return i;
    return -1;
  }

  // A guard may dip and return between three points if it bends by more than it is above zero.
  bool may_dip(const Values& first, const Values& middle, const Values& last) const {
    for (int i = 0; i < count_; ++i) {
      const double a = margin(first, i), b = margin(middle, i), c = margin(last, i);
      const double bend = std::fabs(a - 2 * b + c);
      if (bend > 4 * lane_.slack[i] && std::min({a, b, c}) < bend && std::fabs(c - a) < 4 * bend)
        return true;
    }
    return false;
  }

  Root scan(double low, const Values& first, double high, const Values& last, int depth,
            const Values* known = nullptr) {
    const double centre = 0.5 * (low + high);
    const Values& middle = known ? *known : middles_[depth] = step_.observe(centre);
    if (depth < deepest && may_dip(first, middle, last)) {
      const Root early = scan(low, first, centre, middle, depth + 1);
      return early.guard >= 0 ? early : scan(centre, middle, high, last, depth + 1);
    }
    if (const int guard = crossed(middle); guard >= 0) return bisect(low, centre, guard);
    if (const int guard = crossed(last); guard >= 0) return bisect(centre, high, guard);
    for (int i = 0; i < count_; ++i)
      if (last[i] > 0) floor_[i] = 0;
    return {};
  }

  // Ends just past the crossing.
  Root bisect(double low, double high, int guard) const {
    const double share = std::min(1e-2 * batch_.abs_tol, 1e-9);
    while (high - low > share * (high - step_.from) + 1e-4 * lane_.shortest_step) {
      const double middle = 0.5 * (low + high);
      if (middle <= low || middle >= high) break;
      const int found = crossed(step_.observe(middle));
      found < 0 ? low = middle : high = middle;
      guard = found < 0 ? guard : found;
    }
    return {guard, high, 2 * (high - low)};
  }

  const Batch& batch_;
  const int count_;
  const Lane& lane_;
  const Rk45Step& step_;
  Values floor_;  // a guard that starts below zero must fall further before it counts
  std::vector<Values> middles_;
};

}  // namespace fc
