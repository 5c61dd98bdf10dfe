// What both engines do for one lane between their smooth steps.
#pragma once

#include "diagnosis.hpp"
#include "recorder.hpp"
#include "switching.hpp"

namespace fc {

class HybridRun final : public Run {
 public:
  explicit HybridRun(const Batch& batch)
      : batch_(batch),
        model_(*batch.equations),
        motion_(model_, batch.harmonics),
        now_(motion_),
        switching_(motion_, now_),
        recorder_(batch, motion_),
        rate_(model_.size),
        next_rate_(model_.size),
        peak_(model_.size + model_.watches),
        noise_(model_.quantities()),
        slack_(model_.guards),
        debt_(model_.size),
        seen_(model_.guards + model_.outputs + 3 * model_.watches),
        seen_before_(seen_.size()),
        fired_(model_.switches),
        shown_(model_.switches) {
    x = motion_.x.data();
    rate = rate_.data();
    peak = peak_.data();
    mode = motion_.mode.data();
    series = motion_.series.data();
    noise = noise_.data();
    slack = slack_.data();
  }

  bool start() override {
    while ((lane_ = batch_.next_lane(batch_.context)) >= 0) {
      load();
      if (switching_.start()) {
        entered_mode(true);
        switching_.jumped = false;
        return true;
      }
      finish(0);
    }
    return false;
  }

  void inputs(double time, double* u) const override { motion_.inputs(time, u); }

  bool fire(int guard, double jitter) override {
    motion_.t = t;
    const bool same_instant = t - count_.last_event <= 100 * shortest_step;
    count_.repeats = same_instant ? count_.repeats + 1 : 0;
    count_.jitter = same_instant ? std::max(jitter, count_.jitter) : jitter;
    count_.last_event = t;
    if (is_chattering(model_.owner[guard])) return false;
    now_.locate(t, x, rate, count_.jitter);
    const bool knows_decisions = same_instant && !count_.stepped_past;
    count_.stepped_past = false;
    if (!switching_.fire(guard, knows_decisions, count_.events > chatter_limit / 2)) return false;
    count_switch(entered_mode(!same_instant) || switching_.jumped);
    jumped_ |= switching_.jumped;
    switching_.jumped = false;
    if (count_.repeats >= 3) measure(t, x);
    // No first derivative tells the modes apart here, but a moment later one will.
    if (const int stalls = count_.repeats - 6 - 2 * model_.switches;
        stalls >= 0 && stalls % 3 == 0) {
      count_.stepped_past = true;
      return euler_step(tiny_step(stalls / 3 * 2));
    }
    return true;
  }

  void adopt_modes(std::int64_t switches) override {
    count_.switches += switches;
    switching_.forget();
    entered_mode(true);
  }

  bool ends_a_rest(int guard) const override {
    const int s = model_.owner[guard];
    return motion_.at(s).may_rest && mode[s] >= resting;
  }

  bool measure(double time, const double* state) override {
    now_.locate(time, state, nullptr, 0);
    if (!now_.solve() || (now_.doubt_still_states() && !now_.solve())) return false;
    bool grew = false;
    for (int i = 0; i < model_.quantities(); ++i) {
      const double error = now_.quantity[i].error;
      if (!std::isfinite(error)) continue;
      noise_[i] = error;
      if (const int guard = i - model_.size; guard >= 0 && guard < model_.guards) {
        if (switching_.bias[guard] + error <= slack_[guard]) continue;
        slack_[guard] = switching_.bias[guard] + 2 * error;
        grew = true;
      }
    }
    noise_changed = true;
    return grew;
  }

  bool creep() override {
    motion_.t = t;
    const bool again = t - count_.last_creep <= shortest_step;
    count_.creeps = again ? count_.creeps + 1 : 0;
    measure(t, x);
    model_.observe(motion_.here(), seen_before_.data());
    const double h = tiny_step(count_.creeps);
    if (!euler_step(h)) return false;
    count_.last_creep = t;
    model_.observe(motion_.here(), seen_.data());

    const auto finite = [](double value) { return std::isfinite(value); };
    const bool defined = std::all_of(next_rate_.begin(), next_rate_.end(), finite) &&
                         std::all_of(seen_.begin(), seen_.end() - 3 * model_.watches, finite);
    count_.undefined = again && !defined ? count_.undefined + 1 : 0;
    if (count_.undefined > 16 || count_.creeps > 300 ||
        (is_in_debt() && ++count_.creeps_in_debt > 300))
      return fail_where_debt_arose();
    for (int guard = 0; guard < model_.guards && t < last_switch_time(); ++guard)
      if (seen_[guard] < -slack_[guard] && !(seen_[guard] > seen_before_[guard]))
        return fire(guard, h);
    return true;
  }

  void project() override {
    motion_.t = t;
    now_.locate(t, x, nullptr, 0);
    now_.project();
  }

  void record(double from, double to, const Dense& dense) override {
    recorder_.step(from, to, dense, jumped_);
    jumped_ = false;
  }

  bool next_window() override {
    if (++count_.window >= batch_.windows) return false;
    open_window();
    return true;
  }

  void fail(Cause cause, int culprit) override {
    motion_.t = t;
    motion_.fail(cause, culprit);
    if (cause != Cause::too_many_steps) return;
    motion_.culprit = stiffest_state(motion_, peak);
    if (10 * count_.all_events > batch_.max_steps / 50) blame_the_busiest();
  }

  void finish(std::int64_t steps) override {
    motion_.t = t;
    const bool ran_on = motion_.cause == Cause::none || motion_.cause == Cause::too_many_steps;
    if (ran_on && is_in_debt()) fail_where_debt_arose();
    double cost = model_.terminal_cost(motion_.here(), batch_.initial + lane_ * model_.states);
    if (model_.size > model_.states) cost += motion_.x.back();
    if (motion_.cause == Cause::none && !std::isfinite(cost)) motion_.fail(Cause::cost);
    if (batch_.record) recorder_.finish(motion_.t);
    std::copy_n(x, model_.states, batch_.state + lane_ * model_.states);
    double* final = batch_.final + lane_ * (model_.outputs + model_.states);
    if (model_.outputs > 0) model_.observe(motion_.here(), seen_.data());
    std::copy_n(x, model_.states,
                std::copy_n(seen_.begin() + model_.guards, model_.outputs, final));
    batch_.cost[lane_] = motion_.cause == Cause::none ? cost : INFINITY;
    batch_.end_time[lane_] = motion_.t;
    batch_.steps[lane_] = steps;
    batch_.switches[lane_] = count_.switches;
    batch_.cause[lane_] = motion_.cause;
    batch_.culprit[lane_] = motion_.culprit;
    for (int s = 0; s < model_.switches; ++s) {
      batch_.modes[lane_ * model_.switches + s] = motion_.at(s).shown_as(mode[s]);
      batch_.blamed[lane_ * model_.switches + s] = motion_.blamed[s];
    }
  }

 private:
  static constexpr int chatter_limit = 2000;  // switches, within this share of the horizon:
  static constexpr double chatter_span = 1e-5;

  struct Counters {
    double last_event = -INFINITY, last_creep = -INFINITY, last_shown = 0, burst = 0, jitter = 0;
    std::int64_t switches = 0, all_events = 0;
    int events = 0, repeats = 0, creeps = 0, creeps_in_debt = 0, undefined = 0, window = 0;
    bool stepped_past = false;
  };

  // The point of the largest error that a tiny step has made, by the state that it was made in.
  struct Debt {
    double total = 0, largest = 0, t = 0;
    std::vector<double> x;
    std::vector<int> mode;
  };

  void load() {
    motion_.load(batch_, lane_);
    t = t0 = motion_.t0;
    tf = motion_.tf;
    omega = motion_.omega;
    p = motion_.p;
    shortest_step = std::max(1e-13 * (tf - t0), 4 * rounding * std::max(-t0, tf));
    fastest = 0;
    const int size = 2 * batch_.harmonics + 1;
    for (int j = 0; j < model_.inputs * size; ++j)
      if (series[j] != 0) fastest = std::max(fastest, (j % size + 1) / 2 * omega);
    count_ = Counters();
    count_.last_shown = count_.burst = t0;
    for (Debt& debt : debt_) debt.total = debt.largest = 0;
    for (auto* values : {&rate_, &peak_}) std::fill(values->begin(), values->end(), 0.0);
    std::fill(fired_.begin(), fired_.end(), 0);
    jumped_ = false;
    open_window();
  }

  void open_window() {
    const int window = count_.window;
    stop = window + 1 == batch_.windows ? tf : t0 + (tf - t0) * (window + 1) / batch_.windows;
    extremes =
        batch_.extremes + (lane_ * batch_.windows + window) * (model_.outputs + model_.states) * 2;
  }

  // True if the modes look different to the user.
  bool entered_mode(bool forget_noise) {
    if (forget_noise) std::fill(noise_.begin(), noise_.end(), 0.0);
    for (int guard = 0; guard < model_.guards; ++guard) slack_[guard] = switching_.bias[guard];
    noise_changed = true;
    drifting = false;
    bool changed = false;
    for (int s = 0; s < model_.switches; ++s) {
      const Switch& which = motion_.at(s);
      drifting |= which.drifts && which.holdable && mode[s] == held;
      changed |= shown_[s] != which.shown_as(mode[s]);
      shown_[s] = which.shown_as(mode[s]);
    }
    return changed;
  }

  void count_switch(bool shows) {
    if (!shows || t <= count_.last_shown) return;
    ++count_.switches;
    count_.last_shown = t;
  }

  bool is_chattering(int s) {
    if (t - count_.burst > chatter_span * (tf - t0)) {
      count_.burst = t;
      count_.events = 0;
    }
    ++count_.all_events;
    fired_[s] += 1;
    // Only the recent ones count towards the blame.
    if (count_.all_events % 256 == 0)
      for (double& times : fired_) times /= 2;
    if (++count_.events < chatter_limit) return false;
    blame_the_busiest();
    return !motion_.fail(Cause::chatter);
  }

  void blame_the_busiest() {
    const double most = *std::max_element(fired_.begin(), fired_.end());
    for (int s = 0; s < model_.switches; ++s) motion_.blamed[s] = fired_[s] > most / 8;
  }

  double tiny_step(int doublings) const {
    return std::min(std::ldexp(shortest_step, std::min(doublings, 13)), stop - t);
  }

  // Where a rate is not finite, as in sin(t) / t at 0, the last good one stands in. The error is
  // not controlled but kept as a debt, to be judged against the size that the state reaches.
  bool euler_step(double h) {
    model_.field(motion_.here(), next_rate_.data());
    for (int i = 0; i < model_.size; ++i) {
      if (std::isfinite(next_rate_[i])) rate_[i] = next_rate_[i];
      if (!(std::fabs(x[i] + h * rate_[i]) < 1e300)) return fail_where_debt_arose(i);
    }
    for (int i = 0; i < model_.size; ++i) {
      x[i] += h * rate_[i];
      peak_[i] = std::max(peak_[i], std::fabs(x[i]));
    }
    motion_.t = t = h < stop - t ? t + h : stop;
    model_.field(motion_.here(), next_rate_.data());
    for (int i = 0; i < model_.size; ++i) {
      const double change = std::isfinite(next_rate_[i]) ? next_rate_[i] - rate_[i] : rate_[i];
      const double error = 0.5 * h * std::max(std::fabs(change) - noise_[i], 0.0);
      Debt& debt = debt_[i];
      debt.total += error;
      // A state that blows up is best shown before it has.
      if (error > debt.largest && !(debt.largest > 1e-3 * std::fabs(x[i] - h * rate_[i]))) {
        debt.t = t;
        debt.x = motion_.x;
        debt.mode = motion_.mode;
      }
      debt.largest = std::max(debt.largest, error);
    }
    return true;
  }

  int debtor() const {
    int worst = -1;
    double share = std::max(1e-6, batch_.abs_tol);
    for (int i = 0; i < model_.size; ++i)
      if (debt_[i].total > share * peak_[i]) worst = i, share = debt_[i].total / peak_[i];
    return worst;
  }
  bool is_in_debt() const { return debtor() >= 0; }

  bool fail_where_debt_arose(int otherwise = -1) {
    const int state = debtor();
    if (state >= 0) {
      motion_.t = t = debt_[state].t;
      motion_.x = debt_[state].x;
      motion_.mode = debt_[state].mode;
    }
    return blame_singularity(motion_, now_, peak, state >= 0 ? state : otherwise);
  }

  const Batch& batch_;
  const Equations& model_;
  Motion motion_;
  Instant now_;
  Switching switching_;
  Recorder recorder_;
  std::vector<double> rate_, next_rate_, peak_, noise_, slack_;
  std::vector<Debt> debt_;
  std::vector<double> seen_, seen_before_, fired_;
  std::vector<int> shown_;
  Counters count_;
  std::int64_t lane_ = -1;
  bool jumped_ = false;  // since the last recorded step
};

}  // namespace fc
