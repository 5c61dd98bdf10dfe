// Moreau's midpoint scheme with a fixed step. It locates no event and has no modes of contact: each
// step finds all impulses of frictions and stops by projected Gauss-Seidel. It is of first order.

#include <algorithm>
#include <cmath>
#include <vector>

#include "interpreter.hpp"

namespace {

constexpr double kConverged = 1e-14;
constexpr int kMaxSweeps = 200;

// The first registers. The positions follow, then the driven variables: velocities and states.
enum Register { kTime, kMode, kFirstPosition };

// The fields of these are registers, unless they say otherwise; -1 is none.
struct Contact {
  int gap, restitution;  // of a stop
  int limit, holding;    // of a friction, as it slips and as it sticks
  int normal;            // the index of the contact whose impulse multiplies those
  int rate;              // of the gap, or the slip
};
struct Guard {
  int condition;
  int mode, to;  // numbers of modes
  int target, value;
};

}  // namespace

struct System {
  int positions, driven, instruction_count, contact_count, guard_count;
  double* registers;
  const double* inverse_mass;  // [driven, driven]
  const Instruction* instructions;
  const int* forces;  // [driven]
  const Contact* contacts;
  const int* gradients;   // [contact, driven]: of its rate
  const int* directions;  // [contact, driven]: of its force
  const Guard* guards;
};

namespace {

class Stepper {
 public:
  Stepper(const System& system, double step)
      : s_(system),
        r_(system.registers),
        h_(step),
        n_(system.driven),
        change_(n_),
        rows_(system.contact_count, Row{std::vector<double>(n_)}),
        was_true_(system.guard_count) {}

  void advance(double midpoint) {
    drift();
    r_[kTime] = midpoint;
    evaluate();
    if (fire_guards()) evaluate();
    for (int i = 0; i < n_; ++i) change_[i] = h_ * weigh(i, s_.forces);
    for (int k = 0; k < s_.contact_count; ++k) prepare(k);
    do {
      solve();
    } while (break_away());
    for (int i = 0; i < n_; ++i) driven()[i] += change_[i];
    drift();
  }

 private:
  struct Row {
    std::vector<double> response;  // of the driven variables to a unit impulse
    double compliance = 0;         // of the contact's own rate to it
    double limit = 0;
    double impulse = 0;  // kept as the next step's first guess
    bool active = false;
  };

  double* driven() const { return r_ + kFirstPosition + s_.positions; }

  void drift() {
    for (int i = 0; i < s_.positions; ++i) r_[kFirstPosition + i] += h_ / 2 * driven()[i];
  }

  void evaluate() {
    for (int i = 0; i < s_.instruction_count; ++i) {
      r_[s_.instructions[i].result] = execute(s_.instructions[i], r_);
    }
  }

  bool fire_guards() {
    bool fired = false;
    for (int i = 0; i < s_.guard_count; ++i) {
      const Guard& guard = s_.guards[i];
      const bool is_true = r_[guard.condition] != 0 && (guard.mode < 0 || guard.mode == r_[kMode]);
      if (is_true && !was_true_[i]) {
        if (guard.target >= 0) r_[guard.target] = r_[guard.value];
        if (guard.to >= 0) r_[kMode] = guard.to;
        fired = true;
      }
      was_true_[i] = is_true;
    }
    return fired;
  }

  // Row i of the inverse mass times a force.
  double weigh(int i, const int* force) const {
    double sum = 0;
    for (int j = 0; j < n_; ++j) sum += s_.inverse_mass[i * n_ + j] * r_[force[j]];
    return sum;
  }

  double along(int k, const std::vector<double>& change) const {
    double sum = 0;
    for (int i = 0; i < n_; ++i) sum += r_[s_.gradients[k * n_ + i]] * change[i];
    return sum;
  }

  double final_rate(int k) const { return r_[s_.contacts[k].rate] + along(k, change_); }

  void apply(const Row& row, double impulse) {
    for (int i = 0; i < n_; ++i) change_[i] += row.response[i] * impulse;
  }

  void prepare(int k) {
    const Contact& contact = s_.contacts[k];
    Row& row = rows_[k];
    row.active = contact.gap >= 0 ? r_[contact.gap] <= kZero
                                  : contact.normal < 0 || rows_[contact.normal].active;
    if (!row.active) {
      row.impulse = 0;
      return;
    }
    for (int i = 0; i < n_; ++i) row.response[i] = weigh(i, s_.directions + k * n_);
    row.compliance = along(k, row.response);
    if (contact.gap < 0) row.limit = r_[contact.holding];
    apply(row, row.impulse);
  }

  // The impulse that satisfies contact k's law, given all the others.
  double projected(int k) const {
    const Contact& contact = s_.contacts[k];
    const Row& row = rows_[k];
    if (contact.gap >= 0) {
      const double excess = final_rate(k) + r_[contact.restitution] * r_[contact.rate];
      return std::max(0.0, row.impulse - excess / row.compliance);
    }
    const double bound = row.limit * (contact.normal < 0 ? h_ : rows_[contact.normal].impulse);
    return std::clamp(row.impulse - final_rate(k) / row.compliance, -bound, bound);
  }

  // Backwards, so that the stops, which come first, have the last word.
  void solve() {
    for (int sweep = 0; sweep < kMaxSweeps; ++sweep) {
      double largest = 0;
      for (int k = s_.contact_count - 1; k >= 0; --k) {
        if (!rows_[k].active) continue;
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
      if (contact.gap < 0 && rows_[k].limit > r_[contact.limit] &&
          std::abs(final_rate(k)) > kZero) {
        rows_[k].limit = r_[contact.limit];
        lowered = true;
      }
    }
    return lowered;
  }

  const System& s_;
  double* r_;
  const double h_;
  const int n_;
  std::vector<double> change_;  // of the driven variables in this step
  std::vector<Row> rows_;
  std::vector<bool> was_true_;
};

}  // namespace

// Writes the variables at the end of each of `samples` equal parts of the horizon.
extern "C" void integrate(const System* system, double horizon, int samples, int steps_per_sample,
                          double* path) {
  const double step = horizon / samples / steps_per_sample;
  const int width = system->positions + system->driven;
  Stepper stepper(*system, step);
  for (int sample = 0, taken = 0; sample < samples; ++sample) {
    for (int i = 0; i < steps_per_sample; ++i) stepper.advance((taken++ + 0.5) * step);
    std::copy_n(system->registers + kFirstPosition, width, path + sample * width);
  }
}
