// An impact, followed in its impulse rather than in time (Darboux and Keller). The velocities
// change linearly until a slip stops or a stop's compression ends, and then the modes are decided
// anew. So a friction whose limit depends on the stop's force gives its impulse, and may stick.
//
// A stop gives back the square of its restitution times the work that compressed it (Stronge).
// That is Newton's rule if no slip changes, and unlike Newton's it never adds energy.
#pragma once

#include "switching/mode_search.hpp"

namespace fc {

class Impact {
 public:
  Impact(Lane& lane, Instant& now, Surfaces& surfaces, ModeSearch& search)
      : lane_(lane), now_(now), surfaces_(surfaces), search_(search), stops_(count()) {}

  void clear() { std::fill(stops_.begin(), stops_.end(), Stop()); }

  // Resolves the stops that are struck. `hurried` gives up slow rebounds, which are piling up.
  bool resolve(bool hurried) {
    begin(hurried);
    bool pushing = true;
    for (int stage = 0; pushing && stage < 100 + 10 * count(); ++stage) {
      choose_participants();
      if (!search_.decide() || !advance()) break;
      pushing = std::any_of(now_.push.begin(), now_.push.end(), [](double f) { return f != 0; });
    }
    for (int s = 0; s < count(); ++s) {
      if (now_.push[s] != 0) lane_.blamed[s] = true;
      now_.set_push(s, 0);
    }
    return !pushing || lane_.fail(Cause::jammed);
  }

 private:
  // Rebounds that end in contact, as shares of the fastest impact: they hold its square of the
  // energy. The second applies when impacts pile up.
  static constexpr double slow = 1e-6, sluggish = 1e-3;

  struct Stop {
    double fastest = 0;  // of its impacts so far
    double restitution = 0, stored = 0;
    bool closed = false;
  };

  int count() const { return lane_.model.switches; }
  double level(int s) const { return now_.level[s].value.value; }
  // The change of a value per unit of impulse. No finite force is anywhere near 1e60.
  static double response(const Noisy& value) {
    return value.nonzero() && std::fabs(value.value) > 1e-40 * impulsive ? value.value / impulsive
                                                                         : 0;
  }

  // Stops that are struck together push in proportion to their speeds, so that symmetry is kept.
  void begin(bool hurried) {
    double top = 0;
    settling_ = true;
    for (int s = 0; s < count(); ++s)
      if (surfaces_[s].struck) top = std::max(top, -level(s));
    for (int s = 0; s < count(); ++s) {
      if (lane_.at(s).kind != Kind::stop) continue;
      Stop& stop = stops_[s];
      const Level& at = now_.level[s];
      stop.closed = lane_.mode[s] != absent &&
                    (at.gap.value < 0 || Surfaces::is_at(at.gap, surfaces_[s].zero_gap));
      stop.restitution = std::max(at.restitution.value, 0.0);
      stop.stored = 0;
      if (!surfaces_[s].struck) continue;
      stop.fastest = std::max(stop.fastest, -level(s));
      const double given = lane_.at(s).rest_speed;
      const double slowest = std::max(given < 0 ? slow * stop.fastest : given,
                                      hurried ? sluggish * stop.fastest : 0.0);
      if (-level(s) * stop.restitution <= slowest) stop.restitution = 0;
      settling_ &= stop.restitution == 0 && (at.restitution.value > 0 || -level(s) <= slowest);
      now_.set_push(s, impulsive * -level(s) / top);
    }
    surfaces_.forget_decisions();
  }

  // An elastic stop waits for its own turn, as the balls of Newton's cradle do. Plastic ones hold
  // at once, which is where an endless series of turns would lead.
  bool takes_part(int s) const {
    const Switch& which = lane_.at(s);
    if (which.kind != Kind::stop) return which.force >= 0 && lane_.mode[s] != absent;
    return stops_[s].closed && (settling_ || stops_[s].restitution == 0);
  }

  void choose_participants() {
    for (int s = 0; s < count(); ++s) {
      if (lane_.at(s).kind != Kind::stop || lane_.mode[s] == absent) continue;
      if (!takes_part(s) || now_.push[s] != 0) surfaces_[s].on = false;
      if (!surfaces_[s].on) lane_.mode[s] = positive;
    }
  }

  // The impulse until a level reaches zero, or a stop has given back all that it will.
  double until_change(int s, bool& spent) const {
    const double speed = surfaces_[s].on ? 0 : level(s), slope = response(now_.trend[s]);
    const bool pushing = now_.push[s] != 0;
    spent = false;
    if (!pushing && !takes_part(s)) return INFINITY;
    const double crossing = speed * slope < 0 ? -speed / slope : INFINITY;
    if (!pushing || speed < 0) return crossing;
    const double owed = stops_[s].stored * stops_[s].restitution * stops_[s].restitution;
    const double squared = speed * speed + 2 * slope * owed;
    if (squared < 0 || (speed == 0 && slope <= 0)) return crossing;
    spent = true;
    return owed > 0 ? 2 * owed / (speed + std::sqrt(squared)) : 0;
  }

  bool advance() {
    double impulse = INFINITY;
    bool spent;
    for (int s = 0; s < count(); ++s) impulse = std::min(impulse, until_change(s, spent));
    if (!std::isfinite(impulse)) return false;

    reached_.clear();
    for (int s = 0; s < count(); ++s) {
      const bool changes = until_change(s, spent) <= impulse * (1 + 1e-12);
      Stop& stop = stops_[s];
      if (now_.push[s] != 0) {
        const double work = impulse * (level(s) + 0.5 * impulse * response(now_.trend[s]));
        const double squared = stop.restitution * stop.restitution;
        stop.stored -= work < 0 || squared == 0 ? work : work / squared;
        if (changes && (spent || squared == 0)) now_.set_push(s, 0);
      }
      const bool kept = lane_.at(s).holdable && lane_.mode[s] == held;
      if ((changes && !spent) || kept) reached_.push_back(s);
    }
    for (int i = 0; i < lane_.model.derivatives; ++i)
      lane_.x[lane_.model.state_of[i]] += impulse * response(now_.y[i]);
    now_.moved();
    for (int s : reached_) {
      surfaces_[s].zero_level = level(s);
      if (now_.push[s] != 0) now_.level[s].value.value = 0;
    }
    surfaces_.classify();
    for (int s : reached_)
      if (now_.push[s] != 0) now_.level[s].value.value = 0;
    return true;
  }

  Lane& lane_;
  Instant& now_;
  Surfaces& surfaces_;
  ModeSearch& search_;
  std::vector<Stop> stops_;
  std::vector<int> reached_;
  bool settling_ = false;  // every rebound is too slow to follow
};

}  // namespace fc
