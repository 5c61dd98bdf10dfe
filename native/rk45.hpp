// The rk45 engine, the paper's recipe: Dormand-Prince steps, and bisection on switches.
#pragma once

#include <boost/numeric/odeint/stepper/controlled_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/dense_output_runge_kutta.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>

#include "run.hpp"

namespace fc {

template <class Model>
class Rk45 {
 public:
  Rk45(const Batch& batch, std::int64_t candidate)
      : batch_(batch),
        x_(run_.start(batch, candidate)),
        t_(batch.t0),
        stepper_(Controlled(typename Controlled::error_checker_type(batch.abs_tol, batch.rel_tol))),
        longest_step_(longest_step()) {}

  void simulate() {
    Status status;
    try {
      status = integrate();
    } catch (const boost::numeric::odeint::step_adjustment_error&) {
      status = Status::diverged;
    }
    run_.finish(status, t_, x_, steps_);
  }

 private:
  using State = typename Run<Model>::State;
  using Outputs = typename Run<Model>::Outputs;
  using Guards = std::array<double, at_least_one(Model::guards)>;
  using Controlled = boost::numeric::odeint::controlled_runge_kutta<
      boost::numeric::odeint::runge_kutta_dopri5<State>>;

  // A resting state would let the step grow past whole periods of the control, and its switches.
  double longest_step() const {
    int top = 0;
    for (int i = 0; i < Model::inputs; ++i)
      for (int j = 1; j <= 2 * batch_.harmonics; ++j)
        if (run_.series(i)[j] != 0) top = std::max(top, (j + 1) / 2);
    return std::min((batch_.tf - batch_.t0) / 100, top ? 1 / (top * run_.omega()) : INFINITY);
  }

  Status integrate() {
    const auto field = [this](const State& x, State& rate, double t) {
      Model::field(t, x.data(), inputs(), batch_.parameters, run_.mode.data(), rate.data());
    };
    double h = 1e-2 * longest_step_;
    bool restart = true, switched = true;
    for (;;) {
      if (switched && !leave_violated_modes()) return Status::chattering;
      const double stop = run_.window_end(), limit = std::min(longest_step_, stop - t_);
      if (restart || h > limit) stepper_.initialize(x_, t_, std::min(h, limit));
      if (++steps_ > batch_.max_steps) return Status::too_many_steps;
      stepper_.do_step(field);
      h = stepper_.current_time_step();
      const State& next = stepper_.current_state();
      const double shortest = 1e-14 * (batch_.tf - batch_.t0);
      double end = stepper_.current_time();
      const bool arrived = stop - end <= shortest;
      if (!std::all_of(next.begin(), next.end(), [](double v) { return std::fabs(v) < 1e300; }) ||
          (!arrived && end - t_ < shortest))
        return Status::diverged;

      if (arrived) end = stop;
      const int guard = locate_switch(end);
      switched = guard >= 0;
      observe_step(end, switched);
      x_ = next;
      if (switched) stepper_.calc_state(end, x_);
      t_ = end;
      restart = switched || arrived;
      if (switched && !run_.fire(guard, t_, x_)) return Status::chattering;
      if (t_ >= stop) {
        if (run_.in_last_window()) return Status::ok;
        run_.next_window();
      }
    }
  }

  // The model calls this only in modes that need the control.
  auto inputs() const {
    return [this](double t) { return run_.inputs(t); };
  }

  Guards guards(double t, const State& x) const {
    Guards g{};
    Model::margins(t, x.data(), inputs(), batch_.parameters, run_.mode.data(), g.data());
    return g;
  }

  // Fires guards that are negative on entry, the deepest first. One that is zero but for rounding
  // must fall further before it counts.
  bool leave_violated_modes() {
    double magnitude = 1;
    for (double value : x_) magnitude = std::max(magnitude, std::fabs(value));
    for (;;) {
      const Guards g = guards(t_, x_);
      const auto deepest = std::min_element(g.begin(), g.end());
      if (!(*deepest < -std::max(batch_.abs_tol, 1e-13 * magnitude))) {
        for (std::size_t i = 0; i < g.size(); ++i) floor_[i] = std::min(g[i], 0.0) - 1e-15;
        return true;
      }
      if (!run_.fire(int(deepest - g.begin()), t_, x_)) return false;
    }
  }

  struct Crossing {
    double time;
    int guard = -1;
    double depth = 0;
  };

  Crossing probe(double t) {
    State x = stepper_.current_state();
    if (t != stepper_.current_time()) stepper_.calc_state(t, x);
    const Guards g = guards(t, x);
    for (int i = 0; i < Model::guards; ++i)
      if (g[i] < floor_[i]) return {t, i, floor_[i] - g[i]};
    for (int i = 0; i < Model::guards; ++i)
      if (g[i] > 0) floor_[i] = 0;
    return {t};
  }

  // Returns the first guard found crossed, and cuts `end` back to its crossing; else -1.
  int locate_switch(double& end) {
    double low = t_;
    for (int i = 1; Model::guards > 0 && i <= batch_.probes; ++i) {
      Crossing high = probe(i == batch_.probes ? end : t_ + (end - t_) * i / batch_.probes);
      if (high.guard < 0) {
        low = high.time;
        continue;
      }
      while (std::max(high.time - low, high.depth) > 0.1 * batch_.abs_tol) {
        const double middle = 0.5 * (low + high.time);
        if (middle <= low || middle >= high.time) break;
        const Crossing found = probe(middle);
        if (found.guard < 0)
          low = middle;
        else
          high = found;
      }
      if (high.time >= Run<Model>::last_switch_time(batch_)) return -1;
      end = high.time;
      return high.guard;
    }
    return -1;
  }

  void observe_step(double end, bool ends_in_switch) {
    const auto at = [this](double t, State& x, Outputs& y) {
      stepper_.calc_state(t, x);
      Model::observe(t, x.data(), inputs(), batch_.parameters, run_.mode.data(), y.data());
    };
    if (batch_.record) run_.record_step(t_, end, ends_in_switch, at);
    for (int i = 0; i < Model::outputs; ++i)
      for (int side = 0; side < 2; ++side) {
        if (!batch_.tracked[2 * i + side]) continue;
        const double sign = side ? -1 : 1;
        const auto value = [&](double t) {
          State x;
          Outputs y;
          at(t, x, y);
          return sign * y[i];
        };
        run_.extreme(i, side) = sign * minimum(value, t_, end, sign * run_.extreme(i, side));
      }
  }

  // The smaller of `least` and the minimum over a step, which is short enough to have one valley.
  template <class Function>
  static double minimum(const Function& f, double low, double high, double least) {
    const double first = f(low), middle = f(0.5 * (low + high)), last = f(high);
    least = std::min({least, first, middle, last});
    const double bend = std::fabs(first - 2 * middle + last);
    if (std::min({first, middle, last}) - bend > least) return least;
    for (int iteration = 0; iteration < 24; ++iteration) {
      const double left = low + 0.45 * (high - low), right = high - 0.45 * (high - low);
      const double at_left = f(left), at_right = f(right);
      least = std::min({least, at_left, at_right});
      at_left < at_right ? high = right : low = left;
    }
    return least;
  }

  const Batch& batch_;
  Run<Model> run_;
  State x_;
  double t_;
  boost::numeric::odeint::dense_output_runge_kutta<Controlled> stepper_;
  const double longest_step_;
  Guards floor_{};
  std::int64_t steps_ = 0;
};

}  // namespace fc
