// The contract between the Python binding and an engine. Plain data only, because each engine is a
// shared library of its own, built for its own instruction set.
#pragma once

#include <cstdint>

namespace fc {

// The order is that of STATUSES in simulation/simulator.py.
enum class Status : std::int32_t { ok, diverged, chattering, too_many_steps };

struct Batch {
  int harmonics;
  const double* omega;         // [candidate]
  const double* coefficients;  // [candidate][input][a0, a1, b1, ...]
  const double* parameters;
  const double* initial;
  double t0, tf;

  double abs_tol, rel_tol;  // taylor has one tolerance and reads abs_tol
  int probes;               // points per step at which rk45 looks at the guards
  std::int64_t max_steps;
  int windows;          // extremes are kept for this many equal parts of the horizon
  const bool* tracked;  // [output][min, max]

  double* state;  // [candidate][state]
  double* cost;
  double* end_time;
  Status* status;
  std::int64_t* steps;
  std::int64_t* switches;
  double* extremes;  // [candidate][window][output][min, max]

  void* context;
  std::int64_t (*next_candidate)(void* context);  // negative when none is left

  // A trajectory, for a batch of one. A row is: time, side, states, outputs, modes.
  const double* sample_times;
  std::int64_t samples;
  void (*record)(void* context, const double* row, int size);
};

enum class Side { before_switch = -1, sample = 0, after_switch = 1 };

using Engine = void (*)(const Batch*);

}  // namespace fc

#define FC_ENGINE extern "C" __attribute__((visibility("default"))) void fc_simulate
#define FC_INLINE inline __attribute__((always_inline))
