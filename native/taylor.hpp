// The taylor engine: one run per lane, each with its own time, step and mode.
#pragma once

#include "control_series.hpp"
#include "events.hpp"
#include "quick_switches.hpp"
#include "run.hpp"
#include "step_control.hpp"

namespace fc {

template <class Model, int Order>
class Taylor {
 public:
  explicit Taylor(const Batch& batch)
      : batch_(batch),
        control_(batch.harmonics),
        steps_(batch.abs_tol),
        tracking_(std::count(batch.tracked, batch.tracked + 2 * quantities, true) > 0) {
    for (auto& x : jet_.x) x[0] = 0.0;
    jet_.unit.fill(0.0);
    for (Pack& value : given_) value = 0.0;
    for (Pack& mode : mode_) mode = 0.0;
    for (Pack& slack : slack_) slack = 0.0;
    for (Pack& least : least_) least = INFINITY;
    for (Run*& run : runs_) run = batch.new_run(&batch);
  }

  ~Taylor() {
    for (Run* run : runs_) delete run;
  }

  void simulate() {
    for (int lane = 0; lane < lanes; ++lane) refill(lane);
    while (any(0.0 < live_)) step();
  }

 private:
  static constexpr int quantities = Model::outputs + Model::states;

  void step() {
    const Mask live = 0.0 < live_;
    if (control_is_stale_) expand_control(t_);
    Model::weigh(given_, mode_, constants_);
    Model::template expand<Order>(t_, constants_, memos_, jet_);

    Pack natural = min(steps_.natural_step(jet_, live, shortest_), min(cap_, longest_));
    natural = steps_.within_rooms(jet_, natural, live, shortest_);
    const Mask healthy = both(live, shortest_ < natural);
    const Pack remaining = (stop_ - t_) * per_horizon_;
    const Pack h = min(natural, remaining);

    stretch<Model::guards>(jet_.guard, h);
    const Event event = first_event<Model::guards>(jet_.guard, slack_, batch_.abs_tol, healthy);
    Mask fired = both(both(healthy, event.fraction < no_root),
                      mul_add(event.fraction * h, jet_.unit[0], t_) < last_switch_);
    Pack fraction = select(fired, event.fraction, 1.0);
    if constexpr (Model::rests) backdate(event, h, fired, fraction);
    const Pack dt = fraction * h;
    const Mask arrived = both(1.0 <= fraction, remaining <= natural);
    const Pack end = select(arrived, stop_, mul_add(dt, jet_.unit[0], t_));

    look_at_end(select(healthy, end, t_), dt);
    const Mask moved = both(healthy, 0.0 < dt);
    const Mask rejected = both(moved, !steps_.agrees(jet_, end_, dt, fraction));
    const Mask accepted = both(moved, !rejected);
    const unsigned astray = leaving_domains(accepted, dt);
    if (batch_.record && (lane_bits(accepted) & ~astray & 1)) record(end[0]);
    if (tracking_) track_extremes(dt, accepted);

    const Mask advanced = both(accepted, !lanes_of(astray));
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) {
      jet_.x[i][0] = select(advanced, end_.x[i][0], jet_.x[i][0]);
      steps_.peak[i] = max(abs(jet_.x[i][0]), steps_.peak[i]);
    }
    t_ = select(advanced, end, t_);
    steps_.pace = select(rejected, dt * 0.25, natural);
    steps_.fade = steps_.fade * 0.9;
    cap_ = select(rejected, steps_.pace, natural * 4.0);
    taken_ = taken_ + 1.0;

    const unsigned exhausted = lane_bits(both(live, Pack(double(batch_.max_steps)) < taken_));
    fired = both(fired, !rejected);
    if constexpr (Model::simple)
      fired = both(fired, !quick_.fire(fired, event.guard, select(advanced, dt, 0.0), end_, jet_,
                                       mode_, slack_));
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

  __attribute__((noinline)) void expand_control(const Pack& t) {
    control_.expand(t, jet_.u);
    control_is_stale_ = false;
  }

  // The control's series there serves the next step too.
  FC_INLINE void look_at_end(const Pack& end, const Pack& dt) {
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) end_.x[i][0] = evaluate(jet_.x[i], dt);
    control_.expand(end, jet_.u);
    for (int i = 0; i < Model::signals; ++i) end_.u[i][0] = jet_.u[i][0];
    end_.unit[0] = jet_.unit[0];
    Model::template expand<1>(end, constants_, memos_, end_);
  }

  // A rest ends at the start of the step in which it is seen to, unless that was only noise.
  void backdate(const Event& event, const Pack& h, Mask& fired, Pack& fraction) {
    unsigned retried = 0;
    for_each_lane(lane_bits(fired), [&](int lane) {
      Run& run = *runs_[lane];
      if (!run.ends_a_rest(int(event.guard[lane]))) return;
      double x[Model::size];
      for (int i = 0; i < Model::size; ++i) x[i] = evaluate(lane_of(jet_.x[i], lane), h[lane]);
      retried |= unsigned(run.measure(t_[lane] + h[lane] * jet_.unit[0][lane], x)) << lane;
      take_noise(lane);
      fraction.set(lane, 0);
    });
    fired = both(fired, !lanes_of(retried));
  }

  FC_INLINE unsigned leaving_domains(const Mask& accepted, const Pack& dt) {
    unsigned astray = 0;
    for (int i = 0; i < Model::watches; ++i) {
      if (Model::watch[i] != Watch::domain) continue;
      const Mask outside = has_left_domain(jet_.watch[i][0], jet_.limit[2 * i],
                                           steps_.peak[Model::size + i], batch_.abs_tol);
      const unsigned found = lane_bits(both(both(accepted, outside), Pack(domain_grace) < dt));
      for_each_lane(found, [&](int lane) { left_domain_[lane] = i; });
      astray |= found;
    }
    return astray;
  }

  FC_INLINE void track_extremes(const Pack& dt, const Mask& moved) {
    for (int i = 0; i < quantities; ++i) {
      if (!batch_.tracked[2 * i] && !batch_.tracked[2 * i + 1]) continue;
      if (i < Model::outputs)
        track(jet_.output[i], i, dt, moved);
      else
        track(jet_.x[i - Model::outputs], i, dt, moved);
    }
  }

  // Most steps stay too far from both extremes to need their hull.
  template <std::size_t N>
  __attribute__((noinline)) void track(const Polynomial<Pack, N>& series, int i, const Pack& dt,
                                       const Mask& moved) {
    const Pack reach = movement<N - 1>(series, dt);
    const Mask falls = both(moved, !(least_[2 * i] < series[0] - reach));
    const Mask rises = both(moved, !(least_[2 * i + 1] < -series[0] - reach));
    const bool low = batch_.tracked[2 * i] && any(falls);
    const bool high = batch_.tracked[2 * i + 1] && any(rises);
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

  __attribute__((noinline)) void record(double end) {
    struct FirstLane final : Dense {
      const Taylor& engine;
      explicit FirstLane(const Taylor& owner) : engine(owner) {}
      void at(double t, double* x, double* y) const override {
        const double dt = (t - engine.t_[0]) * engine.per_horizon_[0];
        for (int i = 0; i < Model::size; ++i) x[i] = evaluate(lane_of(engine.jet_.x[i], 0), dt);
        for (int i = 0; i < Model::outputs; ++i)
          y[i] = evaluate(lane_of(engine.jet_.output[i], 0), dt);
      }
    };
    informed(0).record(t_[0], end, FirstLane(*this));
  }

  Run& informed(int lane) {
    Run& run = *runs_[lane];
    if (Model::simple && quick_.unheard[lane] > 0) {
      for (int s = 0; s < Model::switches; ++s) run.mode[s] = int(mode_[s][lane]);
      run.adopt_modes(std::int64_t(quick_.taken[lane]));
      quick_.unheard.set(lane, 0);
      quick_.taken.set(lane, 0);
    }
    return run;
  }

  Run& hand_over(int lane) {
    Run& run = informed(lane);
    run.t = t_[lane];
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) run.x[i] = jet_.x[i][0][lane];
    return run;
  }

  Run& hand_over_with_peaks(int lane) {
    for (int i = 0; i < Model::size + Model::watches; ++i)
      runs_[lane]->peak[i] = std::max(runs_[lane]->peak[i], steps_.peak[i][lane]);
    return hand_over(lane);
  }

  void take_back(int lane) {
    const Run& run = *runs_[lane];
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) jet_.x[i][0].set(lane, run.x[i]);
    for (int s = 0; s < Model::switches; ++s) mode_[s].set(lane, run.mode[s]);
    double given[at_least_one(Model::given)];
    Model::fill(run.p, run.mode, given);
    for (int i = 0; i < Model::given; ++i) given_[i].set(lane, given[i]);
    if (run.noise_changed) take_noise(lane);
    if (run.t == t_[lane]) return;
    t_.set(lane, run.t);
    control_is_stale_ = true;
  }

  __attribute__((noinline)) void take_noise(int lane) {
    Run& run = *runs_[lane];
    steps_.set_noise(lane, run.noise, run.tf - run.t0);
    for (int i = 0; i < Model::guards; ++i) slack_[i].set(lane, run.slack[i]);
    run.noise_changed = false;
  }

  __attribute__((noinline)) void fire(int lane, int guard, double fraction, double dt) {
    Run& run = hand_over(lane);
    for (int i = 0; i < Model::size; ++i) run.rate[i] = end_.x[i][1][lane] * per_horizon_[lane];
    // A guard's series is less exact than the states, so they are not quite on its surface.
    const double slope = evaluate(derivative(lane_of(jet_.guard[guard], lane)), fraction);
    const double miss = abs(end_.guard[guard][0][lane] / (slope * fraction));
    const double jitter = (1e-9 + min(2 * miss, 100 * batch_.abs_tol)) * dt * jet_.unit[0][lane];
    const bool goes_on = run.fire(guard, jitter);
    take_back(lane);
    if (!goes_on || run.t >= run.stop) go_on(lane, goes_on);
  }

  __attribute__((noinline)) void project(int lane) {
    if (!runs_[lane]->drifting || std::int64_t(taken_[lane]) % 2) return;
    hand_over(lane).project();
    take_back(lane);
  }

  __attribute__((noinline)) void creep(int lane) {
    const bool goes_on = hand_over_with_peaks(lane).creep();
    take_back(lane);
    cap_.set(lane, 16 * shortest_[lane]);
    steps_.pace.set(lane, cap_[lane]);
    go_on(lane, goes_on);
  }

  // The step may have failed its check only because the rates are lost in rounding.
  __attribute__((noinline)) void measure_at_end(int lane, double end) {
    double x[Model::size];
    for (int i = 0; i < Model::size; ++i) x[i] = end_.x[i][0][lane];
    informed(lane).measure(end, x);
    take_noise(lane);
    control_is_stale_ = true;
  }

  // Moves to the next window of extremes or the next run, if it is time to.
  __attribute__((noinline)) void go_on(int lane, bool goes_on) {
    Run& run = hand_over_with_peaks(lane);
    if (goes_on && run.t < run.stop) return;
    for (int i = 0; i < 2 * quantities; ++i) {
      run.extremes[i] = (i % 2 ? -1 : 1) * least_[i][lane];
      least_[i].set(lane, INFINITY);
    }
    if (goes_on && run.next_window()) return stop_.set(lane, run.stop);
    run.finish(std::int64_t(taken_[lane]));
    refill(lane);
  }

  __attribute__((noinline)) void give_up(int lane, bool astray) {
    hand_over_with_peaks(lane).fail(astray ? Cause::domain : Cause::too_many_steps,
                                    astray ? left_domain_[lane] : -1);
    go_on(lane, false);
  }

  __attribute__((noinline)) void refill(int lane) {
    Run& run = *runs_[lane];
    const bool started = run.start();
    live_.set(lane, started);
    if (!started) return;
    const double horizon = run.tf - run.t0;
    take_back(lane);
    control_.load(lane, run.omega, run.series, horizon);
    control_is_stale_ = true;
    for (int k = 0; k < Order; ++k) jet_.unit[k].set(lane, horizon * reciprocals[k + 1]);
    per_horizon_.set(lane, 1 / horizon);
    shortest_.set(lane, run.shortest_step / horizon);
    // The series of a control holds no more than this of its highest harmonic's phase.
    longest_.set(lane, std::min(1.0, 8 / (run.fastest * horizon)));
    // Not a round share, so that the first step does not end where a model is symmetric.
    cap_.set(lane, 0.0113);
    steps_.pace.set(lane, std::min(0.0113, 0.25 * longest_[lane]));
    for (Pack& peak : steps_.peak) peak.set(lane, 0);
    stop_.set(lane, run.stop);
    last_switch_.set(lane, run.last_switch_time());
    taken_.set(lane, 0);
    quick_.start(lane);
  }

  const Batch& batch_;
  ControlSeries<Model::signals, Order> control_;
  StepControl<Model, Order> steps_;
  const bool tracking_;
  bool control_is_stale_ = true;
  Jet<Model, Order> jet_;
  Jet<Model, 1> end_;
  QuickSwitches<Model> quick_;
  Pack mode_[at_least_one(Model::switches)], given_[at_least_one(Model::given)];
  Pack constants_[at_least_one(Model::constants)];
  Memo memos_[at_least_one(Model::memos)];
  Pack slack_[at_least_one(Model::guards)];
  Pack least_[2 * quantities];  // of each quantity and of its negative
  Pack live_ = 0.0, t_ = 0.0, stop_ = 0.0, last_switch_ = 0.0, taken_ = 0.0, per_horizon_ = 0.0;
  Pack shortest_ = 0.0, longest_ = 0.0, cap_ = 0.0;  // limits of a step, in horizons
  int left_domain_[lanes] = {};
  Run* runs_[lanes];
};

}  // namespace fc
