// One lane's run, as an engine sees it. The engine takes smooth steps; all else happens here.
#pragma once

#include "batch.hpp"

namespace fc {

// The states and outputs inside the step just taken.
struct Dense {
  virtual void at(double t, double* x, double* outputs) const = 0;

 protected:
  ~Dense() = default;
};

// A method that returns false has found a reason to end the run; `finish` is still to be called.
class Run {
 public:
  virtual ~Run() = default;

  // Set by `start`.
  double t0, tf, omega;
  double shortest_step;  // below it, `creep` takes over
  double fastest;        // the frequency of the highest harmonic in use
  const double* p;
  const double* series;  // [signal][a0, a1, b1, ...]

  // Shared: the engine writes what it has advanced before a call, and reads it back after.
  double t;
  double* x;
  int* mode;     // see `adopt_modes`
  double* rate;  // as the step ended
  double* peak;  // the largest size so far, of each state and then of each watch's argument

  const double* noise;  // the rounding in each rate, guard and output; zero until measured
  const double* slack;  // a guard is crossed below minus this
  bool noise_changed;   // or the slack; for the engine to clear
  bool drifting;        // a curved surface is being held
  double stop;          // where the present window of extremes ends
  double* extremes;     // of that window: as Batch::tracked

  // A switch at tf is not taken. The margin keeps rounding from deciding that.
  double last_switch_time() const { return tf - 1e-10 * (tf - t0); }

  virtual bool start() = 0;  // false when no lane is left
  virtual void inputs(double time, double* u) const = 0;

  // `jitter` is the error of the time at which the guard was found crossed.
  virtual bool fire(int guard, double jitter) = 0;
  // The engine has taken this many switches by itself, and written the modes.
  virtual void adopt_modes(std::int64_t switches) = 0;
  // Such a guard is zero throughout a mode or leaves zero at once: it fires at the step's start.
  virtual bool ends_a_rest(int guard) const = 0;
  // Measures the noise at a point of the present mode. True if it is more than was known.
  virtual bool measure(double time, const double* state) = 0;
  // A tiny first-order step, across a point where the motion has no series.
  virtual bool creep() = 0;
  virtual void project() = 0;  // back onto the surfaces that are held

  virtual void record(double from, double to, const Dense&) = 0;
  virtual bool next_window() = 0;
  virtual void fail(Cause, int culprit) = 0;
  virtual void finish(std::int64_t steps) = 0;
};

}  // namespace fc
