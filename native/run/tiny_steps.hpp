// Euler steps across a point where the motion has no series, such as sqrt(t) or sin(t) / t at 0.
// Their errors are not controlled but added up, and judged against the size that a state reaches.
#pragma once

#include "run/diagnosis.hpp"

namespace fc {

class TinySteps {
 public:
  TinySteps(Lane& lane, Instant& now)
      : lane_(lane),
        now_(now),
        allowed_share_(std::max(tightest_share, lane.tolerance)),
        next_rate_(lane.model.size),
        error_(lane.model.size) {}

  void start() {
    for (Error& error : error_) error.total = error.largest = 0;
  }

  double length(int doublings) const {
    return std::min(std::ldexp(lane_.shortest_step, std::min(doublings, most_doublings)),
                    lane_.breakpoint - lane_.t);
  }

  // Where a rate is not finite, the last good one stands in.
  bool take(double h) {
    const Equations& model = lane_.model;
    std::vector<double>&x = lane_.x, &rate = lane_.rate;
    model.field(lane_.here(), next_rate_.data());
    for (int i = 0; i < model.size; ++i) {
      if (std::isfinite(next_rate_[i])) rate[i] = next_rate_[i];
      if (!(std::fabs(x[i] + h * rate[i]) < 1e300)) return fail(i);
    }
    for (int i = 0; i < model.size; ++i) {
      x[i] += h * rate[i];
      lane_.peak[i] = std::max(lane_.peak[i], std::fabs(x[i]));
    }
    lane_.t = h < lane_.breakpoint - lane_.t ? lane_.t + h : lane_.breakpoint;
    model.field(lane_.here(), next_rate_.data());
    for (int i = 0; i < model.size; ++i) add_error(i, h);
    return true;
  }

  bool ended_on_finite_rates() const {
    return std::all_of(next_rate_.begin(), next_rate_.end(),
                       [](double rate) { return std::isfinite(rate); });
  }
  bool are_too_inexact() const { return worst_state() >= 0; }

  // Ends the run where the largest error was made.
  bool fail(int otherwise = -1) {
    const int state = worst_state();
    if (state >= 0) {
      lane_.t = error_[state].t;
      lane_.x = error_[state].x;
      lane_.mode = error_[state].mode;
    }
    return blame_singularity(lane_, now_, state >= 0 ? state : otherwise);
  }

 private:
  static constexpr int most_doublings = 13;  // some 1e-9 of the horizon
  // Crossing an integrable pole such as 1 / sqrt(t) costs about this, whatever the tolerance.
  static constexpr double tightest_share = 1e-6;

  // Of one state, with the point at which the largest was made.
  struct Error {
    double total = 0, largest = 0, t = 0;
    std::vector<double> x;
    std::vector<int> mode;
  };

  void add_error(int i, double h) {
    const double rate = lane_.rate[i];
    const double change = std::isfinite(next_rate_[i]) ? next_rate_[i] - rate : rate;
    const double made = 0.5 * h * std::max(std::fabs(change) - lane_.noise[i], 0.0);
    Error& error = error_[i];
    error.total += made;
    // A state that blows up is best shown while it still has three good digits.
    if (made > error.largest && !(error.largest > 1e-3 * std::fabs(lane_.x[i] - h * rate))) {
      error.t = lane_.t;
      error.x = lane_.x;
      error.mode = lane_.mode;
    }
    error.largest = std::max(error.largest, made);
  }

  int worst_state() const {
    int worst = -1;
    double share = allowed_share_;
    for (int i = 0; i < lane_.model.size; ++i)
      if (error_[i].total > share * lane_.peak[i])
        worst = i, share = error_[i].total / lane_.peak[i];
    return worst;
  }

  Lane& lane_;
  Instant& now_;
  const double allowed_share_;
  std::vector<double> next_rate_;
  std::vector<Error> error_;
};

}  // namespace fc
