// The lanes of several runs, side by side in packs for the smooth steps. `unpack` and `pack` are
// the only ways between a Lane and its place in the packs.
#pragma once

#include "run/run.hpp"
#include "taylor/quick_switches.hpp"

namespace fc {

template <class Model, int Order>
struct LanePacks {
  Pack t = 0.0;
  Jet<Model, Order> jet;  // jet.x[.][0] is the state
  Pack mode[at_least_one(Model::switches)];
  Pack given[at_least_one(Model::given)];  // the weights that follow from a lane's parameters
  Pack slack[at_least_one(Model::guards)];
  StepControl<Model, Order> steps;  // has the noise and the peaks
  QuickSwitches<Model> quick;       // knows whether the modes have changed here

  explicit LanePacks(double tolerance) : steps(tolerance) {
    for (auto& x : jet.x) x[0] = 0.0;
    jet.unit.fill(0.0);
    for (Pack& value : mode) value = 0.0;
    for (Pack& value : given) value = 0.0;
    for (Pack& value : slack) value = 0.0;
  }

  // Brings the run's lane up to date.
  void unpack(int place, Run& run) {
    Lane& lane = run.lane;
    lane.t = t[place];
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) lane.x[i] = jet.x[i][0][place];
    for (int i = 0; i < Model::size + Model::watches; ++i)
      lane.peak[i] = std::max(lane.peak[i], steps.peak[i][place]);
    if (Model::simple && quick.unheard[place] > 0) {
      for (int s = 0; s < Model::switches; ++s) lane.mode[s] = int(mode[s][place]);
      run.adopt_modes(std::int64_t(quick.taken[place]));
      quick.unheard.set(place, 0);
      quick.taken.set(place, 0);
    }
  }

  void pack(int place, Lane& lane) {
    t.set(place, lane.t);
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) jet.x[i][0].set(place, lane.x[i]);
    for (int s = 0; s < Model::switches; ++s) mode[s].set(place, lane.mode[s]);
    double weights[at_least_one(Model::given)];
    Model::fill(lane.p, lane.mode.data(), weights);
    for (int i = 0; i < Model::given; ++i) given[i].set(place, weights[i]);
    if (!lane.noise_changed) return;
    steps.set_noise(place, lane.noise.data(), lane.horizon());
    for (int i = 0; i < Model::guards; ++i) slack[i].set(place, lane.slack[i]);
    lane.noise_changed = false;
  }
};

}  // namespace fc
