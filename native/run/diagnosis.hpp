// Finds what to blame for a run that could not go on.
#pragma once

#include "switching/instant.hpp"

namespace fc {

// A function whose argument has reached the edge of its domain, or -1.
inline int watch_at_its_edge(Lane& lane, bool poles_only = false) {
  const Equations& model = lane.model;
  std::vector<double> seen(model.observed());
  model.observe(lane.here(), seen.data());
  int culprit = -1;
  double nearest = 1e-4;  // of the largest that it has been
  for (int i = 0; i < model.watches; ++i) {
    const Watch kind = model.watch[i];
    const double argument = seen[model.guards + model.outputs + 3 * i];
    const bool divides = seen[model.guards + model.outputs + 3 * i + 2] < 0;
    if (kind != Watch::pole && (kind != Watch::root || (poles_only && !divides))) continue;
    const double distance = kind == Watch::root ? std::max(argument, 0.0) : std::fabs(argument);
    const double share = distance == 0 ? 0 : distance / lane.peak[model.size + i];
    if (share < nearest) culprit = i, nearest = share;
  }
  return culprit;
}

// For a point at which something is not finite, or changes faster than any step can follow.
inline bool blame_singularity(Lane& lane, Instant& now, int state) {
  now.locate(lane.t, lane.x.data(), nullptr, 0);
  if (!now.solve()) return lane.fail(Cause::singular);
  if (const int watch = watch_at_its_edge(lane); watch >= 0) return lane.fail(Cause::domain, watch);
  for (int i = 0; i < lane.model.quantities() && state < 0; ++i)
    if (!std::isfinite(now.quantity[i].value)) return lane.fail(Cause::not_finite, i);
  return lane.fail(Cause::unresolved, state);
}

// Blames the state in the fastest feedback loop of one or two states, which is free of their units.
inline void blame_stiffness(Lane& lane) {
  const int size = lane.model.size;
  std::vector<double> x = lane.x, rate(size), slopes(size * size);
  lane.model.field(lane.here(), rate.data());
  for (int j = 0; j < size; ++j) {
    const double change = 1e-8 * std::fabs(x[j]) + 1e-12 * lane.peak[j] + 1e-200;
    x[j] += change;
    lane.model.field(lane.point(lane.t, x.data()), &slopes[j * size]);
    for (int i = 0; i < size; ++i) slopes[j * size + i] = (slopes[j * size + i] - rate[i]) / change;
    x[j] = lane.x[j];
  }
  int stiffest = -1;
  double fastest = 1e3 / lane.horizon();  // anything slower cannot use up the steps
  for (int i = 0; i < size; ++i)
    for (int j = 0; j < size; ++j) {
      const double loop = std::sqrt(std::fabs(slopes[j * size + i] * slopes[i * size + j]));
      if (loop > fastest) stiffest = i, fastest = loop;
    }
  const bool settles = stiffest >= 0 && -slopes[stiffest * size + stiffest] >= fastest;
  lane.fail(settles ? Cause::fast_state : Cause::too_many_steps, stiffest);
}

}  // namespace fc
