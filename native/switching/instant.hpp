// A model at one instant, in any modes, with a bound on the error of every value.
#pragma once

#include "lane/lane.hpp"
#include "switching/elimination.hpp"

namespace fc {

// An impact's force, in whatever units. Beside it, all finite forces vanish in rounding.
constexpr double impulsive = 1e100;

// What a rate adds up to per unit of impulse. No finite force is anywhere near 1e60.
inline double per_impulse(const Noisy& rate) {
  return rate.nonzero() && std::fabs(rate.value) > 1e-40 * impulsive ? rate.value / impulsive : 0;
}

class Instant {
 public:
  std::vector<Level> level;
  std::vector<Noisy> y, quantity, trend;
  std::vector<double> push;  // by switch: the force of a stop during an impact

  explicit Instant(Lane& lane)
      : level(lane.model.switches),
        y(lane.model.unknowns),
        quantity(lane.model.quantities()),
        trend(lane.model.switches),
        push(lane.model.switches),
        lane_(lane),
        model_(lane.model),
        size_(model_.unknowns),
        x_(model_.size),
        u_(model_.signals),
        p_(model_.parameters),
        system_(size_, model_.entries),
        change_(size_),
        own_terms_(model_.derivatives) {}

  // The state is uncertain by its rounding, and by `rate` times `jitter`.
  void locate(double t, const double* x, const double* rate, double jitter) {
    jitter += 2 * rounding * std::fabs(t);
    t_ = {t, jitter};
    for (int i = 0; i < model_.size; ++i)
      x_[i] = rounded(x[i], rate && std::isfinite(rate[i]) ? std::fabs(rate[i]) * jitter : 0);
    std::copy_n(lane_.p, model_.parameters, p_.begin());
    lane_.inputs.at(t, lane_.u.data());
    for (int i = 0; i < model_.signals; ++i) u_[i] = {lane_.u[i], lane_.inputs.error(i, t, jitter)};
    solved_ = false;
  }

  // A state that only the noise of its rate has moved from zero is all error. True if any is.
  bool doubt_still_states() {
    bool any = false;
    for (int i = 0; i < model_.size; ++i) {
      const double drift = quantity[i].error * (t_.value - lane_.t0 + lane_.age);
      if (x_[i].value == 0 || quantity[i].nonzero() || std::fabs(x_[i].value) > drift) continue;
      x_[i].error = 2 * std::fabs(x_[i].value);
      any = true;
    }
    solved_ &= !any;
    return any;
  }

  // After a jump of the state, which leaves it no more certain than it was.
  void follow() {
    for (int i = 0; i < model_.size; ++i)
      if (x_[i].value != lane_.x[i]) x_[i] = rounded(lane_.x[i], x_[i].error);
    solved_ = false;
  }

  // At a trial state, which adds no error of its own. Leaves the levels found.
  void probe() {
    for (int i = 0; i < model_.size; ++i)
      x_[i] = {lane_.x[i], std::max(x_[i].error, rounding * std::fabs(lane_.x[i]))};
    solved_ = false;
    find_levels();
  }

  void set_push(int s, double force) {
    push[s] = force;
    solved_ = false;
  }

  void find_levels() { model_.levels(point(), level.data()); }
  const Noisy& guard(int s, int slot) const {
    return quantity[model_.size + lane_.at(s).first_guard + slot];
  }

  // Fills `y`, `quantity` and `trend` for the present modes. False if those are singular.
  bool solve() {
    if (solved_ && solved_mode_ == lane_.mode) return regular_;
    assemble();
    for (int s = 0; s < model_.switches; ++s)
      if (push[s] != 0) system_.prescribe(lane_.at(s).force, push[s]);
    find_solver_noise();
    regular_ = system_.solve(y);
    if (regular_) add_solver_noise();
    if (regular_) model_.responses(point(), y.data(), quantity.data(), trend.data());
    solved_ = true;
    solved_mode_ = lane_.mode;
    return regular_;
  }

  // Takes the gaps, then the levels, of the held switches to zero, along their own forces. Leaves
  // the levels found.
  void project(bool gaps_only = false) {
    find_levels();
    if (respond_to(&Level::gap)) {
      model_.displace(lane_.still_here(), change_.data(), lane_.x.data());
      moved();
    }
    if (!gaps_only && respond_to(&Level::value)) {
      for (int i = 0; i < model_.derivatives; ++i) {
        lane_.x[model_.state_of[i]] += change_[i];
        // It makes good an error, and must not pass for an impact on a stop nearby.
        x_[model_.state_of[i]].error += 2 * std::fabs(change_[i]);
      }
      moved();
    }
  }

  // At a dead centre a slider stands still while its crank turns. To hold it there would take
  // forces without bound, and the projection would stop the crank. Must be solved, and stays so.
  bool holds_a_dead_centre() {
    const auto is_brisk = [&](int j) {
      const int i = model_.state_of[j];
      const double speed = std::fabs(x_[i].value);
      return speed > 1e4 * x_[i].error && speed > 1e-3 * lane_.peak[i];
    };
    bool is_sudden = false;
    for (int j = 0; j < model_.derivatives; ++j)
      is_sudden |= is_brisk(j) && std::fabs(y[j].value) * 1e-4 * lane_.horizon() >
                                      std::fabs(x_[model_.state_of[j]].value);
    if (!is_sudden) return false;
    bool jumps = false;
    if (respond_to(&Level::value))
      for (int j = 0; j < model_.derivatives; ++j)
        jumps |=
            is_brisk(j) && std::fabs(change_[j]) > 0.1 * std::fabs(x_[model_.state_of[j]].value);
    solve();
    return jumps;
  }

  // What only rounding kept from zero is zero, so that a body at rest is exactly so.
  void moved() {
    for (int i = 0; i < model_.size; ++i)
      if (std::fabs(lane_.x[i]) < 8 * rounding * std::fabs(x_[i].value)) lane_.x[i] = 0;
    follow();
    find_levels();
  }

 private:
  Point<Noisy> point() const { return {t_, x_.data(), u_.data(), p_.data(), lane_.mode.data()}; }

  void assemble() {
    system_.clear();
    model_.linear(point(), system_.matrix.data(), system_.rest.data());
  }

  // An acceleration that is held at zero comes out exact here, but in an engine it keeps the
  // rounding of the forces that cancel in its equation.
  void find_solver_noise() {
    for (int j = 0; j < model_.derivatives; ++j) {
      const auto weight = [&](int row) { return std::fabs(system_.entry(row, j).value); };
      int own = 0;
      for (int row : system_.rows_of(j))
        if (row < model_.equations && weight(row) > weight(own)) own = row;
      own_terms_[j].clear();
      for (int k : system_.columns_of(own))
        own_terms_[j].emplace_back(k, system_.entry(own, k).value / weight(own));
    }
  }

  void add_solver_noise() {
    for (int j = 0; j < model_.derivatives; ++j)
      for (const auto& [k, weight] : own_terms_[j])
        y[j].error += 16 * rounding * std::fabs(weight * y[k].value);
  }

  // The change that impulses of the held forces make to cancel one kind of error, if there is any.
  bool respond_to(Noisy Level::* kind) {
    const auto error = [&](int s) {
      const Switch& which = lane_.at(s);
      const bool applies =
          which.holdable && lane_.mode[s] == held && (kind == &Level::value || which.has_gap());
      return applies ? (level[s].*kind).value : 0.0;
    };
    bool any = false;
    for (int s = 0; s < model_.switches; ++s) any |= error(s) != 0;
    if (!any) return false;
    assemble();
    std::fill(system_.rest.begin(), system_.rest.end(), Noisy());
    for (int s = 0; s < model_.switches; ++s) {
      const int force = lane_.at(s).force;
      if (force >= 0 && lane_.mode[s] != held) system_.prescribe(force, 0);
      if (error(s) != 0) system_.rest[lane_.at(s).law] = error(s);
    }
    solved_ = false;
    if (!system_.solve(y)) return false;
    for (int i = 0; i < size_; ++i) change_[i] = y[i].value;
    return std::all_of(change_.begin(), change_.end(), [](double v) { return std::isfinite(v); });
  }

  Lane& lane_;
  const Equations& model_;
  const int size_;
  Noisy t_;
  std::vector<Noisy> x_, u_, p_;
  Elimination system_;
  std::vector<double> change_;
  std::vector<std::vector<std::pair<int, double>>> own_terms_;  // by derivative, of its equation
  std::vector<int> solved_mode_;
  bool solved_ = false, regular_ = false;
};

}  // namespace fc
