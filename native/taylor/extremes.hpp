// The least and greatest value of each output and state, from their series over each step.
#pragma once

#include "taylor/events.hpp"
#include "taylor/step_control.hpp"

namespace fc {

template <class Model, int Order>
class Extremes {
 public:
  explicit Extremes(const bool* tracked)
      : tracked_(tracked), any_tracked_(std::count(tracked, tracked + 2 * quantities, true) > 0) {
    for (Pack& least : least_) least = INFINITY;
  }

  FC_INLINE void track(const Jet<Model, Order>& jet, const Pack& dt, const Mask& moved) {
    if (!any_tracked_) return;
    for (int i = 0; i < quantities; ++i) {
      if (!tracked_[2 * i] && !tracked_[2 * i + 1]) continue;
      if (i < Model::outputs)
        track(jet.output[i], i, dt, moved);
      else
        track(jet.x[i - Model::outputs], i, dt, moved);
    }
  }

  // Adds one lane's to those of its window, and starts afresh.
  void close_window(int lane, double* extremes) {
    for (int i = 0; i < 2 * quantities; ++i) {
      const double sign = i % 2 ? -1 : 1;
      extremes[i] = sign * min(sign * extremes[i], least_[i][lane]);
      least_[i].set(lane, INFINITY);
    }
  }

  // The same for a drifting state since the last section, and for as much again `shift` further on.
  void close_section(int lane, int state, double shift, double* extremes) {
    const int i = 2 * (Model::outputs + state);
    extremes[i] = min(extremes[i], least_[i][lane] + min(shift, 0.0));
    extremes[i + 1] = max(extremes[i + 1], max(shift, 0.0) - least_[i + 1][lane]);
    for (int side : {i, i + 1}) least_[side].set(lane, INFINITY);
  }

 private:
  static constexpr int quantities = Model::outputs + Model::states;

  // Most steps stay too far from both extremes to need their hull.
  template <std::size_t N>
  __attribute__((noinline)) void track(const Polynomial<Pack, N>& series, int i, const Pack& dt,
                                       const Mask& moved) {
    const Pack reach = movement<N - 1>(series, dt);
    const Mask falls = both(moved, !(least_[2 * i] < series[0] - reach));
    const Mask rises = both(moved, !(least_[2 * i + 1] < -series[0] - reach));
    const bool low = tracked_[2 * i] && any(falls);
    const bool high = tracked_[2 * i + 1] && any(rises);
    if (!low && !high) return;
    Polynomial<Pack, Order + 1> p;
    p[Order] = 0.0;
    std::copy(series.begin(), series.end(), p.begin());
    stretch<1>(&p, dt);
    auto hull = bernstein(p);
    if (low) lower(least_[2 * i], p, hull, falls);
    if (!high) return;
    for (int k = 0; k <= Order; ++k) p[k] = -p[k], hull[k] = -hull[k];
    lower(least_[2 * i + 1], p, hull, rises);
  }

  template <std::size_t N>
  __attribute__((noinline)) static void lower(Pack& least, const Polynomial<Pack, N>& p,
                                              const Polynomial<Pack, N>& hull, const Mask& moved) {
    least = select(moved, min(least, min(hull.front(), hull.back())), least);
    Pack bound = least;
    for (const Pack& b : hull) bound = min(bound, b);
    for_each_lane(lane_bits(both(moved, bound < least)), [&](int lane) {
      least.set(lane, minimum(lane_of(p, lane), Arc<N>{lane_of(hull, lane)}, least[lane]));
    });
  }

  const bool* tracked_;
  const bool any_tracked_;
  Pack least_[2 * quantities];  // of each quantity and of its negative
};

}  // namespace fc
