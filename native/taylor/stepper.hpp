// The stepper of the taylor engine: one run per lane, each with its own time, step and mode.
#pragma once

#include "run/loop.hpp"
#include "taylor/control_series.hpp"
#include "taylor/extremes.hpp"
#include "taylor/lane_packs.hpp"
#include "taylor/scatter.hpp"

namespace fc {

template <class Model, int Order>
class Taylor : LanePacks<Model, Order> {
 public:
  static constexpr int places = lanes;
  static constexpr int steps_per_projection = 2;  // since one costs about as much as a step
  static constexpr bool skips_periods = Model::is_periodic;

  Taylor(const Batch& batch, const RunPointer* runs)
      : Packs(batch.abs_tol),
        batch_(batch),
        runs_(runs),
        control_(batch.controls),
        extremes_(batch.tracked) {}

  void begin(int lane) {
    Lane& next = runs_[lane]->lane;
    const double horizon = next.horizon();
    live_.set(lane, 1);
    this->pack(lane, next);
    control_.load(lane, next);
    control_is_stale_ = true;
    for (int k = 0; k < Order; ++k) jet.unit[k].set(lane, horizon * reciprocals[k + 1]);
    per_horizon_.set(lane, 1 / horizon);
    shortest_.set(lane, next.shortest_step / horizon);
    longest_.set(lane, std::min(1.0, longest_phase / (next.inputs.fastest() * horizon)));
    cap_.set(lane, first_step);
    steps.pace.set(lane, std::min(first_step, longest_[lane] / growth));
    for (int i = 0; i < Model::size + Model::watches; ++i) steps.peak[i].set(lane, next.peak[i]);
    breakpoint_.set(lane, std::min(next.breakpoint, next.section));
    last_switch_.set(lane, next.last_switch_time());
    quick.start(lane);
  }

  void idle(int lane) { live_.set(lane, 0); }

  FC_INLINE StepEnd step() {
    const Mask live = 0.0 < live_;
    if (control_is_stale_) expand_control();
    Model::weigh(given, mode, constants_);
    Model::template expand<Order>(t, constants_, memos_, jet);

    Pack natural = min(steps.natural_step(jet, live, shortest_), min(cap_, longest_));
    natural = steps.within_rooms(jet, natural, live, shortest_);
    const Mask healthy = both(live, shortest_ < natural);
    const Pack remaining = (breakpoint_ - t) * per_horizon_;
    const Pack h = min(natural, remaining);

    stretch<Model::guards>(jet.guard, h);
    const Event event = first_event<Model::guards>(jet.guard, slack, batch_.abs_tol, healthy);
    Mask fired = both(both(healthy, event.fraction < no_root),
                      mul_add(event.fraction * h, jet.unit[0], t) < last_switch_);
    Pack fraction = select(fired, event.fraction, 1.0);
    if constexpr (Model::rests) backdate(event, h, fired, fraction);
    const Pack dt = fraction * h;
    const Mask arrived = both(1.0 <= fraction, remaining <= natural);
    const Pack end = select(arrived, breakpoint_, mul_add(dt, jet.unit[0], t));

    look_at_end(select(healthy, end, t), dt);
    const Mask moved = both(healthy, 0.0 < dt);
    const Mask rejected = both(moved, !steps.agrees(jet, end_, dt, fraction));
    const Mask accepted = both(moved, !rejected);
    const unsigned astray = leaving_domains(accepted, dt);
    if (batch_.record && (lane_bits(accepted) & ~astray & 1)) record(end[0]);
    extremes_.track(jet, dt, accepted);
    look_for_negative_limits(accepted, dt);

    const Mask advanced = both(accepted, !lanes_of(astray));
    Pack change[Model::size];
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) {
      const Pack x = select(advanced, end_.x[i][0], jet.x[i][0]);
      change[i] = x - jet.x[i][0];
      jet.x[i][0] = x;
      steps.peak[i] = max(abs(x), steps.peak[i]);
    }
    if constexpr (Model::is_periodic) scatter_.add(change);
    t = select(advanced, end, t);
    steps.pace = select(rejected, dt * (1 / growth), natural);
    steps.fade = steps.fade * noise_fade;
    cap_ = select(rejected, steps.pace, natural * growth);

    fired = both(fired, !rejected);
    if constexpr (Model::simple)
      fired = both(fired, !quick.fire(fired, event.guard, select(advanced, dt, 0.0), end_, jet,
                                      mode, slack));
    guard_ = event.guard, fraction_ = fraction, dt_ = dt;
    for_each_lane(lane_bits(rejected), [&](int lane) { measure_at_end(lane, end[lane]); });
    StepEnd ended;
    ended.crossed = lane_bits(fired);
    ended.stalled = lane_bits(both(live, !healthy));
    ended.arrived = lane_bits(both(advanced, arrived)) & ~ended.crossed;
    ended.drifted = Model::drifts ? lane_bits(advanced) & ~(ended.crossed | ended.arrived) : 0;
    ended.astray = astray;
    return ended;
  }

  void store(int lane) { this->unpack(lane, *runs_[lane]); }

  void load(int lane) {
    control_is_stale_ |= runs_[lane]->lane.t != t[lane];
    this->pack(lane, runs_[lane]->lane);
  }

  Crossing crossing(int lane) const {
    for (int i = 0; i < Model::size; ++i)
      runs_[lane]->lane.rate[i] = end_.x[i][1][lane] * per_horizon_[lane];
    // A guard's series is less exact than the states, so they are not quite on its surface. Its
    // root is good to 1e-9 of the step, and its value to 100 tolerances.
    const int guard = int(guard_[lane]);
    const double slope = evaluate(derivative(lane_of(jet.guard[guard], lane)), fraction_[lane]);
    const double miss = abs(end_.guard[guard][0][lane] / (slope * fraction_[lane]));
    return {guard, (1e-9 + min(2 * miss, 100 * batch_.abs_tol)) * dt_[lane] * jet.unit[0][lane]};
  }

  int left_domain(int lane) const { return left_domain_[lane]; }

  void crept(int lane) {
    cap_.set(lane, steps_after_creeping * shortest_[lane]);
    steps.pace.set(lane, cap_[lane]);
  }

  void pass_section(int lane, std::int64_t taken) {
    Lane& own = runs_[lane]->lane;
    scatter_.take(lane, own.scatter.data());
    runs_[lane]->pass_section(taken);
    for (int i = 0; i < Model::states; ++i)
      if (Model::drifts_with[i] >= 0)
        extremes_.close_section(lane, i, own.x[i] - jet.x[i][0][lane], own.extremes);
    breakpoint_.set(lane, std::min(own.breakpoint, own.section));
    if (own.t != t[lane]) load(lane);
  }

  void close_window(int lane) { extremes_.close_window(lane, runs_[lane]->lane.extremes); }

  void passed_breakpoint(int lane) {
    Lane& own = runs_[lane]->lane;
    breakpoint_.set(lane, own.breakpoint);
    if (!own.inputs.is_piecewise) return;
    control_.load(lane, own);
    control_is_stale_ = true;
    last_switch_.set(lane, own.last_switch_time());
    if (own.noise_changed) this->pack(lane, own);  // its modes were decided anew
  }

 private:
  using Packs = LanePacks<Model, Order>;
  using Packs::t, Packs::jet, Packs::mode, Packs::given, Packs::slack, Packs::steps, Packs::quick;

  // Not a round share of the horizon, so that it does not end where a model is symmetric.
  static constexpr double first_step = 0.0113;
  static constexpr double growth = 4;  // the most from one step to the next
  // Measured noise is forgotten over some ten steps, since the terms that made it may have shrunk.
  static constexpr double noise_fade = 0.9;
  // The series of a control holds no more than this of its highest harmonic's phase.
  static constexpr double longest_phase = 8;

  __attribute__((noinline)) void expand_control() {
    control_.expand(t, jet.u);
    control_is_stale_ = false;
  }

  // The control's series there serves the next step too.
  FC_INLINE void look_at_end(const Pack& end, const Pack& dt) {
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) end_.x[i][0] = evaluate(jet.x[i], dt);
    control_.expand(end, jet.u);
    for (int i = 0; i < Model::signals; ++i) end_.u[i][0] = jet.u[i][0];
    end_.unit[0] = jet.unit[0];
    Model::template expand<1>(end, constants_, memos_, end_);
  }

  // A rest ends at the start of the step in which it is seen to, unless that was only noise.
  void backdate(const Event& event, const Pack& h, Mask& fired, Pack& fraction) {
    unsigned retried = 0;
    for_each_lane(lane_bits(fired), [&](int lane) {
      if (!runs_[lane]->ends_a_rest(int(event.guard[lane]))) return;
      double x[Model::size];
      for (int i = 0; i < Model::size; ++i) x[i] = evaluate(lane_of(jet.x[i], lane), h[lane]);
      const double end = t[lane] + h[lane] * jet.unit[0][lane];
      retried |= unsigned(measure(lane, end, x)) << lane;
      fraction.set(lane, 0);
    });
    fired = both(fired, !lanes_of(retried));
  }

  FC_INLINE unsigned leaving_domains(const Mask& accepted, const Pack& dt) {
    unsigned astray = 0;
    for (int i = 0; i < Model::watches; ++i) {
      if (Model::watch[i] != Watch::domain) continue;
      const Mask outside = has_left_domain(jet.watch[i][0], jet.limit[2 * i],
                                           steps.peak[Model::size + i], batch_.abs_tol);
      const unsigned found = lane_bits(both(both(accepted, outside), Pack(domain_grace) < dt));
      for_each_lane(found, [&](int lane) { left_domain_[lane] = i; });
      astray |= found;
    }
    return astray;
  }

  FC_INLINE void look_for_negative_limits(const Mask& accepted, const Pack& dt) {
    for (int i = 0; i < Model::watches; ++i) {
      if (Model::watch[i] != Watch::limit) continue;
      const Pack reach = movement<Order - 1>(jet.watch[i], dt);
      const Pack margin = max(steps.peak[Model::size + i], reach) * negative_share(batch_.abs_tol);
      const Mask lasting = both(accepted, Pack(domain_grace) < dt);
      for_each_lane(lane_bits(both(lasting, jet.watch[i][0] + margin < reach)),
                    [&](int lane) { locate_negative_limit(lane, i, margin[lane], dt[lane]); });
    }
  }

  __attribute__((noinline)) void locate_negative_limit(int lane, int i, double margin, double dt) {
    Lane& owner = runs_[lane]->lane;
    if (owner.driving_time < t[lane]) return;
    auto limit = lane_of(jet.watch[i], lane);
    limit[0] += margin;
    double power = 1;
    for (int k = 1; k < Order; ++k) limit[k] *= power *= dt;
    const double root = limit[0] < 0 ? 0 : first_root(limit, Arc<Order>{bernstein(limit)});
    if (root < no_root)
      owner.note_negative_limit(int(jet.limit[2 * i][lane]),
                                t[lane] + root * dt * jet.unit[0][lane]);
  }

  __attribute__((noinline)) void record(double end) {
    struct FirstLane final : Dense {
      const Taylor& engine;
      explicit FirstLane(const Taylor& owner) : engine(owner) {}
      void at(double time, double* x, double* y) const override {
        const double dt = (time - engine.t[0]) * engine.per_horizon_[0];
        for (int i = 0; i < Model::size; ++i) x[i] = evaluate(lane_of(engine.jet.x[i], 0), dt);
        for (int i = 0; i < Model::outputs; ++i)
          y[i] = evaluate(lane_of(engine.jet.output[i], 0), dt);
      }
    };
    store(0);
    runs_[0]->record(t[0], end, FirstLane(*this));
  }

  // True if the noise at a point of the lane's mode is more than was known.
  bool measure(int lane, double time, const double* x) {
    store(lane);
    const bool grew = runs_[lane]->measure(time, x);
    load(lane);
    return grew;
  }

  // The step may have failed its check only because the rates are lost in rounding.
  __attribute__((noinline)) void measure_at_end(int lane, double end) {
    double x[Model::size];
    for (int i = 0; i < Model::size; ++i) x[i] = end_.x[i][0][lane];
    runs_[lane]->lane.noise_changed = true;
    measure(lane, end, x);
    control_is_stale_ = true;
  }

  const Batch& batch_;
  const RunPointer* runs_;
  ControlSeries<Model::signals, Order> control_;
  bool control_is_stale_ = true;
  Extremes<Model, Order> extremes_;
  Scatter<Model> scatter_;
  Jet<Model, 1> end_;
  Pack constants_[at_least_one(Model::constants)];
  Memo memos_[at_least_one(Model::memos)];
  Pack live_ = 0.0, breakpoint_ = 0.0, last_switch_ = 0.0, per_horizon_ = 0.0;
  Pack shortest_ = 0.0, longest_ = 0.0, cap_ = 0.0;  // limits of a step, in horizons
  Pack guard_ = 0.0, fraction_ = 0.0, dt_ = 0.0;     // of the last step
  int left_domain_[lanes] = {};
};

}  // namespace fc
