// The impulses of all contacts over one step, or over one part of an impact, by projected
// Gauss-Seidel.

#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "system.hpp"

class Impulses {
 public:
  explicit Impulses(const System& system)
      : s_(system),
        r_(system.registers),
        n_(system.driven),
        change_(n_),
        rows_(system.contact_count, Row{std::vector<double>(n_)}) {}

  // Of the driven variables.
  const std::vector<double>& change() const { return change_; }
  double impulse(int k) const { return rows_[k].impulse; }
  double first_rate(int k) const { return rows_[k].rate; }
  double final_rate(int k) const { return rows_[k].rate + along(k, change_); }

  // Apart from the coefficients, which an impact takes from the middle of each part.
  void read_rates() {
    for (int k = 0; k < s_.contact_count; ++k) rows_[k].rate = r_[s_.contacts[k].rate];
  }

  void over_step(double step) {
    duration_ = step;
    struck_ = -1;
    for (int i = 0; i < n_; ++i) change_[i] = step * weigh(i, s_.forces);
    solve();
  }

  // No time passes, so only the links and the frictions that an impulse presses take part.
  void in_impact(int stop, double impulse) {
    duration_ = 0;
    struck_ = stop;
    rows_[stop].impulse = impulse;
    std::fill(change_.begin(), change_.end(), 0.0);
    solve();
  }

 private:
  static constexpr double kConverged = 1e-14;
  static constexpr int kMaxSweeps = 200;

  struct Row {
    std::vector<double> response;  // of the driven variables to a unit impulse
    double compliance = 0;         // of the contact's own rate to it
    double rate = 0;
    double limit = 0;
    double impulse = 0;  // kept as the next first guess
    bool active = false;
  };

  // Row i of the inverse mass times a force.
  double weigh(int i, const int* force) const {
    if (i >= s_.positions) return r_[force[i]];
    double sum = 0;
    for (int j = 0; j < s_.positions; ++j) {
      sum += s_.inverse_mass[i * s_.positions + j] * r_[force[j]];
    }
    return sum;
  }

  double along(int k, const std::vector<double>& change) const {
    double sum = 0;
    for (int i = 0; i < n_; ++i) sum += r_[s_.gradients[k * n_ + i]] * change[i];
    return sum;
  }

  void apply(const Row& row, double impulse) {
    for (int i = 0; i < n_; ++i) change_[i] += row.response[i] * impulse;
  }

  bool takes_part(int k) const {
    const Contact& contact = s_.contacts[k];
    if (contact.kind == kStop) return struck_ < 0 ? r_[contact.gap] <= kZero : k == struck_;
    if (contact.kind == kLink) return true;
    return contact.normal < 0 ? struck_ < 0 : rows_[contact.normal].active;
  }

  void prepare(int k) {
    Row& row = rows_[k];
    row.active = takes_part(k);
    if (!row.active) {
      row.impulse = 0;
      return;
    }
    for (int i = 0; i < n_; ++i) row.response[i] = weigh(i, s_.directions + k * n_);
    row.compliance = along(k, row.response);
    if (s_.contacts[k].kind == kFriction) row.limit = r_[s_.contacts[k].holding];
    apply(row, row.impulse);
  }

  // The impulse that satisfies contact k's law, given all the others.
  double projected(int k) const {
    const Contact& contact = s_.contacts[k];
    const Row& row = rows_[k];
    const double holding = row.impulse - final_rate(k) / row.compliance;
    if (contact.kind == kLink) return holding;
    if (contact.kind == kStop) {  // Newton's rule, for what is too slow to be an impact
      return std::max(0.0, holding - r_[contact.restitution] * row.rate / row.compliance);
    }
    const double pressed = contact.normal < 0 ? duration_ : std::abs(impulse(contact.normal));
    return std::clamp(holding, -row.limit * pressed, row.limit * pressed);
  }

  // Backwards, so that the stops, which come first, have the last word.
  void sweep_until_converged() {
    for (int sweep = 0; sweep < kMaxSweeps; ++sweep) {
      double largest = 0;
      for (int k = s_.contact_count - 1; k >= 0; --k) {
        if (!rows_[k].active || k == struck_) continue;
        const double impulse = projected(k), correction = impulse - rows_[k].impulse;
        apply(rows_[k], correction);
        rows_[k].impulse = impulse;
        largest = std::max(largest, std::abs(correction));
      }
      if (largest < kConverged) return;
    }
  }

  // A friction that slips even at its static limit gets its lower one.
  bool break_away() {
    bool lowered = false;
    for (int k = 0; k < s_.contact_count; ++k) {
      const Contact& contact = s_.contacts[k];
      if (contact.kind == kFriction && rows_[k].active && rows_[k].limit > r_[contact.limit] &&
          std::abs(final_rate(k)) > kZero) {
        rows_[k].limit = r_[contact.limit];
        lowered = true;
      }
    }
    return lowered;
  }

  void solve() {
    for (int k = 0; k < s_.contact_count; ++k) prepare(k);
    do {
      sweep_until_converged();
    } while (break_away());
  }

  const System& s_;
  const double* r_;
  const int n_;
  double duration_ = 0;
  int struck_ = -1;  // the stop whose impulse is given
  std::vector<double> change_;
  std::vector<Row> rows_;
};
