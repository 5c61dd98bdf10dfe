// Taylor coefficients of each lane's Fourier control, from one sine and one cosine per step.
#pragma once

#include <vector>

#include "vectors/polynomial.hpp"
#include "vectors/simd_math.hpp"

namespace fc {

template <int Inputs, int Terms>
class ControlSeries {
 public:
  explicit ControlSeries(int harmonics)
      : harmonics_(harmonics),
        coefficients_(Inputs * (2 * harmonics + 1), Pack(0.0)),
        rotated_(Inputs * 2 * harmonics),
        powers_(harmonics) {
    for (int n = 1; n <= harmonics; ++n) {
      powers_[n - 1][0] = 1;
      for (int k = 1; k < Terms; ++k) powers_[n - 1][k] = powers_[n - 1][k - 1] * n;
    }
    scale_.fill(0.0);
  }

  // The series will be in powers of time over `horizon`.
  void load(int lane, double omega, const double* series, double horizon) {
    omega_.set(lane, omega);
    double scale = 1;
    for (int k = 0; k < Terms; ++k) {
      scale_[k].set(lane, scale);
      scale *= omega * horizon / (k % 2 ? -(k + 1) : k + 1);
    }
    for (std::size_t j = 0; j < coefficients_.size(); ++j) coefficients_[j].set(lane, series[j]);
  }

  FC_INLINE void expand(const Pack& t, Polynomial<Pack, Terms>* u) {
    if (Inputs > 0) rotate(t);
    for (int i = 0; i < Inputs; ++i) {
      sum<0>(&rotated_[i * 2 * harmonics_], u[i]);
      sum<1>(&rotated_[i * 2 * harmonics_], u[i]);
      u[i][0] = mul_add(coefficients_[i * (2 * harmonics_ + 1)], 0.5, u[i][0]);
    }
  }

 private:
  // Moves the origin of time to t: even derivatives then see only a_n, odd ones only b_n.
  FC_INLINE void rotate(const Pack& t) {
    const auto [sine1, cosine1] = sin_cos(omega_ * t);
    Pack sine = sine1, cosine = cosine1;
    for (int n = 0; n < harmonics_; ++n) {
      for (int i = 0; i < Inputs; ++i) {
        const Pack* ab = &coefficients_[i * (2 * harmonics_ + 1) + 2 * n + 1];
        Pack* out = &rotated_[(i * harmonics_ + n) * 2];
        out[0] = mul_add(ab[0], cosine, ab[1] * sine);
        out[1] = mul_add(-ab[0], sine, ab[1] * cosine);
      }
      const Pack next = mul_add(sine, cosine1, cosine * sine1);
      cosine = mul_add(-sine, sine1, cosine * cosine1);
      sine = next;
    }
  }

  // One parity at a time, so that the sums stay in registers.
  template <int Parity>
  FC_INLINE void sum(const Pack* rotated, Polynomial<Pack, Terms>& u) const {
    Pack total[(Terms + 1) / 2];
#pragma GCC unroll 16
    for (int k = Parity; k < Terms; k += 2) total[k / 2] = rotated[Parity];
    for (int n = 1; n < harmonics_; ++n)
#pragma GCC unroll 16
      for (int k = Parity; k < Terms; k += 2)
        total[k / 2] = mul_add(rotated[2 * n + Parity], powers_[n][k], total[k / 2]);
#pragma GCC unroll 16
    for (int k = Parity; k < Terms; k += 2) u[k] = total[k / 2] * scale_[k];
  }

  int harmonics_;
  Pack omega_ = 0.0;
  Polynomial<Pack, Terms> scale_;  // omega^k / k!, signed as the derivatives of cos + sin
  std::vector<Pack> coefficients_, rotated_;
  std::vector<Polynomial<double, Terms>> powers_;  // n^k
};

}  // namespace fc
