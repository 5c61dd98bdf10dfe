// The taylor engine: one candidate per lane, each with its own time, step and mode.
#pragma once

#include "control_series.hpp"
#include "events.hpp"
#include "run.hpp"

namespace fc {

// The Taylor coefficients of a step. The model's `expand` fills them in from x[.][0] and u.
template <class Model, int Order>
struct Jet {
  Polynomial<Pack, Order + 1> x[Model::size];
  Polynomial<Pack, Order> u[at_least_one(Model::inputs)];
  Polynomial<Pack, Order> guard[at_least_one(Model::guards)];
  Polynomial<Pack, Order> output[at_least_one(Model::outputs)];
};

template <class Model, class Recurrences, int Order>
class Taylor {
 public:
  explicit Taylor(const Batch& batch)
      : batch_(batch),
        control_(batch.harmonics),
        tracking_(std::count(batch.tracked, batch.tracked + 2 * Model::outputs, true) > 0) {
    for (auto& x : jet_.x) x[0] = 0.0;
    for (Pack& constant : constants_) constant = 0.0;
    for (auto& sides : least_) sides[0] = sides[1] = INFINITY;
  }

  void simulate() {
    for (int lane = 0; lane < lanes; ++lane) refill(lane);
    while (any(0.0 < live_)) step();
  }

 private:
  using State = typename Run<Model>::State;

  void step() {
    const Mask live = 0.0 < live_;
    control_.expand(t_, jet_.u);
    Recurrences::template expand<Order>(t_, constants_, jet_);

    Pack magnitude;
    const Pack natural = natural_step(magnitude);
    const Mask healthy = both(live, Pack(1e-14 * (batch_.tf - batch_.t0)) < natural);
    const Pack remaining = stop_ - t_;
    const Pack h = min(natural, remaining);

    stretch<Model::guards>(jet_.guard, h);
    const Pack noise = max(batch_.abs_tol, magnitude * 1e-14);
    const Event event = first_event<Model::guards>(jet_.guard, noise, healthy);
    const Pack until_event = event.fraction * h;
    const Mask fired = both(both(healthy, event.fraction < no_root),
                            t_ + until_event < Run<Model>::last_switch_time(batch_));
    const Mask arrived = both(both(healthy, !fired), remaining <= natural);
    const Pack dt = select(healthy, select(fired, until_event, h), 0.0);
    const Pack end = select(arrived, stop_, t_ + dt);

    if (batch_.record && dt[0] > 0) record(end[0], lane_bits(fired) & 1);
    if (tracking_) track_outputs(dt);
#pragma GCC unroll 8
    for (auto& x : jet_.x) x[0] = select(healthy, evaluate(x, dt), x[0]);
    t_ = end;
    steps_ = steps_ + 1.0;

    const unsigned diverged = lane_bits(both(live, !healthy));
    const unsigned exhausted = lane_bits(both(healthy, Pack(double(batch_.max_steps)) < steps_));
    for_each_lane(lane_bits(fired) & ~exhausted, [&](int lane) { fire(lane, event.guard[lane]); });
    for_each_lane(lane_bits(arrived) & ~exhausted, [&](int lane) { arrive(lane); });
    for_each_lane(diverged, [&](int lane) { finish(lane, Status::diverged); });
    for_each_lane(exhausted, [&](int lane) { finish(lane, Status::too_many_steps); });
  }

  // The step at which the last two terms fall to the tolerance: two, since an odd or even function
  // lacks every other one. Guards and outputs count too, as they can move while the states rest.
  // Zero if a series is not finite.
  FC_INLINE Pack natural_step(Pack& magnitude) const {
    Pack tail[3] = {1e-300, 1e-300, 1e-300};  // of the powers Order - 2, Order - 1 and Order
    magnitude = 1.0;
    const auto include = [&](const auto& p, const Pack& size) {
      const int last = int(p.size()) - 1;
      const Pack weight = rough_reciprocal(size);
      Pack* sums = tail + (last + 1 - Order);
      sums[0] = mul_add(abs(p[last - 1]), weight, sums[0]);
      sums[1] = mul_add(abs(p[last]), weight, sums[1]);
    };
#pragma GCC unroll 8
    for (const auto& x : jet_.x) {
      const Pack size = max(abs(x[0]), 1.0);
      magnitude = max(magnitude, size);
      include(x, size);
    }
    // These have one term fewer, and their errors do not add up from step to step.
    const auto lenient = [](const Pack& value) { return max(abs(value), 1.0) * 100.0; };
#pragma GCC unroll 8
    for (int i = 0; i < Model::guards; ++i) include(jet_.guard[i], lenient(jet_.guard[i][0]));
    for (int i = 0; i < Model::outputs; ++i) include(jet_.output[i], lenient(jet_.output[i][0]));
    const auto exponent = [&](int i) {
      return (log_tolerance_ - rough_log2(tail[i])) * (1.0 / (Order - 2 + i));
    };
    const Pack step = rough_exp2(min(min(exponent(0), exponent(1)), exponent(2)));
    return select(tail[0] + tail[1] + tail[2] + magnitude < 1e300, step, 0.0);
  }

  void track_outputs(const Pack& dt) {
    const Mask moved = 0.0 < dt;
    stretch<Model::outputs>(jet_.output, dt);
    for (int i = 0; i < Model::outputs; ++i)
      for (int side = 0; side < 2; ++side) {
        if (!batch_.tracked[2 * i + side]) continue;
        auto& p = jet_.output[i];
        if (side)
          for (Pack& coefficient : p) coefficient = -coefficient;
        const auto hull = bernstein(p);
        Pack& least = least_[i][side];
        least = select(moved, min(least, min(hull.front(), hull.back())), least);
        Pack bound = least;
        for (const Pack& b : hull) bound = min(bound, b);
        for_each_lane(lane_bits(both(moved, bound < least)), [&](int lane) {
          least.set(lane, minimum(lane_of(p, lane), Arc<Order>{lane_of(hull, lane)}, least[lane]));
        });
      }
  }

  void record(double end, bool ends_in_switch) {
    runs_[0].record_step(t_[0], end, ends_in_switch, [&](double t, auto& x, auto& y) {
      for (int i = 0; i < Model::size; ++i) x[i] = evaluate(lane_of(jet_.x[i], 0), t - t_[0]);
      for (int i = 0; i < Model::outputs; ++i)
        y[i] = evaluate(lane_of(jet_.output[i], 0), t - t_[0]);
    });
  }

  FC_INLINE State state(int lane) const {
    State x;
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) x[i] = jet_.x[i][0][lane];
    return x;
  }

  FC_INLINE void enter_mode(int lane, const State& x) {
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) jet_.x[i][0].set(lane, x[i]);
    double constants[at_least_one(Recurrences::constants)];
    Recurrences::fill_constants(batch_.parameters, runs_[lane].mode.data(), constants);
#pragma GCC unroll 16
    for (int i = 0; i < Recurrences::constants; ++i) constants_[i].set(lane, constants[i]);
  }

  FC_INLINE void fire(int lane, double guard) {
    State x = state(lane);
    const bool resolved = runs_[lane].fire(int(guard), t_[lane], x);
    enter_mode(lane, x);
    if (!resolved) finish(lane, Status::chattering);
  }

  void arrive(int lane) {
    if (runs_[lane].in_last_window()) return finish(lane, Status::ok);
    close_window(lane);
    runs_[lane].next_window();
    stop_.set(lane, runs_[lane].window_end());
  }

  void close_window(int lane) {
    for (int i = 0; i < Model::outputs; ++i)
      for (int side = 0; side < 2; ++side) {
        runs_[lane].extreme(i, side) = (side ? -1 : 1) * least_[i][side][lane];
        least_[i][side].set(lane, INFINITY);
      }
  }

  void finish(int lane, Status status) {
    close_window(lane);
    runs_[lane].finish(status, t_[lane], state(lane), std::int64_t(steps_[lane]));
    refill(lane);
  }

  void refill(int lane) {
    const std::int64_t candidate = batch_.next_candidate(batch_.context);
    live_.set(lane, candidate >= 0);
    if (candidate < 0) return;
    enter_mode(lane, runs_[lane].start(batch_, candidate));
    control_.load(lane, runs_[lane]);
    t_.set(lane, batch_.t0);
    stop_.set(lane, runs_[lane].window_end());
    steps_.set(lane, 0);
  }

  const Batch& batch_;
  ControlSeries<Model::inputs, Order> control_;
  const bool tracking_;
  const double log_tolerance_ = std::log2(batch_.abs_tol);
  Jet<Model, Order> jet_;
  Pack constants_[at_least_one(Recurrences::constants)];
  Pack least_[at_least_one(Model::outputs)][2];  // of each output and of its negative
  Pack live_ = 0.0, t_ = 0.0, stop_ = 0.0, steps_ = 0.0;
  Run<Model> runs_[lanes];
};

}  // namespace fc
