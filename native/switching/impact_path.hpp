// The states along an impact whose coefficients depend on them, as when friction falls with the
// slip. That is a differential equation in the impulse, with fixed modes, and it ends at the first
// event.
#pragma once

#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <utility>

#include "model/watches.hpp"
#include "switching/instant.hpp"
#include "vectors/portable.hpp"

namespace fc {

class ImpactPath {
 public:
  ImpactPath(Lane& lane, Instant& now)
      : lane_(lane),
        now_(now),
        size_(lane.model.size),
        z_(size_ + lane.model.switches),
        rate_(z_),
        next_(z_),
        next_rate_(z_),
        error_(z_),
        inside_(z_),
        first_rate_(z_),
        floor_(lane.model.guards),
        seen_(lane.model.observed()),
        seen_before_(seen_) {}

  // The integral of a switch's level over the impulse so far.
  double work(int s) const { return inside_[size_ + s]; }

  // By more than `errors` times its guard's error.
  bool has_left_its_mode(int s, double errors) const {
    const Switch& which = lane_.at(s);
    if (which.kind == Kind::stop && lane_.mode[s] != held) return false;  // gaps do not change
    for (int slot = 0; slot < which.guards; ++slot) {
      const Noisy& guard = now_.guard(s, slot);
      if (guard.value < floor_[which.first_guard + slot] - errors * guard.error) return true;
    }
    return false;
  }

  // Moves the lane to just past the point at which `ends` comes true, a switch leaves its mode, or
  // a state turns. `extent` is about the impulse of the whole impact. Calls `passed` after each
  // step before.
  template <class Test, class Visit>
  bool follow(double extent, const Test& ends, const Visit& passed) {
    start();
    const auto is_past_event = [&] { return ends() || any_switch_left() || any_state_turned(); };
    const auto field = [this](const Values& z, Values& rate, double) { find_rates(z, rate); };
    double taken = 0, h = extent;
    bool approaches = false;  // this step ends just short of an event
    for (int attempt = 0; attempt < most_attempts && std::isfinite(taken); ++attempt) {
      const double scale = std::max(extent, taken), last = last_share * scale;
      h = std::min(h, scale / fewest_steps);
      stepper_.do_step(field, z_, rate_, 0.0, next_, next_rate_, h, error_);
      double error = relative_error(scale);
      if (std::isfinite(error)) error = std::max(error, share_of_room());
      const bool is_finest = h < finest * scale;
      if (is_finest && !std::isfinite(error)) return false;
      const bool good = error <= 1 || is_finest;
      if (good && is_past_event()) {
        const double event = first_impulse(h, is_past_event);
        if (h <= 100 * last) return true;
        // Much can happen just before a slip stops, so a step of its own leads up to the event.
        approaches = event > 2 * last;
        h = approaches ? event - last : 4 * last;
        continue;
      }
      if (good) {
        taken += h;
        z_.swap(next_);
        rate_.swap(next_rate_);
        seen_before_.swap(seen_);
        passed();
      }
      h *= std::isfinite(error) ? std::clamp(0.9 * portable::pow(error + 1e-10, -0.2), 0.2, 4.0)
                                : 0.2;
      if (std::exchange(approaches, false) && good) h = 4 * last;
    }
    return false;
  }

 private:
  using Values = std::vector<double>;  // the states, then each switch's work

  static constexpr int most_attempts = 20000;  // an impact that never ends is a jam
  static constexpr double fewest_steps = 8;
  // As shares of the impulse: the step that is taken whatever its error, as from a root's zero,
  // and the last one before an event, which is too short to hide anything.
  static constexpr double finest = 1e-13, last_share = 1e-8;

  void start() {
    std::fill(std::copy(lane_.x.begin(), lane_.x.end(), z_.begin()), z_.end(), 0.0);
    find_rates(z_, rate_);
    first_rate_ = rate_;
    for (int i = 0; i < lane_.model.guards; ++i)
      floor_[i] = std::min(now_.quantity[size_ + i].value, 0.0);
    if (lane_.model.watches > 0) lane_.model.observe(lane_.still_here(), seen_before_.data());
  }

  bool place_at(const Values& z) {
    inside_ = z;
    std::copy_n(z.begin(), size_, lane_.x.begin());
    now_.probe();
    return now_.solve();
  }

  void find_rates(const Values& z, Values& rate) {
    const bool regular = place_at(z);
    for (int i = 0; i < size_; ++i) {
      const Noisy& found = now_.quantity[i];
      rate[i] = regular && !std::isnan(found.value) ? per_impulse(found) : NAN;
    }
    for (int s = 0; s < lane_.model.switches; ++s)
      rate[size_ + s] = now_.push[s] != 0 ? now_.level[s].value.value : 0;
  }

  // Each value's error counts against how far it would move over the whole impulse.
  double relative_error(double scale) const {
    const double tolerance = std::clamp(0.01 * lane_.tolerance, 1e-14, 1e-6);
    double worst = 0;
    for (std::size_t i = 0; i < z_.size(); ++i) {
      if (!std::isfinite(next_[i] + error_[i])) return INFINITY;
      const double speed =
          std::max({std::fabs(first_rate_[i]), std::fabs(rate_[i]), std::fabs(next_rate_[i])});
      const double allowed = tolerance * (speed * scale + std::fabs(z_[i])) + 1e-290;
      worst = std::max(worst, std::fabs(error_[i]) / allowed);
    }
    return worst;
  }

  // As in time, a narrow hump must not fit between two points of a step.
  double share_of_room() {
    const Equations& model = lane_.model;
    if (model.watches == 0) return 0;
    model.observe(lane_.still_here(), seen_.data());
    double most = 0;
    for (int i = 0, j = model.guards + model.outputs; i < model.watches; ++i, j += 3) {
      const Watch kind = model.watch[i];
      if (kind != Watch::angle && kind != Watch::bend && kind != Watch::growth) continue;
      const double move = std::fabs(seen_[j] - seen_before_[j]);
      if (move > 0) most = std::max(most, move / room(kind, seen_before_[j], 0.0, 0.0, 0.0));
    }
    return portable::pow(std::min(most, 1e3), 5);  // as an error of a fifth-order step
  }

  bool any_switch_left() const {
    for (int s = 0; s < lane_.model.switches; ++s)
      if (has_left_its_mode(s, 4)) return true;  // well past, so that the next decision sees it too
    return false;
  }

  // So that its extreme is seen.
  bool any_state_turned() const {
    for (int i = 0; i < size_; ++i)
      if (rate_[i] * per_impulse(now_.quantity[i]) < 0) return true;
    return false;
  }

  // By bisection within the step just attempted. Leaves the lane there.
  template <class Test>
  double first_impulse(double h, const Test& is_past) {
    const auto go_to = [&](double impulse) {
      stepper_.calc_state(impulse, error_, z_, rate_, 0.0, next_, next_rate_, h);
      place_at(impulse == h ? next_ : error_);
    };
    double low = 0, high = h;
    for (int halving = 0; halving < 28; ++halving) {  // to 4e-9 of the step
      const double middle = 0.5 * (low + high);
      go_to(middle);
      is_past() ? high = middle : low = middle;
    }
    go_to(high);
    return high;
  }

  Lane& lane_;
  Instant& now_;
  const int size_;
  boost::numeric::odeint::runge_kutta_dopri5<Values> stepper_;
  Values z_, rate_, next_, next_rate_, error_, inside_, first_rate_;
  Values floor_;  // a guard that starts below zero must fall further before it counts
  Values seen_, seen_before_;
};

}  // namespace fc
