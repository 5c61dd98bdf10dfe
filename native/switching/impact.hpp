// An impact, followed in its impulse rather than in time (Darboux and Keller): the limit of a stop
// that is made stiffer and stiffer. The states change until a slip stops or a stop's compression
// ends, and then the modes are decided anew. So a friction whose limit depends on the stop's force
// gives its impulse, and may stick; and whatever integrates a force gains its impulse.
//
// A stop gives back the square of its restitution times the work that compressed it (Stronge).
// That is Newton's rule if no slip changes, and unlike Newton's it never adds energy.
#pragma once

#include "switching/impact_meter.hpp"
#include "switching/impact_path.hpp"
#include "switching/mode_search.hpp"
#include "switching/rules.hpp"

namespace fc {

class Impact {
 public:
  Impact(Lane& lane, Instant& now, Surfaces& surfaces, ModeSearch& search, Rules& rules)
      : lane_(lane),
        now_(now),
        surfaces_(surfaces),
        search_(search),
        rules_(rules),
        path_(lane, now),
        meter_(lane, now),
        stops_(count()),
        ends_(count()) {}

  void clear() { std::fill(stops_.begin(), stops_.end(), Stop()); }

  template <class Visit>
  void visit_memory(const Visit& visit) {
    for (Stop& stop : stops_) visit(stop.fastest);
  }

  // Resolves the stops that are struck. `hurried` gives up slow rebounds, which are piling up.
  bool resolve(bool hurried) {
    begin(hurried);
    // A curved impact has a stage for each piece of a table that it passes.
    const int stages = lane_.model.impacts_are_linear ? 100 + 10 * count() : 10000;
    for (int stage = 0; stage < stages && is_pushing() && take_stage(); ++stage) {
    }
    const bool jammed = is_pushing() && lane_.cause == Cause::none;
    for (int s = 0; s < count(); ++s) {
      if (jammed && now_.push[s] != 0) lane_.blamed[s] = true;
      now_.set_push(s, 0);
    }
    return jammed ? lane_.fail(Cause::jammed) : lane_.cause == Cause::none;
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

  // What a stage did to a switch.
  struct End {
    bool reached_zero = false, spent = false;
    double work = 0;
  };

  int count() const { return lane_.model.switches; }
  double level(int s) const { return now_.level[s].value.value; }
  bool is_pushing() const {
    return std::any_of(now_.push.begin(), now_.push.end(), [](double f) { return f != 0; });
  }
  bool is_closed(int s) {
    const Noisy& gap = now_.level[s].gap;
    return lane_.mode[s] != absent &&
           (gap.value < 0 || Surfaces::is_at(gap, surfaces_[s].zero_gap));
  }
  double owed(int s) const {
    return stops_[s].stored * stops_[s].restitution * stops_[s].restitution;
  }

  // Stops that are struck together push in proportion to their speeds, so that symmetry is kept.
  void begin(bool hurried) {
    double top = extent_ = 0;
    settling_ = true;
    for (int s = 0; s < count(); ++s)
      if (surfaces_[s].struck) top = std::max(top, -level(s));
    for (int s = 0; s < count(); ++s) {
      if (lane_.at(s).kind != Kind::stop) continue;
      Stop& stop = stops_[s];
      const Level& at = now_.level[s];
      stop.closed = is_closed(s);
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
    const double speed = surfaces_[s].on ? 0 : level(s), slope = per_impulse(now_.trend[s]);
    const bool pushing = now_.push[s] != 0;
    spent = false;
    if (!pushing && !takes_part(s)) return INFINITY;
    const double crossing = speed * slope < 0 ? -speed / slope : INFINITY;
    if (!pushing || speed < 0) return crossing;
    const double squared = speed * speed + 2 * slope * owed(s);
    if (squared < 0 || (speed == 0 && slope <= 0)) return crossing;
    spent = true;
    return owed(s) > 0 ? 2 * owed(s) / (speed + std::sqrt(squared)) : 0;
  }

  // False if the impact cannot go on. With no cause, that is a jam.
  bool take_stage() {
    choose_participants();
    if (lane_.model.rules > 0) modes_before_ = lane_.mode;
    if (!search_.decide()) return lane_.fail(Cause::none);
    if (lane_.model.rules > 0) {
      if (!rules_.none_passed_unseen(modes_before_)) return false;
      if (rules_.fire(true).fired) return release_stops_that_are_gone(), lane_.cause == Cause::none;
    }
    meter_.look_for_driving_friction();
    if (!meter_.read() || !now_.solve()) return false;
    double impulse = INFINITY;
    bool spent;
    for (int s = 0; s < count(); ++s) impulse = std::min(impulse, until_change(s, spent));
    if (!std::isfinite(impulse)) return false;
    if (lane_.model.impacts_are_linear || impulse == 0)
      go_straight(impulse);
    else if (!follow_curve(impulse))
      return false;
    end_stage();
    return lane_.cause == Cause::none;
  }

  void release_stops_that_are_gone() {
    for (int s = 0; s < count(); ++s)
      if (lane_.at(s).kind == Kind::stop && !(stops_[s].closed &= is_closed(s)))
        now_.set_push(s, 0);
  }

  void go_straight(double impulse) {
    for (int s = 0; s < count(); ++s) {
      bool spent;
      const bool changes = until_change(s, spent) <= impulse * (1 + 1e-12);
      ends_[s] = {changes && !spent, changes && spent,
                  impulse * (level(s) + 0.5 * impulse * per_impulse(now_.trend[s]))};
    }
    for (int i = 0; i < lane_.model.size; ++i)
      lane_.x[i] += impulse * per_impulse(now_.quantity[i]);
  }

  bool follow_curve(double expected) {
    // By stop: the sign that its speed keeps in this stage, or zero if that decides nothing.
    std::vector<double> side(count());
    for (int s = 0; s < count(); ++s) {
      if (lane_.at(s).kind != Kind::stop || (now_.push[s] == 0 && !takes_part(s))) continue;
      const double heading =
          surfaces_[s].on || level(s) == 0 ? per_impulse(now_.trend[s]) : level(s);
      side[s] = lane_.mode[s] == held ? 0 : heading < 0 ? -1 : 1;
    }
    extent_ = std::max(extent_, expected);
    for (int s = 0; s < count(); ++s)
      if (const double slope = per_impulse(now_.trend[s]); now_.push[s] != 0 && slope > 0)
        extent_ = std::max(extent_, std::fabs(level(s)) / slope);
    const auto note_ends = [&] {
      bool any = false;
      for (int s = 0; s < count(); ++s) {
        End& end = ends_[s];
        end.work = path_.work(s);
        end.spent = now_.push[s] != 0 && side[s] > 0 && end.work >= owed(s);
        end.reached_zero = !end.spent && (now_.level[s].value * side[s]).negative() &&
                           !Surfaces::is_at(now_.level[s].value, surfaces_[s].zero_level);
        any |= end.spent || end.reached_zero;
      }
      return any;
    };
    if (!path_.follow(extent_, note_ends, [&] { meter_.read(); })) return false;
    note_ends();
    // Another event may have ended the stage just as these crossed, if less clearly.
    for (int s = 0; s < count(); ++s) {
      const Switch& which = lane_.at(s);
      ends_[s].reached_zero |= !ends_[s].spent && ends_[s].work != 0 && level(s) * side[s] <= 0;
      const bool has_surface = which.kind == Kind::friction || which.kind == Kind::jump;
      if (has_surface && !which.implicit && Surfaces::is_side(lane_.mode[s]))
        ends_[s].reached_zero = path_.has_left_its_mode(s, 0);
    }
    return true;
  }

  void end_stage() {
    now_.moved();
    meter_.read();
    reached_.clear();
    for (int s = 0; s < count(); ++s) {
      const End& end = ends_[s];
      if (now_.push[s] != 0) {
        Stop& stop = stops_[s];
        const double squared = stop.restitution * stop.restitution;
        stop.stored -= end.work < 0 || squared == 0 ? end.work : end.work / squared;
        if (end.spent || (end.reached_zero && squared == 0)) now_.set_push(s, 0);
      }
      if (end.reached_zero || (lane_.at(s).holdable && lane_.mode[s] == held))
        reached_.push_back(s);
    }
    for (int s : reached_) {
      surfaces_[s].zero_level = level(s);
      if (now_.push[s] != 0) now_.level[s].value.value = 0;
    }
    surfaces_.classify();
    for (int s : reached_)
      if (now_.push[s] != 0) now_.level[s].value.value = 0;
  }

  Lane& lane_;
  Instant& now_;
  Surfaces& surfaces_;
  ModeSearch& search_;
  Rules& rules_;
  ImpactPath path_;
  ImpactMeter meter_;
  std::vector<Stop> stops_;
  std::vector<End> ends_;
  std::vector<int> reached_, modes_before_;
  double extent_ = 0;      // about the impulse of the whole impact
  bool settling_ = false;  // every rebound is too slow to follow
};

}  // namespace fc
