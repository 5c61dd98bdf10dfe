// Which switches are on their surface. All others take their mode from the sign of their level.
#pragma once

#include "switching/instant.hpp"

namespace fc {

class Surfaces {
 public:
  struct State {
    bool on = false;       // its mode is for the forces to decide
    bool decided = false;  // by a guard at this instant, which knows better than a trend near zero
    bool struck = false;   // a stop that is closed and closing
    // The values that count as zero: locating a switch leaves an error beyond rounding.
    double zero_level = 0, zero_gap = 0, zero_trend = 0;
  };

  Surfaces(Lane& lane, Instant& now) : lane_(lane), now_(now), state_(lane.model.switches) {}

  State& operator[](int s) { return state_[s]; }
  void clear() { std::fill(state_.begin(), state_.end(), State()); }
  void forget_decisions() {
    for (State& state : state_) state.decided = false;
  }

  static bool is_side(int mode) { return mode == positive || mode == negative; }
  static bool is_at(const Noisy& value, double zero) {
    return !value.nonzero() || std::fabs(value.value - zero) <= value.error;
  }

  // Before an event changes anything: what is on a surface now, or past it, is at zero.
  void mark(int fired) {
    for (int s = 0; s < lane_.model.switches; ++s) {
      const Level& level = now_.level[s];
      const int mode = lane_.mode[s];
      const Kind kind = lane_.at(s).kind;
      if (kind == Kind::stop) {
        const bool is_inside = mode != absent && level.gap.value < 0;
        if (s == fired || mode == held || is_inside) state_[s].zero_gap = level.gap.value;
        if (mode == held) state_[s].zero_level = level.value.value;
      } else if (s == fired || (kind != Kind::table && mode != absent && !is_off(s))) {
        state_[s].zero_level = level.value.value;
      }
    }
  }

  // Levels may depend on the modes of other switches, so this repeats until none changes. True
  // if any has.
  bool classify() {
    for (int round = 0; round <= lane_.model.switches; ++round) {
      bool changed = false;
      for (int s = 0; s < lane_.model.switches; ++s) {
        const bool was_on = state_[s].on;
        const int mode = mode_by_level(s);
        changed |= mode != lane_.mode[s] || state_[s].on != was_on;
        lane_.mode[s] = mode;
      }
      if (!changed) return round > 0;
      now_.find_levels();
    }
    return true;
  }

 private:
  bool is_off(int s) const {
    const double level = now_.level[s].value.value;
    return lane_.mode[s] == positive ? level > 0 : lane_.mode[s] == negative && level < 0;
  }

  int mode_by_level(int s) {
    const Switch& which = lane_.at(s);
    const Level& level = now_.level[s];
    State& state = state_[s];
    const int mode = lane_.mode[s];
    const bool was_on = state.on;
    state.on = which.implicit;
    state.struck = false;
    if (which.kind == Kind::modes || which.kind == Kind::continuous || which.implicit) return mode;
    if (which.kind == Kind::integer) return integer_near(level.value.value, mode);
    if (which.kind == Kind::table) return piece(*which.table, level.value, state.zero_level, mode);
    if (level.live.value < 0.5) return absent;
    if (which.kind == Kind::constraint) return held;
    const bool at_zero = is_at(level.value, state.zero_level);
    if (which.kind == Kind::stop) {
      const bool closed = level.gap.value < 0 || is_at(level.gap, state.zero_gap);
      state.on = closed && at_zero;
      state.struck = closed && !at_zero && level.value.value < 0;
      return !state.on ? positive : was_on || state.decided ? mode : held;
    }
    if (!at_zero) return level.value.value > 0 ? positive : negative;
    state.on = which.kind != Kind::kink;
    return mode == absent ? resting : mode;
  }

  // At the end of its reach it moves on. Past the range of an int it stays, and so chatters.
  static int integer_near(double x, int present) {
    const bool stays = std::fabs(x - present) < integer_reach - 0.1 || !(std::fabs(x) < 2e9);
    return stays ? present : int(std::lround(x));
  }

  static int piece(const Table& table, const Noisy& x, double on_edge, int present) {
    if (on_edge != 0 && std::fabs(x.value - on_edge) <= x.error) return present;
    const int first = table.piece_at(x.value - x.error);
    const int last = table.piece_at(x.value + x.error + 1e-300);
    // On a point it takes the piece that it has, or the inner one.
    return std::clamp(std::clamp(present, 1, table.count - 2), first, last);
  }

  Lane& lane_;
  Instant& now_;
  std::vector<State> state_;
};

}  // namespace fc
