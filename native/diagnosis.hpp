// Finds what to blame for a run that could not go on.
#pragma once

#include "instant.hpp"

namespace fc {

// A function whose argument has reached the edge of its domain, or -1.
inline int watch_at_its_edge(Motion& motion, const double* peak) {
  const Equations& model = motion.model;
  std::vector<double> seen(model.guards + model.outputs + 3 * model.watches);
  model.observe(motion.here(), seen.data());
  int culprit = -1;
  double nearest = 1e-4;
  for (int i = 0; i < model.watches; ++i) {
    const Watch kind = model.watch[i];
    const double argument = seen[model.guards + model.outputs + 3 * i];
    if (kind != Watch::pole && kind != Watch::root) continue;
    const double distance = kind == Watch::root ? std::max(argument, 0.0) : std::fabs(argument);
    const double share = distance == 0 ? 0 : distance / peak[model.size + i];
    if (share < nearest) culprit = i, nearest = share;
  }
  return culprit;
}

// For a point at which something is not finite, or changes faster than any step can follow.
inline bool blame_singularity(Motion& motion, Instant& now, const double* peak, int state) {
  now.locate(motion.t, motion.x.data(), nullptr, 0);
  if (!now.solve()) return motion.fail(Cause::singular);
  if (const int watch = watch_at_its_edge(motion, peak); watch >= 0)
    return motion.fail(Cause::domain, watch);
  for (int i = 0; i < motion.model.quantities() && state < 0; ++i)
    if (!std::isfinite(now.quantity[i].value)) return motion.fail(Cause::not_finite, i);
  return motion.fail(Cause::unresolved, state);
}

// The state in the fastest feedback loop of one or two states, which is free of their units.
inline int stiffest_state(Motion& motion, const double* peak) {
  const int size = motion.model.size;
  std::vector<double> x = motion.x, rate(size), slopes(size * size);
  motion.model.field(motion.here(), rate.data());
  for (int j = 0; j < size; ++j) {
    const double change = 1e-8 * std::fabs(x[j]) + 1e-12 * peak[j] + 1e-200;
    x[j] += change;
    motion.model.field(motion.point(motion.t, x.data()), &slopes[j * size]);
    for (int i = 0; i < size; ++i) slopes[j * size + i] = (slopes[j * size + i] - rate[i]) / change;
    x[j] = motion.x[j];
  }
  int stiffest = -1;
  double fastest = 1e3 / motion.horizon();
  for (int i = 0; i < size; ++i)
    for (int j = 0; j < size; ++j) {
      const double loop = std::sqrt(std::fabs(slopes[j * size + i] * slopes[i * size + j]));
      if (loop > fastest) stiffest = i, fastest = loop;
    }
  return stiffest;
}

}  // namespace fc
