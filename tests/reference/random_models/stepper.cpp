// Moreau's midpoint scheme with a fixed step. It locates no event and has no modes of contact: each
// step finds all impulses together. An impact is cut into many small impulses, while time stands
// still. It is of first order.

#include <algorithm>
#include <cmath>
#include <vector>

#include "impulses.hpp"

// What a run saw besides its samples.
struct Sightings {
  double* fastest;            // [contact]: the speed at which a stop was approached
  double trap_time, overlap;  // of a stop that appeared with the body inside it
};

namespace {

// Each part of an impact is this force's impulse over a step, so that both are refined together.
constexpr double kImpactForce = 64;
constexpr int kMaxParts = 10'000'000;
// No motion closes a gap by so much in one step.
constexpr double kJump = 0.02;

// Stronge's rule: a stop gives back the square of its restitution times the work of compression.
class Rebound {
 public:
  explicit Rebound(double restitution) : squared_(restitution * restitution) {}

  // The share of an impulse that ends the impact, or more than 1, as the gap's rate goes from
  // `first` to `last`.
  double share_of(double impulse, double first, double last) {
    if (last <= 0) {
      owed_ -= squared_ * impulse * (first + last) / 2;
      return INFINITY;
    }
    const double slope = (last - first) / impulse, opening = std::max(first, 0.0);
    if (first < 0) owed_ += squared_ * first * first / (2 * slope);
    const double leaving = std::sqrt(opening * opening + 2 * slope * owed_);
    owed_ -= (last * last - opening * opening) / (2 * slope);
    return std::max(0.0, (leaving - first) / (last - first));
  }

 private:
  const double squared_;
  double owed_ = 0;
};

class Stepper {
 public:
  Stepper(const System& system, double step, Sightings& seen)
      : s_(system),
        r_(system.registers),
        h_(step),
        seen_(seen),
        impulses_(system),
        was_true_(system.guard_count),
        last_gap_(system.contact_count, -INFINITY) {}

  // False if a stop has trapped a body.
  bool advance(double midpoint) {
    drift();
    r_[kTime] = midpoint;
    s_.evaluate();
    fire_guards(false);
    for (int k = 0; k < s_.contact_count && s_.contacts[k].kind == kStop; ++k) {
      if (!meet_stop(k)) return false;
    }
    impulses_.read_rates();
    impulses_.over_step(h_);
    move(1);
    for (int k = 0; k < s_.contact_count; ++k) r_[s_.contacts[k].force] = impulses_.impulse(k) / h_;
    drift();
    return true;
  }

  void sample(double time, double* row) const {
    r_[kTime] = time;
    s_.evaluate();
    for (int i = 0; i < s_.column_count; ++i) row[i] = r_[s_.columns[i]];
  }

 private:
  void drift() {
    for (int i = 0; i < s_.positions; ++i) r_[kFirstPosition + i] += h_ / 2 * s_.driven_values()[i];
  }

  void move(double share) {
    for (int i = 0; i < s_.driven; ++i) s_.driven_values()[i] += share * impulses_.change()[i];
  }

  void fire_guards(bool in_impact) {
    bool fired = false;
    for (int i = 0; i < s_.guard_count; ++i) {
      const Guard& guard = s_.guards[i];
      if (in_impact && !guard.follows_impacts) continue;
      const bool is_true = r_[guard.condition] != 0 && (guard.mode < 0 || guard.mode == r_[kMode]);
      if (is_true && !was_true_[i]) {
        if (guard.target >= 0) r_[guard.target] = r_[guard.value];
        if (guard.to >= 0) r_[kMode] = guard.to;
        fired = true;
      }
      was_true_[i] = is_true;
    }
    if (fired) s_.evaluate();
  }

  bool meet_stop(int k) {
    const double gap = r_[s_.contacts[k].gap], speed = -r_[s_.contacts[k].rate];
    const bool jumped = gap < last_gap_[k] - kJump;
    last_gap_[k] = gap;
    if (gap > kZero) return true;
    if (jumped) {
      seen_.trap_time = r_[kTime];
      seen_.overlap = -gap;
      return false;
    }
    seen_.fastest[k] = std::max(seen_.fastest[k], speed);
    if (speed > kImpactForce * h_) backdate_impact(k, std::clamp(-gap / speed, 0.0, h_));
    return true;
  }

  // The gap closed a time `late` ago, and the velocities are those of half a step ago. Without
  // these corrections the errors of many bounces add up, and leave more models undecided.
  void backdate_impact(int k, double late) {
    double* velocity = s_.driven_values();
    const std::vector<double> before(velocity, velocity + s_.positions);
    std::vector<double> gained(s_.positions);
    for (int i = 0; i < s_.positions; ++i) {
      gained[i] = (0.5 - late / h_) * impulses_.change()[i];
      velocity[i] += gained[i];
    }
    follow_impact(k);
    for (int i = 0; i < s_.positions; ++i) {
      velocity[i] -= gained[i];
      r_[kFirstPosition + i] += late * (velocity[i] - before[i]);
    }
    s_.evaluate();
    fire_guards(false);
  }

  // By the midpoint rule in the stop's impulse.
  void follow_impact(int k) {
    const double impulse = kImpactForce * h_;
    Rebound rebound(r_[s_.contacts[k].restitution]);
    r_[s_.contacts[k].force] = INFINITY;
    std::vector<double> before(s_.driven);
    double share = INFINITY;
    for (int part = 0; share > 1 && part < kMaxParts; ++part) {
      s_.evaluate();
      fire_guards(true);
      impulses_.read_rates();
      impulses_.in_impact(k, impulse);
      std::copy_n(s_.driven_values(), s_.driven, before.begin());
      move(0.5);
      s_.evaluate();
      impulses_.in_impact(k, impulse);
      std::copy(before.begin(), before.end(), s_.driven_values());
      share = rebound.share_of(impulse, impulses_.first_rate(k), impulses_.final_rate(k));
      move(std::min(share, 1.0));
    }
    r_[s_.contacts[k].force] = 0;
  }

  const System& s_;
  double* r_;
  const double h_;
  Sightings& seen_;
  Impulses impulses_;
  std::vector<bool> was_true_;
  std::vector<double> last_gap_;
};

}  // namespace

// Writes a row just after the start, and one at the end of each of `samples` equal parts of the
// horizon, until a body is trapped.
extern "C" void integrate(const System* system, double horizon, int samples, int steps_per_sample,
                          double* rows, Sightings* seen) {
  const double step = horizon / samples / steps_per_sample;
  Stepper stepper(*system, step, *seen);
  for (int taken = 1; taken <= samples * steps_per_sample; ++taken) {
    if (!stepper.advance((taken - 0.5) * step)) return;
    // The first step sees a link turn for only half its length, so its force is off.
    if (taken == 2 || taken % steps_per_sample == 0) {
      stepper.sample(taken * step, rows + taken / steps_per_sample * system->column_count);
    }
  }
}
