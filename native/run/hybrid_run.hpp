// All that happens to one lane between its smooth steps.
#pragma once

#include "run/chatter.hpp"
#include "run/observer.hpp"
#include "run/recorder.hpp"
#include "run/settling.hpp"
#include "run/tiny_steps.hpp"
#include "switching/switching.hpp"

namespace fc {

class HybridRun final : public Run {
 public:
  explicit HybridRun(const Batch& batch)
      : Run(batch),
        batch_(batch),
        model_(*batch.equations),
        now_(lane),
        switching_(lane, now_),
        chatter_(lane),
        tiny_steps_(lane, now_),
        settling_(lane),
        observer_(batch, lane),
        recorder_(batch, lane),
        seen_(model_.observed()),
        seen_before_(seen_.size()),
        shown_(model_.switches),
        corners_matter_(model_.signals > model_.inputs) {
    for (int s = 0; s < model_.switches; ++s) corners_matter_ |= lane.at(s).implicit;
  }

  bool start() override {
    for (std::int64_t row; (row = batch_.next_lane(batch_.context)) >= 0; finish(0)) {
      lane.load(batch_, row);
      count_ = Counters();
      count_.last_shown = lane.t0;
      chatter_.start();
      tiny_steps_.start();
      settling_.start(!batch_.record && batch_.windows == 1 && batch_.observation_count == 0);
      observer_.start();
      jumped_ = false;
      open_window();
      batch_.strayed[row] = false;
      if (!(batch_.start == Start::resumed ? resume() : switching_.start())) continue;
      entered_mode(true);
      switching_.jumped = false;
      observer_.observe();
      open_window();
      return true;
    }
    return false;
  }

  bool fire(int guard, double jitter) override {
    const bool same_instant = lane.t - count_.last_event <= instant * lane.shortest_step;
    count_.repeats = same_instant ? count_.repeats + 1 : 0;
    count_.jitter = same_instant ? std::max(jitter, count_.jitter) : jitter;
    count_.last_event = lane.t;
    if (!chatter_.count(model_.owner[guard])) return false;
    now_.locate(lane.t, lane.x.data(), lane.rate.data(), count_.jitter);
    const bool knows_decisions = same_instant && !count_.stepped_past;
    count_.stepped_past = false;
    if (!switching_.fire(guard, knows_decisions, chatter_.is_near())) return false;
    note_switch(!same_instant);
    if (count_.repeats >= 3) measure(lane.t, lane.x.data());  // a guard may be only noise
    // Each switch has had two turns, so no first derivative tells the modes apart here. A moment
    // later one will: every third event steps on, four times as far as before.
    if (const int stalls = count_.repeats - 6 - 2 * model_.switches;
        stalls >= 0 && stalls % 3 == 0) {
      count_.stepped_past = true;
      return tiny_steps_.take(tiny_steps_.length(stalls / 3 * 2));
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
    return lane.at(s).may_rest && lane.mode[s] >= resting;
  }

  bool measure(double time, const double* state) override {
    now_.locate(time, state, nullptr, 0);
    if (!now_.solve() || (now_.doubt_still_states() && !now_.solve())) return false;
    bool grew = false;
    for (int i = 0; i < model_.quantities(); ++i) {
      const double error = now_.quantity[i].error;
      if (!std::isfinite(error)) continue;
      lane.noise[i] = error;
      if (const int guard = i - model_.size; guard >= 0 && guard < model_.guards) {
        if (switching_.bias[guard] + error <= lane.slack[guard]) continue;
        lane.slack[guard] = switching_.bias[guard] + 2 * error;
        grew = true;
      }
    }
    lane.noise_changed = true;
    return grew;
  }

  bool creep() override {
    const bool again = lane.t - count_.last_creep <= lane.shortest_step;
    count_.creeps = again ? count_.creeps + 1 : 0;
    measure(lane.t, lane.x.data());
    model_.observe(lane.here(), seen_before_.data());
    const double h = tiny_steps_.length(count_.creeps);
    if (!tiny_steps_.take(h)) return false;
    count_.last_creep = lane.t;
    model_.observe(lane.here(), seen_.data());

    const bool defined = tiny_steps_.ended_on_finite_rates() &&
                         std::all_of(seen_.begin(), seen_.begin() + model_.guards + model_.outputs,
                                     [](double value) { return std::isfinite(value); });
    count_.undefined = again && !defined ? count_.undefined + 1 : 0;
    if (count_.undefined > most_undefined || count_.creeps > most_creeps ||
        (tiny_steps_.are_too_inexact() && ++count_.inexact_creeps > most_creeps))
      return tiny_steps_.fail();
    for (int guard = 0; guard < model_.guards && lane.t < lane.last_switch_time(); ++guard)
      if (seen_[guard] < -lane.slack[guard] && !(seen_[guard] > seen_before_[guard]))
        return fire(guard, h);
    return true;
  }

  void project() override {
    now_.locate(lane.t, lane.x.data(), nullptr, 0);
    now_.project();
  }

  void pass_section(std::int64_t steps) override { settling_.pass(steps, count_.switches); }

  void record(double from, double to, const Dense& dense) override {
    recorder_.step(from, to, dense, jumped_);
    jumped_ = false;
  }

  bool pass_breakpoint() override {
    const bool motion_goes_on = lane.t < lane.tf || !batch_.is_last[lane.row];
    if (lane.t >= lane.inputs.next_knot() && motion_goes_on && !pass_knot()) return false;
    observer_.observe();
    if (lane.t >= window_end() && ++count_.window >= batch_.windows) return false;
    open_window();
    return true;
  }

  void fail(Cause cause, int culprit) override {
    lane.fail(cause, culprit);
    if (cause != Cause::too_many_steps) return;
    blame_stiffness(lane);
    // Next to a pole the motion is stiff too, but the pole is what to mend.
    if (const int pole = watch_at_its_edge(lane, true); pole >= 0 && lane.culprit >= 0)
      lane.fail(Cause::domain, pole);
    // An event costs taylor some ten steps, and rk45 is allowed fifty times as many.
    if (10 * chatter_.total() > batch_.max_steps / 50) chatter_.blame_the_busiest();
  }

  void finish(std::int64_t steps) override {
    const bool ran_on = lane.cause == Cause::none || lane.cause >= Cause::fast_state;
    if (ran_on && tiny_steps_.are_too_inexact()) tiny_steps_.fail();
    if (model_.outputs > 0) model_.observe(lane.here(), seen_.data());
    const double* origin = batch_.origin + lane.row * model_.states;
    double cost = batch_.is_last[lane.row]
                      ? model_.terminal_cost(lane.here(), origin, seen_.data() + model_.guards)
                      : 0;
    if (model_.size > model_.states) cost += lane.x.back();
    if (lane.cause == Cause::none && !std::isfinite(cost)) lane.fail(Cause::cost);
    if (batch_.record) recorder_.finish(lane.t);
    report(lane.cause == Cause::none ? cost : INFINITY, steps);
    suspend();
  }

 private:
  static constexpr double instant = 100;  // shortest steps: events this close happen together
  // Tiny steps in a row. They have stopped growing by then, and a singular point is long past.
  static constexpr int most_undefined = 16, most_creeps = 300;

  struct Counters {
    double last_event = -INFINITY, last_creep = -INFINITY, last_shown = 0, jitter = 0;
    std::int64_t switches = 0;
    int repeats = 0, creeps = 0, inexact_creeps = 0, undefined = 0, window = 0;
    bool stepped_past = false;
  };

  void report(double cost, std::int64_t steps) {
    const std::int64_t row = lane.row;
    std::copy_n(lane.x.begin(), model_.states, batch_.state + row * model_.states);
    double* final = batch_.final + row * (model_.outputs + model_.states);
    std::copy_n(lane.x.begin(), model_.states,
                std::copy_n(seen_.begin() + model_.guards, model_.outputs, final));
    batch_.cost[row] = cost;
    batch_.end_time[row] = lane.t;
    batch_.steps[row] = steps;
    batch_.switches[row] = count_.switches;
    batch_.cause[row] = lane.cause;
    batch_.culprit[row] = lane.culprit;
    batch_.driving_friction[row] = lane.driving_friction;
    batch_.driving_time[row] = lane.driving_time;
    for (int s = 0; s < model_.switches; ++s) {
      batch_.modes[row * model_.switches + s] = lane.at(s).shown_as(lane.mode[s]);
      batch_.blamed[row * model_.switches + s] = lane.blamed[s];
    }
  }

  // With the states, this is the whole state of a motion. memory_size() counts it.
  template <class Visit>
  void visit_memory(const Visit& visit) {
    visit(lane.age);
    for (double& peak : lane.peak) visit(peak);
    for (int& mode : lane.mode) visit(mode);
    switching_.visit_memory(visit);
  }

  void suspend() {
    switching_.suspend();
    lane.age += lane.t - lane.t0;
    double* memory = batch_.memory + lane.row * memory_size(model_);
    visit_memory([&](auto value) { *memory++ = value; });
  }

  bool resume() {
    switching_.forget();
    const double* memory = batch_.past + lane.row * memory_size(model_);
    visit_memory([&](auto& value) { value = std::decay_t<decltype(value)>(*memory++); });
    return switching_.resume(batch_.strayed[lane.row]);
  }

  bool pass_knot() {
    PiecewiseInputs& inputs = lane.inputs.piecewise;
    if (model_.switches == 0 || !(corners_matter_ || inputs.will_jump()))
      return inputs.pass_knot(), true;
    const auto locate = [&] { now_.locate(lane.t, lane.x.data(), nullptr, 0); };
    locate();
    if (!switching_.pass_corner([&] { inputs.pass_knot(), locate(); })) return false;
    note_switch(true);
    return true;
  }

  double window_end() const {
    const int ended = count_.window + 1, windows = batch_.windows;
    return ended == windows ? lane.tf : lane.t0 + lane.horizon() * ended / windows;
  }

  void open_window() {
    lane.breakpoint = std::min({window_end(), lane.inputs.next_knot(), observer_.next_time()});
    const auto first =
        (lane.row * batch_.windows + count_.window) * (model_.outputs + model_.states) * 2;
    lane.extremes = batch_.extremes + first;
    lane.unbounded = batch_.unbounded + first;
  }

  // True if the modes look different to the user.
  bool entered_mode(bool forget_noise) {
    if (forget_noise) std::fill(lane.noise.begin(), lane.noise.end(), 0.0);
    lane.slack = switching_.bias;
    lane.noise_changed = true;
    lane.drifting = false;
    bool changed = false;
    for (int s = 0; s < model_.switches; ++s) {
      const Switch& which = lane.at(s);
      lane.drifting |= which.drifts && which.holdable && lane.mode[s] == held;
      changed |= shown_[s] != which.shown_as(lane.mode[s]);
      shown_[s] = which.shown_as(lane.mode[s]);
    }
    return changed;
  }

  void note_switch(bool forget_noise) {
    const bool shows = entered_mode(forget_noise) || switching_.jumped;
    jumped_ |= std::exchange(switching_.jumped, false);
    if (!shows || lane.t <= count_.last_shown) return;
    ++count_.switches;
    count_.last_shown = lane.t;
  }

  const Batch& batch_;
  const Equations& model_;
  Instant now_;
  Switching switching_;
  Chatter chatter_;
  TinySteps tiny_steps_;
  Settling settling_;
  Observer observer_;
  Recorder recorder_;
  std::vector<double> seen_, seen_before_;
  std::vector<int> shown_;
  // As a rule the modes go on past a knot at which no input jumps. Not so if a switch reads the
  // rate of an input, or can come to rest on it.
  bool corners_matter_;
  Counters count_;
  bool jumped_ = false;  // since the last recorded step
};

}  // namespace fc
