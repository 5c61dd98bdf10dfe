// All that happens at one instant: impacts, changes of mode, and the user's guards.
#pragma once

#include <utility>

#include "switching/consistency.hpp"
#include "switching/impact.hpp"

namespace fc {

class Switching {
 public:
  std::vector<double> bias;  // by guard: how far below zero it starts, though it is not crossed
  bool jumped = false;       // the state has; for the caller to clear

  Switching(Lane& lane, Instant& now)
      : bias(lane.model.guards),
        lane_(lane),
        model_(lane.model),
        now_(now),
        surfaces_(lane, now),
        search_(lane, now, surfaces_),
        consistency_(lane, now, surfaces_),
        rules_(lane, now, surfaces_),
        impact_(lane, now, surfaces_, search_, rules_) {}

  bool start() {
    forget();
    impact_.clear();
    rules_.start();
    if (model_.switches == 0) return true;
    now_.locate(lane_.t, lane_.x.data(), nullptr, 0);
    for (int s = 0; s < model_.switches; ++s) {
      if (lane_.at(s).kind == Kind::jump) lane_.mode[s] = resting;
    }
    now_.find_levels();
    surfaces_.classify();
    return settle(false);
  }

  // At the end of a run, notes which levels are on their surface, or just past it.
  void suspend() {
    if (model_.switches == 0) return;
    now_.locate(lane_.t, lane_.x.data(), nullptr, 0);
    now_.find_levels();
    surfaces_.clear();
    surfaces_.mark(-1);
  }

  template <class Visit>
  void visit_memory(const Visit& visit) {
    surfaces_.visit_memory(visit);
    impact_.visit_memory(visit);
    rules_.visit_memory(visit);
  }

  // In place of `start`, after `forget` and with the memory loaded. `strayed` tells whether the
  // state is outside the modes, though it has been taken onto the surfaces that those hold.
  bool resume(bool& strayed) {
    if (model_.switches == 0) return true;
    now_.locate(lane_.t, lane_.x.data(), nullptr, 0);
    surfaces_.regain();
    if (now_.solve())
      for (int guard = 0; guard < model_.guards; ++guard)
        strayed |= now_.quantity[model_.size + guard].negative();
    surfaces_.classify();
    return go_on();
  }

  // The modes have changed by other means.
  void forget() {
    surfaces_.clear();
    std::fill(bias.begin(), bias.end(), 0.0);
  }

  // `now` must be located at the event.
  bool fire(int guard, bool same_instant, bool hurried) {
    const int s = model_.owner[guard];
    const Switch& which = lane_.at(s);
    if (!same_instant) surfaces_.clear();
    now_.project();
    surfaces_.mark(s);
    trend_before_.clear();
    if ((model_.rules > 0 || which.kind == Kind::jump || which.implicit) && now_.solve())
      trend_before_ = now_.trend;
    consistency_.remember_levels();
    take(s, guard - which.first_guard);
    now_.find_levels();
    surfaces_.classify();
    if (!consistency_.is_continuous()) return false;
    if (model_.rules > 0) fire_on_touching(s);
    return settle(hurried) && (jumped || consistency_.is_continuous());
  }

  // At a knot of the inputs, where `now` is located. `turn` takes them to their next piece.
  template <class Action>
  bool pass_corner(const Action& turn) {
    surfaces_.clear();
    now_.project();
    surfaces_.mark(-1);
    consistency_.remember_levels();
    turn();
    now_.find_levels();
    surfaces_.classify();
    return consistency_.is_continuous() && go_on();
  }

 private:
  // At one instant. A chain of nearly plastic balls needs thousands of impacts to settle.
  static constexpr int many_impacts = 10000, most_resets = 1000;

  // Where a step has ended for no switch. A jump may be due all the same, and is taken as usual.
  bool go_on() {
    if (!now_.solve()) return settle(false);
    for (int s = 0; s < model_.switches; ++s) {
      const Switch& which = lane_.at(s);
      const int mode = lane_.mode[s];
      const bool heads_across = mode == positive ? now_.trend[s].negative()
                                                 : mode == negative && now_.trend[s].positive();
      if (which.kind == Kind::jump && !which.implicit && surfaces_[s].on && heads_across)
        return fire(which.first_guard, true, false);
    }
    return settle(false);
  }

  int beyond(int s, int slot) const {
    const int mode = lane_.mode[s];
    if (lane_.at(s).kind == Kind::table) return mode + (slot ? 1 : -1);
    if (Surfaces::is_side(mode)) return mode == positive ? negative : positive;
    return slot ? negative : positive;
  }

  bool is_receding(int s, int side) const {
    if (trend_before_.empty() || lane_.at(s).implicit) return false;
    return side == positive ? trend_before_[s].positive() : trend_before_[s].negative();
  }

  void take(int s, int slot) {
    const Switch& which = lane_.at(s);
    Surfaces::State& surface = surfaces_[s];
    int& mode = lane_.mode[s];
    came_from_ = lane_.mode;
    if (which.kind == Kind::integer) return;  // its level says which is next
    if (which.implicit && !trend_before_.empty()) surface.zero_trend = trend_before_[s].value;
    surface.decided = which.kind != Kind::table && (which.implicit || !Surfaces::is_side(mode));
    if (which.kind == Kind::table || which.kind == Kind::kink) {
      mode = beyond(s, slot);
    } else if (surface.decided) {
      if (mode == resting) rules_.rearm_on(s);
      mode = mode == held ? search_.released(s, beyond(s, slot)) : beyond(s, slot);
    } else if (which.kind == Kind::jump) {
      if (!is_receding(s, mode)) mode = beyond(s, slot);
    } else if (which.kind == Kind::stop) {
      consistency_.close_gap(s, came_from_);
    }
  }

  bool settle(bool hurried) {
    for (int impacts = 0, resets = 0;;) {
      if (lane_.cause != Cause::none || !consistency_.check(jumped || lane_.t == lane_.t0))
        return false;
      if (any_struck()) {
        if (++impacts > 10 * many_impacts) return blame_struck();
        jumped = true;
        if (!impact_.resolve(hurried || impacts > many_impacts)) return false;
        surfaces_.classify();
        continue;
      }
      if (!search_.decide()) return false;
      now_.project();
      // That may have brought another level to zero, or changed a kink that a level holds.
      if (surfaces_.classify() || any_struck()) {
        if (++resets > most_resets) return lane_.fail(Cause::inconsistent);
        continue;
      }
      lane_.is_guessed = false;
      if (!fire_rules()) break;
      if (++resets > most_resets) return rules_.blame_the_last();
    }
    find_bias();
    return true;
  }

  bool any_struck() {
    for (int s = 0; s < model_.switches; ++s)
      if (surfaces_[s].struck) return true;
    return false;
  }

  bool blame_struck() {
    for (int s = 0; s < model_.switches; ++s) lane_.blamed[s] = surfaces_[s].struck;
    return lane_.fail(Cause::chatter);
  }

  // A condition such as x <= 0 comes true on reaching the surface, even if an impact follows.
  void fire_on_touching(int fired) {
    for (int s = 0; s < model_.switches; ++s) {
      const Switch& which = lane_.at(s);
      if (which.kind == Kind::jump && !which.visible && !which.implicit && surfaces_[s].on &&
          Surfaces::is_side(came_from_[s]) && !is_receding(s, came_from_[s]) &&
          (s == fired || !surfaces_[s].decided))
        lane_.mode[s] = resting;
    }
    fire_rules();
  }

  bool fire_rules() {
    const Rules::Outcome outcome = rules_.fire(false);
    jumped |= outcome.moved;
    return outcome.fired;
  }

  void find_bias() {
    if (!now_.solve()) return;
    for (int guard = 0; guard < model_.guards; ++guard) {
      const int s = model_.owner[guard];
      const Switch& which = lane_.at(s);
      const Noisy& value = now_.quantity[model_.size + guard];
      const Surfaces::State& surface = surfaces_[s];
      const double zero = which.implicit ? surface.zero_trend : surface.zero_level;
      const bool at_zero = Surfaces::is_at(value, zero) || Surfaces::is_at(-value, zero);
      bias[guard] = value.value < 0 && at_zero ? -value.value : 0;
    }
  }

  Lane& lane_;
  const Equations& model_;
  Instant& now_;
  Surfaces surfaces_;
  ModeSearch search_;
  Consistency consistency_;
  Rules rules_;
  Impact impact_;
  std::vector<Noisy> trend_before_;
  std::vector<int> came_from_;
};

}  // namespace fc
