// The switches of a simple model, taken in all lanes at once: kinks, and one friction. Each guard
// leads straight to the next mode. If that is wrong too, its own guard fires at once; a lane in
// which that keeps happening is left to its run, which decides by the forces.
#pragma once

#include "taylor/events.hpp"
#include "taylor/step_control.hpp"

namespace fc {

template <class Model>
class QuickSwitches {
 public:
  Pack taken = 0.0;    // switches that the run has not been told of
  Pack unheard = 0.0;  // positive if it does not know the modes

  void start(int lane) {
    since_.set(lane, 0);
    repeats_.set(lane, 0);
    taken.set(lane, 0);
    unheard.set(lane, 0);
  }

  // `end` is the end of the step, which took `dt`. Returns the lanes that it has switched.
  template <class Series>
  FC_INLINE Mask fire(Mask fired, const Pack& guard, const Pack& dt, const Jet<Model, 1>& end,
                      Series& jet, Pack* mode, Pack* slack) {
    since_ = since_ + dt;
    const Mask soon = since_ < 1e-7;  // of the horizon: too brief to be a mode of the motion
    repeats_ = select(fired, select(soon, repeats_ + 1.0, 0.0), repeats_);
    // Two in a row are a slip that stops and reverses.
    const Mask quick = both(fired, repeats_ < 3.0);
    const Mask later = 0.0 < since_;
    since_ = select(fired, 0.0, since_);
    unheard = select(quick, 1.0, unheard);
#pragma GCC unroll 8
    for (int i = 0; i < Model::guards; ++i) {
      const Mask own = both(quick, equal(guard, i));
      Pack& changed = mode[Model::owner[i]];
      if (Model::visible[Model::owner[i]]) taken = select(both(own, later), taken + 1.0, taken);
      slack[i] = select(quick, 0.0, slack[i]);
      if (i == Model::friction_guard) {
        const Mask stops = both(own, !equal(changed, held));
        Pack& velocity = jet.x[Model::friction_state][0];
        velocity = select(both(stops, 0.0 < dt), end.stopped[0], velocity);
        changed = select(own, select(stops, after_stop(end, dt), positive), changed);
      } else if (i > 0 && i - 1 == Model::friction_guard) {
        changed = select(own, negative, changed);
      } else {
        changed = select(own, double(positive + negative) - changed, changed);
      }
    }
    return quick;
  }

 private:
  // A slip that reverses would otherwise spend a whole step on finding that it cannot stick.
  static FC_INLINE Pack after_stop(const Jet<Model, 1>& end, const Pack& dt) {
    const Pack &up = end.stopped[1], &down = end.stopped[2];
    return select(both(min(up, down) < 0.0, 0.0 < dt), select(down < up, negative, positive), held);
  }

  Pack since_ = 0.0, repeats_ = 0.0;  // the time since the last switch, and switches in a row
};

}  // namespace fc
