// All that happens at one instant: impacts, changes of mode, and the user's guards.
#pragma once

#include <utility>

#include "impact.hpp"

namespace fc {

class Switching {
 public:
  std::vector<double> bias;  // by guard: how far below zero it starts, though it is not crossed
  bool jumped = false;       // the state has; for the caller to clear

  Switching(Motion& motion, Instant& now)
      : bias(motion.model.guards),
        motion_(motion),
        model_(motion.model),
        now_(now),
        surfaces_(motion, now),
        search_(motion, now, surfaces_),
        impact_(motion, now, surfaces_, search_),
        spent_(model_.rules) {}

  bool start() {
    forget();
    impact_.clear();
    std::fill(spent_.begin(), spent_.end(), false);
    if (model_.switches == 0) return true;
    now_.locate(motion_.t, motion_.x.data(), nullptr, 0);
    for (int s = 0; s < model_.switches; ++s) {
      if (motion_.at(s).kind == Kind::jump) motion_.mode[s] = resting;
    }
    now_.find_levels();
    surfaces_.classify();
    return settle(false);
  }

  // The modes have changed by other means.
  void forget() {
    surfaces_.clear();
    std::fill(bias.begin(), bias.end(), 0.0);
  }

  // `now` must be located at the event.
  bool fire(int guard, bool same_instant, bool hurried) {
    const int s = model_.owner[guard];
    const Switch& which = motion_.at(s);
    if (!same_instant) surfaces_.clear();
    now_.project();
    surfaces_.mark(s);
    trend_before_.clear();
    if ((model_.rules > 0 || which.kind == Kind::jump || which.implicit) && now_.solve())
      trend_before_ = now_.trend;
    take(s, guard - which.first_guard);
    now_.find_levels();
    surfaces_.classify();
    if (model_.rules > 0) fire_on_touching(s);
    return settle(hurried);
  }

 private:
  int beyond(int s, int slot) const {
    const int mode = motion_.mode[s];
    if (motion_.at(s).kind == Kind::table) return mode + (slot ? 1 : -1);
    if (Surfaces::is_side(mode)) return mode == positive ? negative : positive;
    return slot ? negative : positive;
  }

  bool is_receding(int s, int side) const {
    if (trend_before_.empty() || motion_.at(s).implicit) return false;
    return side == positive ? trend_before_[s].positive() : trend_before_[s].negative();
  }

  void take(int s, int slot) {
    const Switch& which = motion_.at(s);
    Surfaces::State& surface = surfaces_[s];
    int& mode = motion_.mode[s];
    came_from_ = motion_.mode;
    if (which.implicit && !trend_before_.empty()) surface.zero_trend = trend_before_[s].value;
    surface.decided = which.kind != Kind::table && (which.implicit || !Surfaces::is_side(mode));
    if (which.kind == Kind::table || which.kind == Kind::kink) {
      mode = beyond(s, slot);
    } else if (surface.decided) {
      if (mode == resting) rearm_rules_on(s);
      mode = mode == held ? search_.released(s, beyond(s, slot)) : beyond(s, slot);
    } else if (which.kind == Kind::jump) {
      if (!is_receding(s, mode)) mode = beyond(s, slot);
    } else if (which.kind == Kind::stop) {
      close_gap(s);
    }
  }

  // Without this, the error of one impact would outlast the small bounces after it.
  void close_gap(int s) {
    const std::vector<int>& before = came_from_;
    motion_.mode[s] = held;
    now_.project(true);
    if (now_.level[s].gap.value == surfaces_[s].zero_gap && surfaces_[s].zero_gap != 0) {
      for (int other = 0; other < model_.switches; ++other)  // it may be redundant with them
        if (other != s && motion_.at(other).holdable && before[other] == held)
          motion_.mode[other] = positive;
      now_.project(true);
    }
    motion_.mode = before;
    surfaces_.mark(s);
  }

  bool settle(bool hurried) {
    for (int impacts = 0, resets = 0;;) {
      if (motion_.cause != Cause::none || !is_within_tables() || !is_outside_stops()) return false;
      if (any_struck()) {
        if (++impacts > 100000) return blame_struck();
        jumped = true;
        if (!impact_.resolve(hurried || impacts > 10000)) return false;
        surfaces_.classify();
        continue;
      }
      if (!search_.decide()) return false;
      now_.project();
      // That may have brought another level to zero, or changed a kink that a level holds.
      if (surfaces_.classify() || any_struck()) {
        if (++resets > 1000) return motion_.fail(Cause::inconsistent);
        continue;
      }
      if (std::exchange(motion_.resumes, false)) spend_rules_that_held();
      if (!fire_rules()) break;
      if (++resets > 1000) return blame_rules();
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
    for (int s = 0; s < model_.switches; ++s) motion_.blamed[s] = surfaces_[s].struck;
    return motion_.fail(Cause::chatter);
  }

  bool blame_rules() {
    for (const auto& [depth, rule] : ready_)
      for (const int* s = model_.rule_list[rule].surfaces; *s >= 0; ++s) motion_.blamed[*s] = true;
    return motion_.fail(Cause::chatter);
  }

  bool is_within_tables() {
    for (int s = 0; s < model_.switches; ++s) {
      const Table* table = motion_.at(s).table;
      if (table && table->strict && (motion_.mode[s] == 0 || motion_.mode[s] == table->count - 1))
        return motion_.fail(Cause::off_table, s);
    }
    return true;
  }

  // A start or a reset may end inside a stop. Rounding is mended; anything more is a mistake.
  bool is_outside_stops() {
    for (int s = 0; s < model_.switches; ++s) {
      const Level& level = now_.level[s];
      if (motion_.at(s).kind != Kind::stop || motion_.mode[s] == absent || level.gap.value >= 0 ||
          Surfaces::is_at(level.gap, surfaces_[s].zero_gap))
        continue;
      came_from_ = motion_.mode;
      motion_.mode[s] = positive;
      const double span = motion_.horizon(), fall = now_.solve() ? now_.trend[s].value : 0;
      const double reach = (std::fabs(level.value.value) + std::fabs(fall) * span) * span;
      if (-level.gap.value > 1e-8 * reach + 1e11 * level.gap.error)
        return motion_.fail(Cause::inside_stop, s);
      surfaces_[s].zero_gap = level.gap.value;
      close_gap(s);
      surfaces_.classify();
    }
    return true;
  }

  // A condition such as x <= 0 comes true on reaching the surface, even if an impact follows.
  void fire_on_touching(int fired) {
    for (int s = 0; s < model_.switches; ++s) {
      const Switch& which = motion_.at(s);
      if (which.kind == Kind::jump && !which.visible && !which.implicit && surfaces_[s].on &&
          Surfaces::is_side(came_from_[s]) && !is_receding(s, came_from_[s]) &&
          (s == fired || !surfaces_[s].decided))
        motion_.mode[s] = resting;
    }
    fire_rules();
  }

  // They have fired in the run that this one continues, unless they come true just now.
  void spend_rules_that_held() {
    for (int rule = 0; rule < model_.rules; ++rule) {
      spent_[rule] = model_.holds(motion_.without_inputs(), rule);
      for (const int* s = model_.rule_list[rule].surfaces; *s >= 0; ++s)
        spent_[rule] &= !(surfaces_[*s].on && Surfaces::is_side(motion_.mode[*s]));
    }
  }

  void rearm_rules_on(int s) {
    for (int rule = 0; rule < model_.rules; ++rule)
      for (const int* own = model_.rule_list[rule].surfaces; *own >= 0; ++own)
        if (*own == s && model_.rule_list[rule].acts_on_itself) spent_[rule] = false;
  }

  double depth(int rule) const {
    double deepest = 0;
    for (const int* s = model_.rule_list[rule].surfaces; *s >= 0; ++s)
      deepest = std::max(deepest, std::fabs(now_.level[*s].value.value));
    return deepest;
  }

  // A rule fires once each time its condition comes true. Of several, the most violated goes
  // first, and the others follow unless it has left their mode. True if any fired.
  bool fire_rules() {
    ready_.clear();
    for (int rule = 0; rule < model_.rules; ++rule) {
      const bool holds = model_.holds(motion_.without_inputs(), rule);
      if (holds && !spent_[rule]) ready_.push_back({-depth(rule), rule});
      spent_[rule] &= holds;
    }
    std::sort(ready_.begin(), ready_.end());
    for (const auto& [ignored, rule] : ready_)
      if (model_.holds(motion_.without_inputs(), rule)) apply(rule);
    if (ready_.empty()) return false;
    for (int s = 0; s < model_.switches; ++s) surfaces_[s].decided &= motion_.at(s).implicit;
    surfaces_.classify();
    for (int rule = 0; rule < model_.rules; ++rule)
      spent_[rule] &= model_.holds(motion_.without_inputs(), rule);
    return true;
  }

  void apply(int index) {
    const Rule& rule = model_.rule_list[index];
    const std::vector<Level> level = now_.level;
    const std::vector<Noisy> trend = now_.solve() ? now_.trend : std::vector<Noisy>(level.size());
    const std::vector<double> before = motion_.x;
    model_.reset(motion_.without_inputs(), index, motion_.x.data());
    for (int i = 0; i < model_.states; ++i)
      if (!std::isfinite(motion_.x[i])) motion_.fail(Cause::reset, i), motion_.x[i] = before[i];
    jumped |= before != motion_.x;
    if (rule.target >= 0) motion_.mode[0] = rule.target;
    now_.follow();
    now_.find_levels();
    spent_[index] = true;
    // A reset that works against its own condition is meant to end it: it wraps a state around,
    // clamps it, or reflects a ball. If the condition holds all the same, firing again beats
    // passing through.
    if (!rule.acts_on_itself || !now_.solve()) return;
    for (const int* s = rule.surfaces; *s >= 0; ++s) {
      const Noisy &old = level[*s].value, &changed = now_.level[*s].value;
      const double gain = std::fabs(old.value) - std::fabs(changed.value);
      const bool reflects = trend[*s].value * now_.trend[*s].value < 0;
      if (gain > old.error ||
          (surfaces_[*s].on && (reflects || (rule.sets_its_level && gain >= -old.error))))
        spent_[index] = false;
    }
  }

  void find_bias() {
    if (!now_.solve()) return;
    for (int guard = 0; guard < model_.guards; ++guard) {
      const int s = model_.owner[guard];
      const Switch& which = motion_.at(s);
      const Noisy& value = now_.quantity[model_.size + guard];
      const Surfaces::State& surface = surfaces_[s];
      const double zero = which.implicit ? surface.zero_trend : surface.zero_level;
      const bool at_zero = Surfaces::is_at(value, zero) || Surfaces::is_at(-value, zero);
      bias[guard] = value.value < 0 && at_zero ? -value.value : 0;
    }
  }

  Motion& motion_;
  const Equations& model_;
  Instant& now_;
  Surfaces surfaces_;
  ModeSearch search_;
  Impact impact_;
  std::vector<char> spent_;  // by rule: it has fired, and its condition has held ever since
  std::vector<std::pair<double, int>> ready_;
  std::vector<Noisy> trend_before_;
  std::vector<int> came_from_;
};

}  // namespace fc
