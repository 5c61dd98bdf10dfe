// The contract between the Python binding and an engine. Plain data only, because each engine is a
// shared library of its own, built for its own instruction set.
#pragma once

#include <cstdint>

#include "control/controls.hpp"
#include "model/equations.hpp"

namespace fc {

// Why a run ended early. The order is that of CAUSES in simulation/failures.py.
enum class Cause : std::int32_t {
  none,
  not_finite,         // the culprit is a quantity: a rate, a guard or an output
  unresolved,         // a state
  domain,             // a watch
  singular,           // none
  off_table,          // a switch
  inside_stop,        // a switch
  jammed,             // blamed switches
  reset,              // a state
  cost,               // none
  chatter,            // blamed switches
  entangled,          // blamed switches
  inconsistent,       // blamed switches
  broken_constraint,  // a switch
  rate_of_jump,       // a switch
  unbounded_cost,     // none
  passed_in_impact,   // blamed switches
  fast_state,         // a state that settles at once, so that the steps ran out
  too_many_steps      // a state, and blamed switches
};

class Run;

// What a lane's initial state is.
enum class Start : std::int32_t {
  given,    // it must keep the constraints, and its modes follow from it
  guessed,  // likewise, but it is moved onto the constraints and out of the stops
  resumed   // with the memory of a run that has ended there, or nearby
};

// The numbers that HybridRun::visit_memory lists.
inline int memory_size(const Equations& model) {
  return 1 + model.size + model.watches + 4 * model.switches + model.rules;
}

// A lane is a control with its own parameters, start and time span.
struct Batch {
  const Equations* equations;
  Run* (*new_run)(const Batch*);

  Controls controls;
  const double* parameters;  // [lane][parameter]
  const double* initial;     // [lane][state]
  const double* span;        // [lane][t0, tf]

  // A lane may be one segment of a longer motion.
  Start start;
  const double* past;    // [lane][memory], if it is resumed
  const double* origin;  // [lane][state]: the start of the whole motion, for the terminal cost
  const bool* is_last;   // [lane]: only then is the terminal cost added

  // Quantities that are noted at given times, each of which ends a step.
  int observed;
  const std::int32_t* observed_quantities;
  std::int64_t observation_count;
  const double* observation_times;       // [row][observation], in order; infinite if unused
  const std::int64_t* observation_rows;  // [lane]
  double* observations;                  // [lane][observation][observed]

  double abs_tol, rel_tol;  // taylor has one tolerance and reads abs_tol
  int probes;               // parts of a step in which rk45 looks at the guards
  std::int64_t max_steps;
  int windows;          // extremes are kept for this many equal parts of the horizon
  const bool* tracked;  // [quantity][min, max]: the outputs, then the states

  double* state;   // [lane][state]
  double* memory;  // [lane][memory]: all else that a run which resumes this one must know
  bool* strayed;   // it was resumed from a state outside its modes
  double* final;   // [lane][quantity]
  double* cost;
  double* end_time;
  std::int64_t* steps;
  std::int64_t* switches;
  double* extremes;  // [lane][window][quantity][min, max]
  bool* unbounded;   // likewise: an impact takes it past any bound
  Cause* cause;
  std::int32_t* culprit;
  std::int32_t* modes;             // [lane][switch], as shown at the end
  bool* blamed;                    // [lane][switch]
  std::int32_t* driving_friction;  // the first switch to slip under a negative limit, or -1
  double* driving_time;            // when it did

  void* context;
  std::int64_t (*next_lane)(void* context);  // negative when none is left
  bool (*has_ctrl_c)(void* context);

  // A trajectory, for a batch of one. A row is: time, side, states, outputs, shown modes.
  const double* sample_times;
  std::int64_t samples;
  void (*record)(void* context, const double* row, int size);

  // Then no result is read. Asking reads the clock, so it is not done at every step.
  bool is_interrupted(std::int64_t step) const { return step % 64 == 0 && has_ctrl_c(context); }
};

using Engine = void (*)(const Batch*);

}  // namespace fc
