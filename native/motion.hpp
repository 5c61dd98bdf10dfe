// Where one lane is: its data, time, state and modes, and why it ended if it has.
#pragma once

#include <algorithm>
#include <vector>

#include "batch.hpp"
#include "equations.hpp"

namespace fc {

struct Motion {
  const Equations& model;
  int harmonics;
  double t0 = 0, tf = 0, omega = 0, t = 0;
  const double* p = nullptr;
  std::vector<double> series, x, u;
  std::vector<int> mode;
  bool resumes = false;  // until its first instant is settled

  Cause cause = Cause::none;
  int culprit = -1;
  std::vector<char> blamed;  // by switch

  Motion(const Equations& equations, int harmonic_count)
      : model(equations),
        harmonics(harmonic_count),
        series(model.signals * (2 * harmonics + 1)),
        x(model.size),
        u(model.signals),
        mode(model.switches),
        blamed(model.switches) {}

  void load(const Batch& batch, std::int64_t lane) {
    t = t0 = batch.span[2 * lane];
    tf = batch.span[2 * lane + 1];
    omega = batch.omega[lane];
    p = batch.parameters + lane * model.parameters;
    x.back() = 0;
    std::copy_n(batch.initial + lane * model.states, model.states, x.begin());
    const int size = 2 * harmonics + 1, given = model.inputs * size;
    std::copy_n(batch.coefficients + lane * given, given, series.begin());
    // Each further signal is the rate of the one that is `inputs` places before it.
    for (int i = given; i < int(series.size()); i += size)
      for (int n = 1; n <= harmonics; ++n) {
        series[i + 2 * n - 1] = n * omega * series[i - given + 2 * n];
        series[i + 2 * n] = -n * omega * series[i - given + 2 * n - 1];
      }
    resumes = batch.resumed[lane] >= 0;
    for (int s = 0; s < model.switches; ++s)
      mode[s] = at(s).kind != Kind::modes ? positive : resumes ? batch.resumed[lane] : 0;
    cause = Cause::none;
    culprit = -1;
    std::fill(blamed.begin(), blamed.end(), false);
  }

  const Switch& at(int s) const { return model.switch_list[s]; }
  double horizon() const { return tf - t0; }

  void inputs(double time, double* values) const {
    if (model.signals == 0) return;
    const double sine1 = std::sin(omega * time), cosine1 = std::cos(omega * time);
    for (int i = 0; i < model.signals; ++i) {
      const double* c = &series[i * (2 * harmonics + 1)];
      double sine = sine1, cosine = cosine1, total = 0.5 * c[0];
      for (int n = 1; n <= harmonics; ++n) {
        total += c[2 * n - 1] * cosine + c[2 * n] * sine;
        const double next = sine * cosine1 + cosine * sine1;
        cosine = cosine * cosine1 - sine * sine1;
        sine = next;
      }
      values[i] = total;
    }
  }

  Point<double> point(double time, const double* state) {
    inputs(time, u.data());
    return {time, state, u.data(), p, mode.data()};
  }
  Point<double> here() { return point(t, x.data()); }
  Point<double> without_inputs() const { return {t, x.data(), u.data(), p, mode.data()}; }

  // Returns false, so that a caller can end with it.
  bool fail(Cause why, int who = -1) {
    cause = why;
    culprit = who;
    return false;
  }
};

}  // namespace fc
