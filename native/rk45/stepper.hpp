// The stepper of the rk45 engine, the paper's recipe: Dormand-Prince steps, and bisection on
// switches.
#pragma once

#include <array>

#include "model/watches.hpp"
#include "rk45/guards.hpp"
#include "run/loop.hpp"
#include "vectors/portable.hpp"

namespace fc {

class Rk45 {
 public:
  static constexpr int places = 1, steps_per_projection = 1;
  static constexpr bool skips_periods = false;

  Rk45(const Batch& batch, const RunPointer* runs)
      : batch_(batch),
        model_(*batch.equations),
        run_(*runs[0]),
        lane_(run_.lane),
        step_(model_, lane_),
        guards_(batch, lane_, step_),
        // A step spans some tolerance^(1/5) of a motion.
        share_(0.5 * portable::pow(batch.abs_tol, 0.8)),
        fade_(portable::exp2(-8 / portable::ln2 * portable::pow(batch.abs_tol, 0.2))),
        tracking_(std::count(batch.tracked, batch.tracked + 2 * (model_.outputs + model_.states),
                             true) > 0),
        speed_(model_.size),
        noise_(model_.size),
        sampled_(3, Values(model_.outputs + model_.size)) {}

  void begin(int) {
    // A resting state would let the step grow past whole periods of the control.
    longest_ = std::min(lane_.horizon() / 100, 1 / lane_.inputs.fastest());
    h_ = 1e-2 * longest_;
    for (Values* values : {&speed_, &noise_}) std::fill(values->begin(), values->end(), 0.0);
    restart_ = true;
  }

  StepEnd step() {
    StepEnd end;
    if (restart_) {
      step_.restart();
      first_ = step_.observe(step_.from, step_.x);
      const int violated = guards_.enter(first_, h_);
      if (violated >= 0 && lane_.t < lane_.last_switch_time()) {
        if (run_.ends_a_rest(violated) && run_.measure(lane_.t, lane_.x.data())) return end;
        lane_.rate = step_.rate;
        crossing_ = {violated, 0};
        return end.crossed = 1, end;
      }
      restart_ = false;
    }
    if (!find_step()) return end.stalled = 1, end;
    if ((left_domain_ = outside_domain()) >= 0) return end.astray = 1, end;

    auto root = guards_.find(first_, middle_, last_);
    if (root.guard >= 0 && run_.ends_a_rest(root.guard)) {
      if (run_.measure(step_.to, step_.next.data())) return end;
      root = {root.guard, step_.from, 0};
    }
    const bool fires = root.guard >= 0 && root.time < lane_.last_switch_time();
    move_to(fires ? root.time : step_.to);
    if (fires) {
      step_.rate_at(root.time, lane_.rate.data());
      // The error is that of the whole step, so it should not be far longer than the part used.
      if (root.time > step_.from) h_ = std::clamp(4 * (root.time - step_.from), 0.5 * h_, h_);
      crossing_ = {root.guard, root.jitter};
      return end.crossed = 1, end;
    }
    step_.accept();
    lane_.rate = step_.rate;
    first_.swap(last_);
    end.drifted = lane_.drifting;
    end.arrived = lane_.t >= lane_.breakpoint;
    return end;
  }

  // It works on the lane and its extremes in place.
  void store(int) {}
  void close_window(int) {}
  void idle(int) {}
  void load(int) { restart_ = true; }
  void passed_breakpoint(int) { restart_ = true; }  // the inputs may have turned a corner

  Crossing crossing(int) const { return crossing_; }
  int left_domain(int) const { return left_domain_; }

  void crept(int) {
    h_ = steps_after_creeping * lane_.shortest_step;
    take_noise();
  }

 private:
  using Values = Rk45Step::Values;

  // Attempts shorter and shorter steps. False if none that is worth taking is good.
  bool find_step() {
    for (int rejected = 0;; ++rejected) {
      const double remaining = lane_.breakpoint - lane_.t, h = std::min(h_, longest_);
      if (h < lane_.shortest_step) return false;
      step_.attempt(h < remaining - lane_.shortest_step ? lane_.t + h : lane_.breakpoint);
      double error = relative_error();
      // A second rejection may mean that the rates are lost in rounding.
      if (error > 1 && rejected % 4 == 1 && std::isfinite(error)) error = error_beyond_noise();
      const double length = step_.to - step_.from;
      // The usual controller of a fifth-order method, with its margin of safety.
      double factor = std::isfinite(error) ? 0.9 * portable::pow(error + 1e-10, -0.22) : 0;
      const double moved = error <= 1 ? share_of_room() : 0;
      if (moved > 0.2) factor = std::min(factor, 0.9 / moved);
      const bool good = error <= 1 && moved <= 1;
      const double grown = length * std::clamp(factor, 0.2, rejected ? 1.0 : 4.0);
      h_ = !good ? std::min(grown, 0.9 * h) : length < 0.5 * h ? h : grown;
      if (good) return true;
    }
  }

  // Keeps the noise at the step's end only if it explains the error. An unstable step ends far
  // away, where the noise would excuse anything.
  double error_beyond_noise() {
    const Values known = noise_, noise = lane_.noise, slack = lane_.slack;
    run_.measure(step_.to, step_.next.data());
    take_noise();
    const double error = relative_error();
    if (error > 1) noise_ = known, lane_.noise = noise, lane_.slack = slack;
    return error;
  }

  void take_noise() { std::copy_n(lane_.noise.begin(), model_.size, noise_.begin()); }

  // The tolerance is relative to how far a state moves, which is free of its unit and its origin.
  double relative_error() const {
    const double h = step_.to - step_.from;
    double worst = 0;
    for (int i = 0; i < model_.size; ++i) {
      const double speed =
          std::max({speed_[i], std::fabs(step_.rate[i]), std::fabs(step_.next_rate[i])});
      const double allowed =
          (share_ * speed + noise_[i]) * h + batch_.rel_tol * std::fabs(step_.x[i]) + 1e-290;
      if (!(std::fabs(step_.next[i]) + std::fabs(step_.error[i]) < 1e300)) return INFINITY;
      worst = std::max(worst, std::fabs(step_.error[i]) / allowed);
    }
    return worst;
  }

  const double* watched(const Values& seen, int i) const {
    return &seen[model_.guards + model_.outputs + 3 * i];
  }

  // How much of its room the most restless argument takes. Infinite if anything is not a number.
  double share_of_room() {
    middle_ = step_.observe(0.5 * (step_.from + step_.to));
    last_ = step_.observe(step_.to);
    for (int i = 0; i < model_.guards + model_.outputs; ++i)
      if (!std::isfinite(first_[i] + middle_[i] + last_[i])) return INFINITY;
    double most = 0;
    for (int i = 0; i < model_.watches; ++i) {
      const double* start = watched(first_, i);
      double& peak = lane_.peak[model_.size + i];
      peak = std::max(peak, std::fabs(start[0]));
      const double half = *watched(middle_, i) - start[0], whole = *watched(last_, i) - start[0];
      // The terms of the parabola through the three, so that a turn between them counts too.
      const double move = std::fabs(4 * half - whole) + std::fabs(2 * whole - 4 * half);
      const double allowed = room(model_.watch[i], start[0], start[1], start[2], peak);
      if (move > 0) most = std::max(most, move / allowed);
    }
    return most;
  }

  int outside_domain() const {
    if (step_.to - step_.from < domain_grace * lane_.horizon()) return -1;
    for (int i = 0; i < model_.watches; ++i) {
      const double* at = watched(first_, i);
      if (model_.watch[i] == Watch::domain &&
          has_left_domain(at[0], at[1], lane_.peak[model_.size + i], batch_.abs_tol))
        return i;
    }
    return -1;
  }

  void move_to(double end) {
    if (end > step_.from) {
      if (batch_.record) run_.record(step_.from, end, step_);
      if (tracking_) track_extremes(end);
      look_for_negative_limits(end);
    }
    const Values& x = step_.state(end);
    lane_.t = end;
    for (int i = 0; i < model_.size; ++i) {
      lane_.x[i] = x[i];
      lane_.peak[i] = std::max(lane_.peak[i], std::fabs(x[i]));
      // Remembered across a turning point or a rest, but forgotten faster than a state decays.
      const double speed = std::fabs(step_.rate[i]);
      if (speed > 0) speed_[i] = std::max(speed, fade_ * speed_[i]);
      noise_[i] *= 0.99;
    }
  }

  void look_for_negative_limits(double end) {
    if (lane_.driving_friction >= 0 || end - step_.from < domain_grace * lane_.horizon()) return;
    for (int i = 0; i < model_.watches; ++i) {
      if (model_.watch[i] != Watch::limit) continue;
      const double size = std::max(lane_.peak[model_.size + i], std::fabs(*watched(last_, i)));
      const double floor = -negative_share(batch_.abs_tol) * size;
      const auto is_negative = [&](double t) { return *watched(step_.observe(t), i) < floor; };
      const bool at_middle = *watched(middle_, i) < floor;
      if (!at_middle && !(*watched(first_, i) < floor) && !(*watched(last_, i) < floor)) continue;
      double low = step_.from, high = std::min(end, at_middle ? 0.5 * (low + step_.to) : step_.to);
      if (is_negative(low)) high = low;
      if (!is_negative(high)) continue;
      for (int halving = 0; halving < 30; ++halving) {
        const double middle = 0.5 * (low + high);
        is_negative(middle) ? high = middle : low = middle;
      }
      lane_.note_negative_limit(int(watched(first_, i)[1]), high);
    }
  }

  void track_extremes(double end) {
    const double places[] = {step_.from, 0.5 * (step_.from + end), end};
    for (int k = 0; k < 3; ++k)
      step_.at(places[k], sampled_[k].data() + model_.outputs, sampled_[k].data());
    for (int i = 0; i < 2 * (model_.outputs + model_.states); ++i) {
      if (!batch_.tracked[i]) continue;
      const double sign = i % 2 ? -1 : 1;
      const auto value = [&](double t) {
        const int state = i / 2 - model_.outputs;
        return sign * (state < 0 ? step_.observe(t)[model_.guards + i / 2] : step_.state(t)[state]);
      };
      const auto sample = [&](int k) { return sign * sampled_[k][i / 2]; };
      lane_.extremes[i] = sign * minimum(value, step_.from, end, {sample(0), sample(1), sample(2)},
                                         sign * lane_.extremes[i]);
    }
  }

  // The smaller of `least` and the minimum over a step, which is short enough to have one valley.
  template <class Function>
  static double minimum(const Function& f, double low, double high,
                        const std::array<double, 3>& samples, double least) {
    const auto [first, middle, last] = samples;
    least = std::min({least, first, middle, last});
    const double bend = std::fabs(first - 2 * middle + last);
    if (std::min({first, middle, last}) - bend >= least) return least;
    // That narrows the step to 1e-6, where a valley is flat to 1e-12.
    for (int iteration = 0; iteration < 24; ++iteration) {
      const double left = low + 0.45 * (high - low), right = high - 0.45 * (high - low);
      const double at_left = f(left), at_right = f(right);
      least = std::min({least, at_left, at_right});
      at_left < at_right ? high = right : low = left;
    }
    return least;
  }

  const Batch& batch_;
  const Equations& model_;
  Run& run_;
  Lane& lane_;
  Rk45Step step_;
  Rk45Guards guards_;
  const double share_, fade_;
  const bool tracking_;
  Values speed_, noise_;
  std::vector<Values> sampled_;   // the outputs and states, at the ends and the middle of a move
  Values first_, middle_, last_;  // what is observed at these places in the step
  double longest_ = 0, h_ = 0;
  bool restart_ = true;
  Crossing crossing_;
  int left_domain_ = -1;
};

}  // namespace fc
