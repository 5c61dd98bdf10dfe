// The taylor engine: one run per lane, each with its own time, step and mode.
#pragma once

#include "taylor/control_series.hpp"
#include "taylor/extremes.hpp"
#include "taylor/lane_packs.hpp"
#include "taylor/scatter.hpp"

namespace fc {

template <class Model, int Order>
class Taylor : LanePacks<Model, Order> {
 public:
  explicit Taylor(const Batch& batch)
      : Packs(batch.abs_tol),
        batch_(batch),
        control_(batch.harmonics, batch.knots > 0),
        extremes_(batch.tracked) {
    for (Run*& run : runs_) run = batch.new_run(&batch);
  }

  ~Taylor() {
    for (Run* run : runs_) delete run;
  }

  void simulate() {
    for (int lane = 0; lane < lanes; ++lane) refill(lane);
    for (std::int64_t n = 1; any(0.0 < live_) && !batch_.is_interrupted(n); ++n) step();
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

  void step() {
    const Mask live = 0.0 < live_;
    if (control_is_stale_) expand_control();
    Model::weigh(given, mode, constants_);
    Model::template expand<Order>(t, constants_, memos_, jet);

    Pack natural = min(steps.natural_step(jet, live, shortest_), min(cap_, longest_));
    natural = steps.within_rooms(jet, natural, live, shortest_);
    const Mask healthy = both(live, shortest_ < natural);
    const Pack remaining = (stop_ - t) * per_horizon_;
    const Pack h = min(natural, remaining);

    stretch<Model::guards>(jet.guard, h);
    const Event event = first_event<Model::guards>(jet.guard, slack, batch_.abs_tol, healthy);
    Mask fired = both(both(healthy, event.fraction < no_root),
                      mul_add(event.fraction * h, jet.unit[0], t) < last_switch_);
    Pack fraction = select(fired, event.fraction, 1.0);
    if constexpr (Model::rests) backdate(event, h, fired, fraction);
    const Pack dt = fraction * h;
    const Mask arrived = both(1.0 <= fraction, remaining <= natural);
    const Pack end = select(arrived, stop_, mul_add(dt, jet.unit[0], t));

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
    taken_ = taken_ + 1.0;

    const unsigned exhausted = lane_bits(both(live, Pack(double(batch_.max_steps)) < taken_));
    fired = both(fired, !rejected);
    if constexpr (Model::simple)
      fired = both(fired, !quick.fire(fired, event.guard, select(advanced, dt, 0.0), end_, jet,
                                      mode, slack));
    const unsigned firing = lane_bits(fired);
    const unsigned stuck = lane_bits(both(live, !healthy));
    const unsigned other = lane_bits(either(rejected, both(advanced, arrived))) | stuck;
    const unsigned drifting = Model::drifts ? lane_bits(advanced) & ~firing : 0;
    for_each_lane(firing & ~(exhausted | astray),
                  [&](int lane) { fire(lane, int(event.guard[lane]), fraction[lane], dt[lane]); });
    for_each_lane(drifting & ~(exhausted | other), [&](int lane) { project(lane); });
    for_each_lane(other & ~(exhausted | astray), [&](int lane) {
      if (stuck >> lane & 1) return creep(lane);
      lane_bits(rejected) >> lane & 1 ? measure_at_end(lane, end[lane]) : go_on(lane, true);
    });
    for_each_lane(exhausted | astray, [&](int lane) { give_up(lane, astray >> lane & 1); });
  }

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
      retried |= unsigned(with_run(lane, [&](Run& run) { return run.measure(end, x); })) << lane;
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

  // A lane's run, for what leaves its motion as it is.
  Run& run_of(int lane) {
    this->store(lane, *runs_[lane]);
    return *runs_[lane];
  }

  // Lets a lane's run change its motion.
  template <class Action>
  bool with_run(int lane, const Action& action) {
    Run& run = run_of(lane);
    const bool answer = action(run);
    control_is_stale_ |= run.lane.t != t[lane];
    this->load(lane, run.lane);
    return answer;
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
    run_of(0).record(t[0], end, FirstLane(*this));
  }

  __attribute__((noinline)) void fire(int lane, int guard, double fraction, double dt) {
    // A guard's series is less exact than the states, so they are not quite on its surface. Its
    // root is good to 1e-9 of the step, and its value to 100 tolerances.
    const double slope = evaluate(derivative(lane_of(jet.guard[guard], lane)), fraction);
    const double miss = abs(end_.guard[guard][0][lane] / (slope * fraction));
    const double jitter = (1e-9 + min(2 * miss, 100 * batch_.abs_tol)) * dt * jet.unit[0][lane];
    const bool goes_on = with_run(lane, [&](Run& run) {
      for (int i = 0; i < Model::size; ++i)
        run.lane.rate[i] = end_.x[i][1][lane] * per_horizon_[lane];
      return run.fire(guard, jitter);
    });
    if (!goes_on || t[lane] >= stop_[lane]) go_on(lane, goes_on);
  }

  // A projection costs about as much as a step, so every other step has one.
  __attribute__((noinline)) void project(int lane) {
    if (runs_[lane]->lane.drifting && std::int64_t(taken_[lane]) % 2 == 0)
      with_run(lane, [](Run& run) { return run.project(), true; });
  }

  __attribute__((noinline)) void creep(int lane) {
    const bool goes_on = with_run(lane, [](Run& run) { return run.creep(); });
    cap_.set(lane, steps_after_creeping * shortest_[lane]);
    steps.pace.set(lane, cap_[lane]);
    go_on(lane, goes_on);
  }

  // The step may have failed its check only because the rates are lost in rounding.
  __attribute__((noinline)) void measure_at_end(int lane, double end) {
    double x[Model::size];
    for (int i = 0; i < Model::size; ++i) x[i] = end_.x[i][0][lane];
    with_run(lane, [&](Run& run) { return run.lane.noise_changed = true, run.measure(end, x); });
    control_is_stale_ = true;
  }

  // Moves past a section, a knot or the end of a window, or to the next run, if it is time to.
  __attribute__((noinline)) void go_on(int lane, bool goes_on) {
    Run& run = run_of(lane);
    if constexpr (Model::is_periodic)
      while (goes_on && run.lane.t >= run.lane.section) pass_section(lane, run);
    if (goes_on && run.lane.t < run.lane.stop) return;
    extremes_.close_window(lane, run.lane.extremes);
    if (goes_on && run.pass_stop()) {
      if (batch_.knots > 0) pass_knot(lane, run.lane);
      return stop_.set(lane, run.lane.stop);
    }
    run.finish(std::int64_t(taken_[lane]));
    refill(lane);
  }

  void pass_knot(int lane, Lane& own) {
    control_.load_ramps(lane, own);
    control_is_stale_ = true;
    last_switch_.set(lane, own.last_switch_time());
    if (own.noise_changed) this->load(lane, own);  // its modes were decided anew
  }

  void pass_section(int lane, Run& run) {
    Lane& own = run.lane;
    scatter_.take(lane, own.scatter.data());
    run.pass_section(std::int64_t(taken_[lane]));
    for (int i = 0; i < Model::states; ++i)
      if (Model::drifts_with[i] >= 0)
        extremes_.close_section(lane, i, own.x[i] - jet.x[i][0][lane], own.extremes);
    stop_.set(lane, std::min(own.stop, own.section));
    if (own.t == t[lane]) return;
    control_is_stale_ = true;
    this->load(lane, own);
  }

  __attribute__((noinline)) void give_up(int lane, bool astray) {
    run_of(lane).fail(astray ? Cause::domain : Cause::too_many_steps,
                      astray ? left_domain_[lane] : -1);
    go_on(lane, false);
  }

  __attribute__((noinline)) void refill(int lane) {
    const bool started = runs_[lane]->start();
    live_.set(lane, started);
    if (!started) return;
    Lane& next = runs_[lane]->lane;
    const double horizon = next.horizon();
    this->load(lane, next);
    control_.load(lane, next);
    control_is_stale_ = true;
    for (int k = 0; k < Order; ++k) jet.unit[k].set(lane, horizon * reciprocals[k + 1]);
    per_horizon_.set(lane, 1 / horizon);
    shortest_.set(lane, next.shortest_step / horizon);
    longest_.set(lane, std::min(1.0, longest_phase / (next.fastest * horizon)));
    cap_.set(lane, first_step);
    steps.pace.set(lane, std::min(first_step, longest_[lane] / growth));
    for (Pack& peak : steps.peak) peak.set(lane, 0);
    stop_.set(lane, std::min(next.stop, next.section));
    last_switch_.set(lane, next.last_switch_time());
    taken_.set(lane, 0);
    quick.start(lane);
  }

  const Batch& batch_;
  ControlSeries<Model::signals, Order> control_;
  bool control_is_stale_ = true;
  Extremes<Model, Order> extremes_;
  Scatter<Model> scatter_;
  Jet<Model, 1> end_;
  Pack constants_[at_least_one(Model::constants)];
  Memo memos_[at_least_one(Model::memos)];
  Pack live_ = 0.0, stop_ = 0.0, last_switch_ = 0.0, taken_ = 0.0, per_horizon_ = 0.0;
  Pack shortest_ = 0.0, longest_ = 0.0, cap_ = 0.0;  // limits of a step, in horizons
  int left_domain_[lanes] = {};
  Run* runs_[lanes];
};

}  // namespace fc
