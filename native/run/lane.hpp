// All that is known of one lane's motion. Nothing else holds a lane's state: the switching logic
// and rk45 work on it in place, and taylor/lane_packs.hpp borrows it for the smooth steps.
#pragma once

#include <algorithm>
#include <vector>

#include "binding/batch.hpp"
#include "model/equations.hpp"
#include "vectors/portable.hpp"

namespace fc {

struct Lane {
  const Equations& model;
  const int harmonics;
  const double tolerance;
  const bool* tracked;  // as in Batch

  // What is asked.
  std::int64_t row = -1;  // in the batch
  double t0 = 0, tf = 0, omega = 0;
  const double* p = nullptr;
  std::vector<double> series;  // [signal][a0, a1, b1, ...]
  double fastest = 0;          // the frequency of the highest harmonic in use
  double shortest_step = 0;    // below it, tiny first-order steps take over
  bool resumes = false;        // it continues another run; until its first instant is settled

  // Sampled inputs have only a0, their value at the last knot, and rise from there by a slope.
  double last_knot = 0, next_knot = INFINITY;
  std::vector<double> slope;  // by signal

  // Where it is.
  double t = 0;
  std::vector<double> x, u;
  std::vector<int> mode;
  std::vector<double> rate;  // as the last step ended
  std::vector<double> peak;  // the largest size so far, of each state, then each watch's argument

  // What an engine must know of the present modes.
  std::vector<double> noise;   // the rounding in each rate, guard and output; zero until measured
  std::vector<double> slack;   // a guard is crossed below minus this
  bool noise_changed = false;  // or the slack; for the engine to clear
  bool drifting = false;       // a curved surface is being held

  double stop = 0;  // no step passes it: the next knot, or the end of a window

  // The present window of extremes.
  double* extremes = nullptr;  // as Batch::tracked
  bool* unbounded = nullptr;

  // When to look next whether the motion has settled. Since the last look, the engine has summed
  // the products of each step's changes of state: a lower triangle, by rows. A state that drifts
  // with an earlier one counts relative to it, and that one is left out.
  double section = INFINITY;
  std::vector<double> scatter;

  // The first friction to slip under a negative limit, and when.
  int driving_friction = -1;
  double driving_time = 0;

  // Why it ended, if it has.
  Cause cause = Cause::none;
  int culprit = -1;
  std::vector<char> blamed;  // by switch

  explicit Lane(const Batch& batch)
      : model(*batch.equations),
        harmonics(batch.harmonics),
        tolerance(batch.abs_tol),
        tracked(batch.tracked),
        series(model.signals * (2 * harmonics + 1)),
        slope(model.signals),
        x(model.size),
        u(model.signals),
        mode(model.switches),
        rate(model.size),
        peak(model.size + model.watches),
        noise(model.quantities()),
        slack(model.guards),
        scatter(model.size * (model.size + 1) / 2),
        blamed(model.switches) {}

  void load(const Batch& batch, std::int64_t which) {
    row = which;
    t = t0 = batch.span[2 * row];
    tf = batch.span[2 * row + 1];
    // Some 500 roundings of the horizon, and enough to change the time at all.
    shortest_step = std::max(1e-13 * horizon(), 4 * rounding * std::max(-t0, tf));
    p = batch.parameters + row * model.parameters;
    load_control(batch);
    x.back() = 0;
    std::copy_n(batch.initial + row * model.states, model.states, x.begin());
    resumes = batch.resumed[row] >= 0;
    for (int s = 0; s < model.switches; ++s)
      mode[s] = at(s).kind != Kind::modes ? positive : resumes ? batch.resumed[row] : 0;
    for (auto* values : {&rate, &peak}) std::fill(values->begin(), values->end(), 0.0);
    cause = Cause::none;
    culprit = driving_friction = -1;
    driving_time = INFINITY;
    std::fill(blamed.begin(), blamed.end(), false);
  }

  const Switch& at(int s) const { return model.switch_list[s]; }
  double horizon() const { return tf - t0; }
  // A switch at tf is not taken, and one at a knot waits for the slopes beyond it. The margins keep
  // rounding from deciding that.
  double last_switch_time() const {
    const double last = tf - 1e-10 * horizon();
    if (next_knot > tf) return last;
    const double margin = 1e-9 * (next_knot - last_knot) + 2 * rounding * std::fabs(next_knot);
    return std::min(last, next_knot - margin);
  }

  void inputs(double time, double* values) const {
    if (model.signals == 0) return;
    const auto [sine1, cosine1] = portable::sin_cos(omega * time);
    for (int i = 0; i < model.signals; ++i) {
      const double* c = &series[i * (2 * harmonics + 1)];
      double sine = sine1, cosine = cosine1, total = 0.5 * c[0];
      for (int n = 1; n <= harmonics; ++n) {
        total += c[2 * n - 1] * cosine + c[2 * n] * sine;
        const double next = sine * cosine1 + cosine * sine1;
        cosine = cosine * cosine1 - sine * sine1;
        sine = next;
      }
      values[i] = total + slope[i] * (time - last_knot);
    }
  }

  Point<double> point(double time, const double* state) {
    inputs(time, u.data());
    return {time, state, u.data(), p, mode.data()};
  }
  Point<double> here() { return point(t, x.data()); }
  // With the inputs as they were last computed.
  Point<double> still_here() const { return {t, x.data(), u.data(), p, mode.data()}; }

  void note_negative_limit(int s, double time) {
    if (time < driving_time) driving_friction = s, driving_time = time;
  }

  // Returns false, so that a caller can end with it.
  bool fail(Cause why, int who = -1) {
    cause = why;
    culprit = who;
    return false;
  }

 private:
  void load_control(const Batch& batch) {
    const int size = 2 * harmonics + 1, given = model.inputs * size;
    omega = batch.omega[row];
    if (batch.knots == 0) std::copy_n(batch.coefficients + row * given, given, series.begin());
    fastest = 0;
    for (int j = 0; j < given; ++j)
      if (series[j] != 0) fastest = std::max(fastest, (j % size + 1) / 2 * omega);
    // Each further signal is the rate of the one that is `inputs` places before it.
    for (int i = given; i < int(series.size()); i += size)
      for (int n = 1; n <= harmonics; ++n) {
        series[i + 2 * n - 1] = n * omega * series[i - given + 2 * n];
        series[i + 2 * n] = -n * omega * series[i - given + 2 * n - 1];
      }
  }
};

}  // namespace fc
