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

  template <class Visit>
  void visit_memory(const Visit& visit) {
    for (State& state : state_) visit(state.zero_level), visit(state.zero_gap);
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

  // For a run that is resumed, maybe from another state than the marks were made at. Takes it back
  // onto the surfaces that it holds. Other marks are kept only if their levels have not changed.
  void regain() {
    now_.find_levels();
    std::vector<std::pair<bool, bool>> unchanged;  // the level, and the gap
    for (int s = 0; s < lane_.model.switches; ++s)
      unchanged.emplace_back(is_at(now_.level[s].value, state_[s].zero_level),
                             is_at(now_.level[s].gap, state_[s].zero_gap));
    for (int round = 0; round < 20 && is_off_a_held_surface(); ++round) now_.project();
    mark(-1);
    for (int s = 0; s < lane_.model.switches; ++s) {
      const bool is_regained = is_held(s) && !is_off_its_surface(s, 1e4);
      if (!is_regained && !unchanged[s].first) state_[s].zero_level = 0;
      if (!is_regained && !unchanged[s].second) state_[s].zero_gap = 0;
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
  bool is_held(int s) const { return lane_.at(s).holdable && lane_.mode[s] == held; }

  // By more than so many times its rounding.
  bool is_off_its_surface(int s, double margin) const {
    const auto is_far = [&](const Noisy& miss) {
      return std::fabs(miss.value) > margin * miss.error;
    };
    return is_far(now_.level[s].value) || (lane_.at(s).has_gap() && is_far(now_.level[s].gap));
  }

  bool is_off_a_held_surface() const {
    for (int s = 0; s < lane_.model.switches; ++s)
      if (is_held(s) && is_off_its_surface(s, 1)) return true;
    return false;
  }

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
