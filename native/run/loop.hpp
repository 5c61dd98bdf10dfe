// The run loop of both engines. A stepper takes smooth steps in one lane or in several, each at its
// own place, and says how they ended. All that happens between the steps is decided here.
#pragma once

#include <memory>

#include "run/run.hpp"
#include "vectors/scalar.hpp"

namespace fc {

// How a step ended. Each field has a bit for each place.
struct StepEnd {
  unsigned crossed = 0;  // on a guard
  unsigned drifted = 0;  // in the open, and maybe a little off the surfaces that are held
  unsigned stalled = 0;  // where it began, since no step is short enough
  unsigned arrived = 0;  // on the lane's breakpoint or section
  unsigned astray = 0;   // where it began, since a function has left its domain
};

struct Crossing {
  int guard = -1;
  double jitter = 0;  // the error of its time
};

using RunPointer = std::unique_ptr<Run>;

// A Stepper is made of the batch and the runs at its `places`, and has:
//   begin(place), idle(place)   a run has started there, or none is left
//   step()                      one attempt at every place, giving a StepEnd
//   store(place), load(place)   before the run reads its lane, and after it has changed that
//   crossing(place)             of a step that has crossed; it sets the lane's rates
//   left_domain(place)          of one that is astray: the watch
//   crept(place)                the run has crept on from a stall
//   pass_section(place, steps)  if it `skips_periods`
//   close_window(place)         hands over the extremes so far
//   passed_breakpoint(place)
//   steps_per_projection
template <class Stepper>
class RunLoop {
 public:
  explicit RunLoop(const Batch& batch) : batch_(batch), stepper_(batch, made_runs()) {}

  void simulate() {
    for (int place = 0; place < Stepper::places; ++place) refill(place);
    while (live_ && !batch_.is_interrupted(++round_)) {
      const StepEnd end = stepper_.step();
      const unsigned failed = end.astray | (round_ > first_deadline_ ? exhausted() : 0);
      for_each_lane(end.crossed & ~failed, [&](int place) { fire(place); });
      for_each_lane(end.drifted & ~failed, [&](int place) { project(place); });
      for_each_lane(end.stalled & ~failed, [&](int place) { creep(place); });
      for_each_lane(end.arrived & ~failed, [&](int place) { go_on(place, true); });
      for_each_lane(failed, [&](int place) { give_up(place, end.astray >> place & 1); });
    }
  }

 private:
  const RunPointer* made_runs() {
    for (RunPointer& run : runs_) run.reset(batch_.new_run(&batch_));
    return runs_;
  }

  std::int64_t steps(int place) const { return round_ - began_[place]; }

  Run& stored(int place) {
    stepper_.store(place);
    return *runs_[place];
  }

  __attribute__((noinline)) unsigned exhausted() {
    unsigned found = 0;
    first_deadline_ = round_ + batch_.max_steps;
    for_each_lane(live_, [&](int place) {
      found |= unsigned(steps(place) > batch_.max_steps) << place;
      first_deadline_ = std::min(first_deadline_, began_[place] + batch_.max_steps);
    });
    return found;
  }

  __attribute__((noinline)) void fire(int place) {
    Run& run = stored(place);
    const Crossing crossing = stepper_.crossing(place);
    const bool goes_on = run.fire(crossing.guard, crossing.jitter);
    stepper_.load(place);
    if (!goes_on || run.lane.t >= std::min(run.lane.breakpoint, run.lane.section))
      go_on(place, goes_on);
  }

  __attribute__((noinline)) void project(int place) {
    if (!runs_[place]->lane.drifting || steps(place) % Stepper::steps_per_projection) return;
    stored(place).project();
    stepper_.load(place);
  }

  __attribute__((noinline)) void creep(int place) {
    const bool goes_on = stored(place).creep();
    stepper_.load(place);
    stepper_.crept(place);
    go_on(place, goes_on);
  }

  __attribute__((noinline)) void give_up(int place, bool astray) {
    stored(place).fail(astray ? Cause::domain : Cause::too_many_steps,
                       astray ? stepper_.left_domain(place) : -1);
    go_on(place, false);
  }

  // Moves past a section or a breakpoint, or to the next run, if it is time to.
  __attribute__((noinline)) void go_on(int place, bool goes_on) {
    Run& run = stored(place);
    if constexpr (Stepper::skips_periods)
      while (goes_on && run.lane.t >= run.lane.section) stepper_.pass_section(place, steps(place));
    if (goes_on && run.lane.t < run.lane.breakpoint) return;
    stepper_.close_window(place);
    if (goes_on && run.pass_breakpoint()) return stepper_.passed_breakpoint(place);
    run.finish(steps(place));
    refill(place);
  }

  __attribute__((noinline)) void refill(int place) {
    const bool started = runs_[place]->start();
    live_ = (live_ & ~(1u << place)) | unsigned(started) << place;
    began_[place] = round_;
    started ? stepper_.begin(place) : stepper_.idle(place);
  }

  const Batch& batch_;
  RunPointer runs_[Stepper::places];
  Stepper stepper_;
  unsigned live_ = 0;
  // A round is one attempt at a step in every place. No run is out of steps before the deadline.
  std::int64_t round_ = 0, first_deadline_ = 0, began_[Stepper::places] = {};
};

template <class Stepper>
void simulate_with(const Batch& batch) {
  std::make_unique<RunLoop<Stepper>>(batch)->simulate();  // too large for a thread's stack
}

}  // namespace fc
