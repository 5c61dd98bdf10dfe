// All that is known of one lane's motion. Nothing else holds a lane's state: the switching logic
// and rk45 work on it in place, and taylor/lane_packs.hpp borrows it for the smooth steps.
#pragma once

#include <algorithm>
#include <vector>

#include "control/inputs.hpp"
#include "lane/batch.hpp"
#include "model/equations.hpp"

namespace fc {

struct Lane {
  const Equations& model;
  const double tolerance;
  const bool* tracked;  // as in Batch

  // What is asked.
  std::int64_t row = -1;  // in the batch
  double t0 = 0, tf = 0;
  const double* p = nullptr;
  Inputs inputs;
  double shortest_step = 0;  // below it, tiny first-order steps take over
  bool is_guessed = false;   // its start, until the first instant is settled
  double age = 0;            // of the whole motion, at t0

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

  double breakpoint = 0;  // no step passes it: a knot, an observation, or the end of a window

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
        tolerance(batch.abs_tol),
        tracked(batch.tracked),
        inputs(batch.controls, model.signals),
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
    inputs.load(row, t0);
    x.back() = 0;
    std::copy_n(batch.initial + row * model.states, model.states, x.begin());
    is_guessed = batch.start == Start::guessed;
    age = 0;
    for (int s = 0; s < model.switches; ++s) mode[s] = at(s).kind != Kind::modes ? positive : 0;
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
    const double next_knot = inputs.next_knot(), last_knot = inputs.last_knot();
    if (next_knot > tf) return last;
    const double margin = 1e-9 * (next_knot - last_knot) + 2 * rounding * std::fabs(next_knot);
    return std::min(last, next_knot - margin);
  }

  Point<double> point(double time, const double* state) {
    inputs.at(time, u.data());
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
};

}  // namespace fc
