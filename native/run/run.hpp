// One lane's run, as the loop and its stepper see it. It is compiled once for all models.
#pragma once

#include "lane/lane.hpp"

namespace fc {

// The states and outputs inside the step just taken.
struct Dense {
  virtual void at(double t, double* x, double* outputs) const = 0;

 protected:
  ~Dense() = default;
};

// After `creep`, a stepper tries a step of this many shortest ones.
constexpr double steps_after_creeping = 16;

// A method that returns false has found a reason to end the run; `finish` is still to be called.
class Run {
 public:
  Lane lane;

  explicit Run(const Batch& batch) : lane(batch) {}
  virtual ~Run() = default;

  virtual bool start() = 0;  // false when the batch has no lane left

  // `jitter` is the error of the time at which the guard was found crossed.
  virtual bool fire(int guard, double jitter) = 0;
  // The stepper has taken this many switches by itself, and written the modes.
  virtual void adopt_modes(std::int64_t switches) = 0;
  // Such a guard is zero throughout a mode or leaves zero at once: it fires at the step's start.
  virtual bool ends_a_rest(int guard) const = 0;
  // Measures the noise at a point of the present mode. True if it is more than was known.
  virtual bool measure(double time, const double* state) = 0;
  // A tiny first-order step, across a point where the motion has no series.
  virtual bool creep() = 0;
  virtual void project() = 0;  // back onto the surfaces that are held

  // At `lane.section`: skips ahead if the motion has settled. A stepper may ignore the sections.
  virtual void pass_section(std::int64_t steps) = 0;

  virtual void record(double from, double to, const Dense&) = 0;
  virtual bool pass_breakpoint() = 0;  // at `lane.breakpoint`; false at tf too
  virtual void fail(Cause, int culprit) = 0;
  virtual void finish(std::int64_t steps) = 0;
};

}  // namespace fc
