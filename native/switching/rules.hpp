// The user's guards. A rule fires once each time that its condition comes true.
#pragma once

#include "switching/surfaces.hpp"

namespace fc {

class Rules {
 public:
  Rules(Lane& lane, Instant& now, Surfaces& surfaces)
      : lane_(lane), model_(lane.model), now_(now), surfaces_(surfaces), spent_(model_.rules) {}

  void start() { std::fill(spent_.begin(), spent_.end(), false); }

  template <class Visit>
  void visit_memory(const Visit& visit) {
    for (char& spent : spent_) visit(spent);
  }

  // The motion leaves a surface on which a reset had put it to rest.
  void rearm_on(int s) {
    for (int rule = 0; rule < model_.rules; ++rule)
      for (const int* own = model_.rule_list[rule].surfaces; *own >= 0; ++own)
        if (*own == s && model_.rule_list[rule].acts_on_itself()) spent_[rule] = false;
  }

  struct Outcome {
    bool fired = false, moved = false;  // any rule, and the state
  };

  // Of several, the most violated goes first, and the others follow unless it has left their mode.
  Outcome fire(bool within_impact) {
    ready_.clear();
    for (int rule = 0; rule < model_.rules; ++rule) {
      if (within_impact && !model_.rule_list[rule].follows_impacts) continue;
      const bool is_true = holds(rule);
      if (is_true && !spent_[rule]) ready_.push_back({-depth(rule), rule});
      spent_[rule] &= is_true;
    }
    if (ready_.empty()) return {};
    std::sort(ready_.begin(), ready_.end());
    const std::vector<Level> level = now_.level;
    const std::vector<Noisy> trend = trends();
    bool moved = false;
    for (const auto& [ignored, rule] : ready_)
      if (holds(rule)) moved |= apply(rule);
    reopen_changed_surfaces(level, trend);
    surfaces_.classify();
    for (int rule = 0; rule < model_.rules; ++rule)
      if (!within_impact || model_.rule_list[rule].follows_impacts) spent_[rule] &= holds(rule);
    return {true, moved};
  }

  // An impact's force passes all finite values in no time. A condition such as 5 < N < 10 holds on
  // the way, but neither in the modes `before` nor in the present ones. Fails if there is one.
  bool none_passed_unseen(const std::vector<int>& before) {
    std::vector<int>& mode = lane_.mode;
    for (int rule = 0; rule < model_.rules; ++rule) {
      const int* surfaces = model_.rule_list[rule].surfaces;
      const auto holds_without = [&](int kept) {
        const std::vector<int> after = mode;
        for (const int* s = surfaces; *s >= 0; ++s)
          if (lane_.at(*s).implicit && *s != kept) mode[*s] = before[*s];
        const bool is_true = holds(rule);
        mode = after;
        return is_true;
      };
      if (!model_.rule_list[rule].follows_impacts) continue;
      for (const int* s = surfaces; *s >= 0; ++s) {
        const bool on_the_way = holds_without(*s);
        if (on_the_way == holds(rule) || on_the_way == holds_without(-1)) continue;
        for (s = surfaces; *s >= 0; ++s) lane_.blamed[*s] = true;
        return lane_.fail(Cause::passed_in_impact);
      }
    }
    return true;
  }

  bool blame_the_last() {
    for (const auto& [depth, rule] : ready_)
      for (const int* s = model_.rule_list[rule].surfaces; *s >= 0; ++s) lane_.blamed[*s] = true;
    return lane_.fail(Cause::chatter);
  }

 private:
  bool holds(int rule) const { return model_.holds(lane_.still_here(), rule); }

  std::vector<Noisy> trends() {
    return now_.solve() ? now_.trend : std::vector<Noisy>(model_.switches);
  }

  // A motion that is leaving a surface from rest has no trend yet. If a rule changes neither its
  // level nor its trend, it is still leaving, and must not be taken to rest again.
  void reopen_changed_surfaces(const std::vector<Level>& level, const std::vector<Noisy>& trend) {
    const std::vector<Noisy> changed = trends();
    for (int s = 0; s < model_.switches; ++s)
      if (!lane_.at(s).implicit &&
          ((now_.level[s].value - level[s].value).nonzero() || (changed[s] - trend[s]).nonzero()))
        surfaces_[s].decided = false;
  }

  double depth(int rule) const {
    double deepest = 0;
    for (const int* s = model_.rule_list[rule].surfaces; *s >= 0; ++s)
      deepest = std::max(deepest, std::fabs(now_.level[*s].value.value));
    return deepest;
  }

  // True if the state has moved.
  bool apply(int index) {
    const Rule& rule = model_.rule_list[index];
    const std::vector<Level> level = now_.level;
    const std::vector<Noisy> trend = trends();
    std::vector<double> output(model_.outputs);
    for (int i = 0; i < model_.outputs; ++i)
      output[i] = now_.quantity[model_.size + model_.guards + i].value;
    const std::vector<double> before = lane_.x;
    model_.reset(lane_.still_here(), index, output.data(), lane_.x.data());
    for (int i = 0; i < model_.states; ++i)
      if (!std::isfinite(lane_.x[i])) lane_.fail(Cause::reset, i), lane_.x[i] = before[i];
    if (rule.target >= 0) lane_.mode[0] = rule.target;
    now_.follow();
    now_.find_levels();
    if (rule.acts_on_itself() && would_halt(index, before, output))
      for (const int* s = rule.surfaces; *s >= 0; ++s)
        surfaces_[*s].decided &= lane_.at(*s).implicit;
    spent_[index] = !(rule.acts_on_itself() && now_.solve() && opposes_itself(rule, level, trend));
    return before != lane_.x;
  }

  // At rest a reset such as v = -e v changes nothing, but it would stop or turn any motion.
  bool would_halt(int rule, std::vector<double> x, const std::vector<double>& output) const {
    Point<double> at = lane_.still_here();
    at.x = x.data();
    std::vector<double> after = x;
    for (const int* i = model_.rule_list[rule].own_states; *i >= 0; ++i)
      for (const double side : {-1, 1}) {
        const double before = x[*i];
        x[*i] += side * (1e-6 * (std::fabs(before) + std::fabs(lane_.x[*i])) + 1e-100);
        model_.reset(at, rule, output.data(), after.data());
        x[*i] = before;
        if (!(side * (after[*i] - lane_.x[*i]) > 0)) return true;
      }
    return false;
  }

  // A reset that works against its own condition is meant to end it: it wraps a state around,
  // clamps it, or reflects a ball. If the condition holds all the same, firing again beats passing
  // through. `level` and `trend` are from before the reset.
  bool opposes_itself(const Rule& rule, const std::vector<Level>& level,
                      const std::vector<Noisy>& trend) {
    for (const int* s = rule.surfaces; *s >= 0; ++s) {
      const Noisy &old = level[*s].value, &changed = now_.level[*s].value;
      const double gain = std::fabs(old.value) - std::fabs(changed.value);
      const bool reflects = trend[*s].value * now_.trend[*s].value < 0;
      if (gain > old.error ||
          (surfaces_[*s].on && (reflects || (rule.sets_its_level && gain >= -old.error))))
        return true;
    }
    return false;
  }

  Lane& lane_;
  const Equations& model_;
  Instant& now_;
  Surfaces& surfaces_;
  std::vector<char> spent_;  // by rule: it has fired, and its condition has held ever since
  std::vector<std::pair<double, int>> ready_;
};

}  // namespace fc
