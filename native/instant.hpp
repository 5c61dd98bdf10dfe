// A model at one instant, in any modes, with a bound on the error of every value.
#pragma once

#include "motion.hpp"

namespace fc {

// An impact's force, in whatever units. Beside it, all finite forces vanish in rounding.
constexpr double impulsive = 1e100;

class Instant {
 public:
  std::vector<Level> level;
  std::vector<Noisy> y, quantity, trend;
  std::vector<double> push;  // by switch: the force of a stop during an impact

  explicit Instant(Motion& motion)
      : level(motion.model.switches),
        y(motion.model.unknowns),
        quantity(motion.model.quantities()),
        trend(motion.model.switches),
        push(motion.model.switches),
        motion_(motion),
        model_(motion.model),
        size_(model_.unknowns),
        x_(model_.size),
        u_(model_.signals),
        p_(model_.parameters),
        matrix_(size_ * size_),
        rest_(size_),
        equations_(model_.derivatives * size_),
        column_size_(size_),
        change_(size_),
        pivot_(size_),
        order_(size_),
        own_row_(size_) {}

  // The state is uncertain by its rounding, and by `rate` times `jitter`.
  void locate(double t, const double* x, const double* rate, double jitter) {
    jitter += 2 * rounding * std::fabs(t);
    t_ = {t, jitter};
    for (int i = 0; i < model_.size; ++i)
      x_[i] = rounded(x[i], rate && std::isfinite(rate[i]) ? std::fabs(rate[i]) * jitter : 0);
    std::copy_n(motion_.p, model_.parameters, p_.begin());
    motion_.inputs(t, motion_.u.data());
    const int size = 2 * motion_.harmonics + 1;
    for (int i = 0; i < model_.signals; ++i) {
      double error = 0;
      for (int j = 0; j < size; ++j)
        error += std::fabs(motion_.series[i * size + j]) *
                 (rounding + (j + 1) / 2 * motion_.omega * jitter);
      u_[i] = {motion_.u[i], error};
    }
    solved_ = false;
  }

  // A state that only the noise of its rate has moved from zero is all error. True if any is.
  bool doubt_still_states() {
    bool any = false;
    for (int i = 0; i < model_.size; ++i) {
      const double drift = quantity[i].error * (t_.value - motion_.t0);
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
      if (x_[i].value != motion_.x[i]) x_[i] = rounded(motion_.x[i], x_[i].error);
    solved_ = false;
  }

  void set_push(int s, double force) {
    push[s] = force;
    solved_ = false;
  }

  void find_levels() { model_.levels(point(), level.data()); }
  const Noisy& guard(int s, int slot) const {
    return quantity[model_.size + motion_.at(s).first_guard + slot];
  }

  // Fills `y`, `quantity` and `trend` for the present modes. False if those are singular.
  bool solve() {
    if (solved_ && solved_mode_ == motion_.mode) return regular_;
    assemble();
    for (int s = 0; s < model_.switches; ++s)
      if (push[s] != 0) prescribe(motion_.at(s).force, push[s]);
    find_solver_noise();
    regular_ = eliminate();
    if (regular_) add_solver_noise();
    if (regular_) model_.responses(point(), y.data(), quantity.data(), trend.data());
    solved_ = true;
    solved_mode_ = motion_.mode;
    return regular_;
  }

  // Takes the gaps, then the levels, of the held switches to zero, along their own forces. Leaves
  // the levels found.
  void project(bool gaps_only = false) {
    find_levels();
    if (respond_to(&Level::gap)) {
      model_.displace(motion_.without_inputs(), change_.data(), motion_.x.data());
      moved();
    }
    if (!gaps_only && respond_to(&Level::value)) {
      for (int i = 0; i < model_.derivatives; ++i) motion_.x[model_.state_of[i]] += change_[i];
      moved();
    }
  }

  // What only rounding kept from zero is zero, so that a body at rest is exactly so.
  void moved() {
    for (int i = 0; i < model_.size; ++i)
      if (std::fabs(motion_.x[i]) < 8 * rounding * std::fabs(x_[i].value)) motion_.x[i] = 0;
    follow();
    find_levels();
  }

 private:
  Point<Noisy> point() const { return {t_, x_.data(), u_.data(), p_.data(), motion_.mode.data()}; }
  Noisy& entry(int row, int column) { return matrix_[row * size_ + column]; }

  void assemble() {
    std::fill(matrix_.begin(), matrix_.end(), Noisy());
    std::fill(rest_.begin(), rest_.end(), Noisy());
    model_.linear(point(), matrix_.data(), rest_.data());
  }

  // An acceleration that is held at zero comes out exact here, but in an engine it keeps the
  // rounding of the forces that cancel in its equation.
  void find_solver_noise() {
    for (int j = 0; j < model_.derivatives; ++j) {
      int row = 0;
      for (int i = 1; i < model_.derivatives; ++i)
        if (std::fabs(entry(i, j).value) > std::fabs(entry(row, j).value)) row = i;
      own_row_[j] = row;
    }
    std::copy_n(matrix_.begin(), equations_.size(), equations_.begin());
  }

  void add_solver_noise() {
    for (int j = 0; j < model_.derivatives; ++j) {
      const Noisy* row = &equations_[own_row_[j] * size_];
      double terms = 0;
      for (int k = 0; k < size_; ++k) terms += std::fabs(row[k].value * y[k].value);
      y[j].error += 16 * rounding * terms / std::fabs(row[j].value);
    }
  }

  void prescribe(int force, double value) {
    std::fill_n(&entry(force, 0), size_, Noisy());
    entry(force, force) = 1;
    rest_[force] = -value;
  }

  // The change that impulses of the held forces make to cancel one kind of error, if there is any.
  bool respond_to(Noisy Level::* kind) {
    const auto error = [&](int s) {
      const bool applies = motion_.at(s).holdable && motion_.mode[s] == held &&
                           (kind == &Level::value || motion_.at(s).kind == Kind::stop);
      return applies ? (level[s].*kind).value : 0.0;
    };
    bool any = false;
    for (int s = 0; s < model_.switches; ++s) any |= error(s) != 0;
    if (!any) return false;
    assemble();
    std::fill(rest_.begin(), rest_.end(), Noisy());
    for (int s = 0; s < model_.switches; ++s) {
      const int force = motion_.at(s).force;
      if (force >= 0 && motion_.mode[s] != held) prescribe(force, 0);
      if (error(s) != 0) rest_[force] = error(s);
    }
    solved_ = false;
    if (!eliminate()) return false;
    for (int i = 0; i < size_; ++i) change_[i] = y[i].value;
    return std::all_of(change_.begin(), change_.end(), [](double v) { return std::isfinite(v); });
  }

  // Gaussian elimination in which an entry within its error is zero, so that a singular matrix is
  // known as one in any units. The sparsest row goes first, which keeps exact zeros exact.
  bool eliminate() {
    std::fill(column_size_.begin(), column_size_.end(), 0.0);
    for (int i = 0; i < size_; ++i) {
      order_[i] = i;
      for (int j = 0; j < size_; ++j) {
        if (!std::isfinite(entry(i, j).value)) return std::fill(y.begin(), y.end(), NAN), true;
        column_size_[j] = std::max(column_size_[j], std::fabs(entry(i, j).value));
      }
    }
    for (int done = 0; done < size_; ++done) {
      if (!choose_pivot(done)) return false;
      const int row = order_[done], column = pivot_[done];
      for (int later = done + 1; later < size_; ++later) {
        const int other = order_[later];
        if (is_exactly_zero(entry(other, column))) continue;
        const Noisy factor = entry(other, column) / entry(row, column);
        for (int j = 0; j < size_; ++j)
          if (!is_exactly_zero(entry(row, j)))
            entry(other, j) = entry(other, j) - factor * entry(row, j);
        entry(other, column) = 0;
        rest_[other] = rest_[other] - factor * rest_[row];
      }
    }
    for (int done = size_ - 1; done >= 0; --done) {
      const int row = order_[done];
      Noisy total = rest_[row];
      for (int later = done + 1; later < size_; ++later)
        if (!is_exactly_zero(entry(row, pivot_[later])))
          total = total + entry(row, pivot_[later]) * y[pivot_[later]];
      y[pivot_[done]] = -total / entry(row, pivot_[done]);
    }
    return true;
  }

  static bool is_exactly_zero(const Noisy& a) { return a.value == 0 && a.error == 0; }

  bool choose_pivot(int done) {
    int fewest = size_ + 1;
    for (int i = done; i < size_ && fewest > 1; ++i) {
      int count = 0;
      for (int j = 0; j < size_; ++j) count += entry(order_[i], j).nonzero();
      if (count >= fewest) continue;
      fewest = count;
      std::swap(order_[done], order_[i]);
    }
    double largest = 0;
    for (int j = 0; j < size_; ++j) {
      const Noisy& candidate = entry(order_[done], j);
      if (!candidate.nonzero() || std::fabs(candidate.value) <= largest * column_size_[j]) continue;
      largest = std::fabs(candidate.value) / column_size_[j];
      pivot_[done] = j;
    }
    return fewest > 0;
  }

  Motion& motion_;
  const Equations& model_;
  const int size_;
  Noisy t_;
  std::vector<Noisy> x_, u_, p_, matrix_, rest_, equations_;
  std::vector<double> column_size_, change_;
  std::vector<int> pivot_, order_, own_row_, solved_mode_;
  bool solved_ = false, regular_ = false;
};

}  // namespace fc
