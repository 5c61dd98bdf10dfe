// One lane's inputs in the Fourier basis, and then their rates.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "control/controls.hpp"
#include "model/noisy.hpp"
#include "vectors/portable.hpp"

namespace fc {

class FourierInputs {
 public:
  double omega = 0;
  double fastest = 0;          // the frequency of the highest harmonic in use
  std::vector<double> series;  // [signal][a0, a1, b1, ...]

  FourierInputs(const Controls& controls, int signals)
      : series(signals * controls.terms),
        controls_(controls),
        signals_(signals),
        harmonics_(controls.terms / 2) {}

  void load(std::int64_t lane) {
    const int size = controls_.terms, given = controls_.inputs * size;
    omega = controls_.omega[lane];
    std::copy_n(controls_.coefficients + lane * given, given, series.begin());
    fastest = 0;
    for (int j = 0; j < given; ++j)
      if (series[j] != 0) fastest = std::max(fastest, (j % size + 1) / 2 * omega);
    // Each further signal is the rate of the one that is `inputs` places before it.
    for (int i = given; i < int(series.size()); i += size)
      for (int n = 1; n <= harmonics_; ++n) {
        series[i + 2 * n - 1] = n * omega * series[i - given + 2 * n];
        series[i + 2 * n] = -n * omega * series[i - given + 2 * n - 1];
      }
  }

  void at(double time, double* values) const {
    if (signals_ == 0) return;
    const auto [sine1, cosine1] = portable::sin_cos(omega * time);
    for (int i = 0; i < signals_; ++i) {
      const double* c = &series[i * controls_.terms];
      double sine = sine1, cosine = cosine1, total = 0.5 * c[0];
      for (int n = 1; n <= harmonics_; ++n) {
        total += c[2 * n - 1] * cosine + c[2 * n] * sine;
        const double next = sine * cosine1 + cosine * sine1;
        cosine = cosine * cosine1 - sine * sine1;
        sine = next;
      }
      values[i] = total;
    }
  }

  double error(int signal, double jitter) const {
    const double* c = &series[signal * controls_.terms];
    double total = 0;
    for (int j = 0; j < controls_.terms; ++j)
      total += std::fabs(c[j]) * (rounding + (j + 1) / 2 * omega * jitter);
    return total;
  }

 private:
  const Controls& controls_;
  const int signals_, harmonics_;
};

}  // namespace fc
