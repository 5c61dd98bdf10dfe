// What both engines do for one candidate: modes, resets, chatter, results and trajectory rows.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "batch.hpp"

namespace fc {

constexpr int at_least_one(int count) { return count > 0 ? count : 1; }

template <class Model>
class Run {
 public:
  using State = std::array<double, Model::size>;  // the states, then the running cost if any
  using Inputs = std::array<double, at_least_one(Model::inputs)>;
  using Outputs = std::array<double, at_least_one(Model::outputs)>;

  std::array<int, at_least_one(Model::switches)> mode{};

  State start(const Batch& batch, std::int64_t candidate) {
    *this = Run();
    batch_ = &batch;
    candidate_ = candidate;
    last_switch_ = batch.t0;
    State x{};
    std::copy_n(batch.initial, Model::states, x.begin());
    Model::settle(batch.t0, x.data(), batch.parameters, batch.abs_tol, mode.data());
    return x;
  }

  double omega() const { return batch_->omega[candidate_]; }

  const double* series(int input) const {
    return batch_->coefficients +
           (candidate_ * Model::inputs + input) * (2 * batch_->harmonics + 1);
  }

  Inputs inputs(double t) const {
    Inputs u{};
    for (int i = 0; i < Model::inputs; ++i) {
      const double* c = series(i);
      u[i] = 0.5 * c[0];
      for (int n = 1; n <= batch_->harmonics; ++n) {
        const double phase = n * omega() * t;
        u[i] += c[2 * n - 1] * std::cos(phase) + c[2 * n] * std::sin(phase);
      }
    }
    return u;
  }

  // A switch at tf is not taken. The margin keeps rounding from deciding that.
  static double last_switch_time(const Batch& batch) {
    return batch.tf - 1e-10 * (batch.tf - batch.t0);
  }

  // Takes a guard's transition. False once switches pile up: a Zeno point or a sliding mode.
  bool fire(int guard, double t, State& x) {
    const Inputs u = Model::resets_use_inputs ? inputs(t) : Inputs{};
    Model::jump(guard, t, x.data(), u.data(), batch_->parameters, mode.data());
    Model::settle(t, x.data(), batch_->parameters, batch_->abs_tol, mode.data());
    const double dwell = t - last_switch_;
    switches_ += dwell > 0;
    rapid_switches_ = dwell < 1e-5 * (batch_->tf - batch_->t0) ? rapid_switches_ + 1 : 0;
    last_switch_ = t;
    return rapid_switches_ < 1000;
  }

  double window_end() const {
    if (in_last_window()) return batch_->tf;
    return batch_->t0 + (batch_->tf - batch_->t0) * (window_ + 1) / batch_->windows;
  }
  bool in_last_window() const { return window_ + 1 >= batch_->windows; }
  void next_window() { ++window_; }

  // Side 0 is the output's minimum over the window, side 1 its maximum.
  double& extreme(int output, int side) const {
    const std::int64_t window = candidate_ * batch_->windows + window_;
    return batch_->extremes[(window * Model::outputs + output) * 2 + side];
  }

  // Records a step of positive length. `at(t, x, y)` gives the states and outputs inside it.
  template <class Dense>
  void record_step(double from, double to, bool ends_in_switch, Dense&& at) {
    const auto row = [&](double t, Side side) {
      State x;
      Outputs y;
      at(t, x, y);
      double values[2 + Model::states + Model::outputs + Model::switches] = {t, double(side)};
      double* next = std::copy_n(x.begin(), Model::states, values + 2);
      std::copy_n(mode.begin(), Model::switches, std::copy_n(y.begin(), Model::outputs, next));
      batch_->record(batch_->context, values, int(std::size(values)));
    };
    if (switch_pending_) row(from, Side::after_switch);
    for (; sample_ < batch_->samples && batch_->sample_times[sample_] <= to; ++sample_)
      row(batch_->sample_times[sample_], Side::sample);
    if (ends_in_switch) row(to, Side::before_switch);
    switch_pending_ = ends_in_switch;
  }

  void finish(Status status, double t, const State& x, std::int64_t steps) const {
    double cost = Model::terminal_cost(t, x.data(), batch_->initial, batch_->parameters);
    if (Model::size > Model::states) cost += x.back();
    const bool finite = std::all_of(x.begin(), x.end(), [](double v) { return std::isfinite(v); });
    if (status == Status::ok && !(finite && std::isfinite(cost))) status = Status::diverged;
    std::copy_n(x.begin(), Model::states, batch_->state + candidate_ * Model::states);
    batch_->cost[candidate_] = status == Status::ok ? cost : INFINITY;
    batch_->end_time[candidate_] = t;
    batch_->status[candidate_] = status;
    batch_->steps[candidate_] = steps;
    batch_->switches[candidate_] = switches_;
  }

 private:
  const Batch* batch_ = nullptr;
  std::int64_t candidate_ = 0, switches_ = 0, sample_ = 0;
  double last_switch_ = 0;
  int rapid_switches_ = 0, window_ = 0;
  bool switch_pending_ = false;
};

}  // namespace fc
