// Taylor coefficients of each lane's control: of a series, from one sine and one cosine per step.
#pragma once

#include <vector>

#include "run/lane.hpp"
#include "vectors/polynomial.hpp"
#include "vectors/simd_math.hpp"

namespace fc {

template <int Inputs, int Terms>
class ControlSeries {
 public:
  ControlSeries(int harmonics, bool is_sampled)
      : harmonics_(harmonics),
        is_sampled_(is_sampled),
        slopes_(Inputs, Pack(0.0)),
        coefficients_(Inputs * (2 * harmonics + 1), Pack(0.0)),
        rotated_(Inputs * 2 * harmonics),
        powers_(harmonics) {
    for (int n = 1; n <= harmonics; ++n) {
      powers_[n - 1][0] = 1;
      for (int k = 1; k < Terms; ++k) powers_[n - 1][k] = powers_[n - 1][k - 1] * n;
    }
    scale_.fill(0.0);
  }

  // The series will be in powers of time over the horizon.
  void load(int lane, const Lane& own) {
    const double omega = own.omega, horizon = own.horizon();
    omega_.set(lane, omega);
    double scale = 1;
    for (int k = 0; k < Terms; ++k) {
      scale_[k].set(lane, scale);
      scale *= omega * horizon / (k % 2 ? -(k + 1) : k + 1);
    }
    for (std::size_t j = 0; j < coefficients_.size(); ++j)
      coefficients_[j].set(lane, own.series[j]);
    horizon_.set(lane, horizon);
    load_ramps(lane, own);
  }

  // Sampled inputs, from one knot to the next.
  void load_ramps(int lane, const Lane& own) {
    last_knot_.set(lane, own.last_knot);
    for (int i = 0, a0 = 0; i < Inputs; ++i, a0 += 2 * harmonics_ + 1) {
      coefficients_[a0].set(lane, own.series[a0]);
      slopes_[i].set(lane, own.slope[i]);
    }
  }

  FC_INLINE void expand(const Pack& t, Polynomial<Pack, Terms>* u) {
    if (is_sampled_) return expand_ramps(t, u);
    if (Inputs > 0) rotate(t);
    for (int i = 0; i < Inputs; ++i) {
      sum<0>(&rotated_[i * 2 * harmonics_], u[i]);
      sum<1>(&rotated_[i * 2 * harmonics_], u[i]);
      u[i][0] = mul_add(coefficients_[i * (2 * harmonics_ + 1)], 0.5, u[i][0]);
    }
  }

 private:
  __attribute__((noinline)) void expand_ramps(const Pack& t, Polynomial<Pack, Terms>* u) const {
    for (int i = 0; i < Inputs; ++i) {
      u[i].fill(0.0);
      u[i][0] = mul_add(slopes_[i], t - last_knot_, coefficients_[i * (2 * harmonics_ + 1)] * 0.5);
      u[i][1] = slopes_[i] * horizon_;
    }
  }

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
  bool is_sampled_;
  std::vector<Pack> slopes_;
  Pack omega_ = 0.0, horizon_ = 0.0, last_knot_ = 0.0;
  Polynomial<Pack, Terms> scale_;  // omega^k / k!, signed as the derivatives of cos + sin
  std::vector<Pack> coefficients_, rotated_;
  std::vector<Polynomial<double, Terms>> powers_;  // n^k
};

}  // namespace fc
