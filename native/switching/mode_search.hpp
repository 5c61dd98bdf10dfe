// Decides the modes of the switches that are on their surface: each is held by a force within its
// limits, or leaves to the side that the forces drive it to. This is a complementarity problem. It
// is solved by mending one violation at a time, and going back if that leads nowhere.
//
// The held switches are always independent. A redundant one rests with no force until the others
// reach their limits, and then stays at its own limit for as long as they keep it from slipping.
#pragma once

#include "switching/surfaces.hpp"

namespace fc {

class ModeSearch {
 public:
  ModeSearch(Lane& lane, Instant& now, Surfaces& surfaces)
      : lane_(lane), now_(now), surfaces_(surfaces), mode_(lane.mode) {}

  // Leaves `now` solved for the modes found.
  bool decide() {
    for (int s = 0; s < count(); ++s)
      if (is_open(s) && lane_.at(s).kind == Kind::friction && mode_[s] != held) try_to_stick(s);
    for (int round = 0; round <= count(); ++round) {
      if (!search()) return false;
      // Below the static limit the forces differ, and may break others loose.
      if (!break_away() || !lane_.model.has_static_friction) break;
    }
    for (int s = 0; s < count(); ++s)
      if (is_open(s) && lane_.at(s).kind == Kind::jump) prefer_the_surface(s);
    return now_.solve() || lane_.fail(Cause::singular);
  }

  // The mode in which a held switch's force is at its limit on one side.
  int released(int s, int side) const {
    const Switch& which = lane_.at(s);
    if (which.kind != Kind::friction || !which.may_rest) return side;
    return side == positive ? strained_positive : strained_negative;
  }

 private:
  struct Move {
    int which, mode;
  };
  struct Trial {
    std::vector<int> mode;
    int changed;
  };

  int count() const { return lane_.model.switches; }
  bool is_open(int s) { return surfaces_[s].on && !surfaces_[s].decided && now_.push[s] == 0; }

  int unloaded(int s) const { return lane_.at(s).may_rest ? resting : positive; }

  bool is_regular() {
    for (int s = 0; s < count(); ++s)
      for (const int* other = lane_.at(s).entangled; *other >= 0; ++other)
        if (mode_[s] == held && mode_[*other] == held) {
          entangled_ = {s, *other};
          return false;
        }
    if (!now_.solve()) return false;
    for (int s = 0; s < count(); ++s)
      if (lane_.at(s).kind == Kind::friction && mode_[s] == held && is_open(s))
        return !now_.holds_a_dead_centre();
    return true;
  }

  void try_to_stick(int s) {
    const int before = Surfaces::is_side(mode_[s]) ? unloaded(s) : mode_[s];
    mode_[s] = held;
    if (!lane_.at(s).holdable || !is_regular()) mode_[s] = before;
  }

  // Keeps as many held as are independent, `first` among them if it can be.
  bool drop_redundant(int first) {
    std::vector<int> wanted;
    for (int s = 0; s < count(); ++s)
      if (lane_.at(s).can_let_go() && mode_[s] == held) {
        wanted.insert(s == first ? wanted.begin() : wanted.end(), s);
        mode_[s] = unloaded(s);
      }
    for (int s : wanted) {
      mode_[s] = held;
      if (!is_regular()) mode_[s] = unloaded(s);
    }
    return is_regular();
  }

  bool search() {
    entangled_ = {-1, -1};
    if (is_regular() && find_moves().empty()) return true;
    std::vector<Trial> pending{{mode_, -1}};
    std::vector<std::vector<int>> tried;
    const std::vector<int> initial = mode_;
    std::vector<char> troubled(count());
    // Every switch may change a few times for each change of another.
    for (int budget = 200 + 20 * count() * count(); !pending.empty() && budget > 0; --budget) {
      const int changed = pending.back().changed;
      mode_ = pending.back().mode;
      pending.pop_back();
      const auto is_new = [&] {
        return std::find(tried.begin(), tried.end(), mode_) == tried.end();
      };
      if (!is_new() || !(is_regular() || (drop_redundant(changed) && is_new()))) continue;
      tried.push_back(mode_);
      const std::vector<Move>& moves = find_moves();
      if (moves.empty()) return true;
      for (auto move = moves.rbegin(); move != moves.rend(); ++move) {
        troubled[move->which] = true;
        pending.push_back({mode_, move->which});
        pending.back().mode[move->which] = move->mode;
      }
    }
    mode_ = initial;
    if (entangled_.first < 0) {
      lane_.blamed = troubled;
      return lane_.fail(tried.empty() ? Cause::singular : Cause::inconsistent);
    }
    lane_.blamed[entangled_.first] = lane_.blamed[entangled_.second] = true;
    return lane_.fail(Cause::entangled);
  }

  // For each violation the changes that might mend it, the likeliest first.
  const std::vector<Move>& find_moves() {
    moves_.clear();
    for (int s = 0; s < count(); ++s) {
      const Switch& which = lane_.at(s);
      if (which.implicit && surfaces_[s].decided)
        surfaces_[s].decided = Surfaces::is_at(now_.trend[s], surfaces_[s].zero_trend);
      if (!is_open(s)) continue;
      which.holdable&& mode_[s] == held ? release_if_overloaded(s) : turn_if_driven_back(s);
    }
    return moves_;
  }

  void release_if_overloaded(int s) {
    const Noisy& up = now_.guard(s, 0);
    if (lane_.at(s).kind == Kind::stop) {
      if (up.negative()) moves_.push_back({s, positive});
      return;
    }
    // Under a negative limit both are violated, and the slip follows the sign of the force.
    const Noisy& down = now_.guard(s, 1);
    if (!up.negative() && !down.negative()) return;
    const bool upward = up.value < down.value;
    moves_.push_back({s, released(s, upward ? positive : negative)});
    moves_.push_back({s, released(s, upward ? negative : positive)});
  }

  void turn_if_driven_back(int s) {
    const Switch& which = lane_.at(s);
    const Noisy& trend = now_.trend[s];
    const int side = trend.positive() ? positive : negative;
    if (!trend.nonzero() || mode_[s] == side || mode_[s] == released(s, side)) return;
    const bool side_first = which.kind == Kind::jump && mode_[s] == resting;
    if (side_first) moves_.push_back({s, side});
    if (which.holdable) moves_.push_back({s, held});
    if (!side_first && which.kind != Kind::stop) moves_.push_back({s, released(s, side)});
    if (!side_first && which.kind == Kind::jump) moves_.push_back({s, resting});
  }

  // A friction at its static limit slips unless the held ones prevent that. True if any does.
  bool break_away() {
    bool any = false;
    for (int s = 0; s < count(); ++s) {
      const int strained = mode_[s];
      if (lane_.at(s).kind != Kind::friction ||
          (strained != strained_positive && strained != strained_negative))
        continue;
      bool free = now_.solve() && now_.trend[s].nonzero();
      if (!free && lane_.at(s).holdable) {
        mode_[s] = held;
        free = is_regular();
      }
      mode_[s] = !free ? strained : strained == strained_positive ? positive : negative;
      any |= free;
    }
    return any;
  }

  // A jump that is not leaving its surface rests there, or slides if both sides drive it back.
  void prefer_the_surface(int s) {
    if (mode_[s] == held || !now_.solve() || now_.trend[s].nonzero()) return;
    int best = mode_[s];
    const auto solves = [&](int mode) {
      mode_[s] = mode;
      return is_regular();
    };
    if (solves(resting) && find_moves().empty()) best = resting;
    if (lane_.at(s).holdable && solves(positive) && now_.trend[s].negative() && solves(negative) &&
        now_.trend[s].positive() && solves(held) && find_moves().empty())
      best = held;
    mode_[s] = best;
  }

  Lane& lane_;
  Instant& now_;
  Surfaces& surfaces_;
  std::vector<int>& mode_;
  std::vector<Move> moves_;
  std::pair<int, int> entangled_;
};

}  // namespace fc
