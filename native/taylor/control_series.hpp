// Taylor coefficients of each lane's control, in powers of time over the horizon.
#pragma once

#include <vector>

#include "lane/lane.hpp"
#include "vectors/polynomial.hpp"
#include "vectors/simd_math.hpp"

namespace fc {

// From one sine and one cosine per step.
template <int Signals, int Terms>
class FourierSeries {
 public:
  explicit FourierSeries(int harmonics)
      : harmonics_(harmonics),
        coefficients_(Signals * (2 * harmonics + 1), Pack(0.0)),
        rotated_(Signals * 2 * harmonics),
        powers_(harmonics) {
    for (int n = 1; n <= harmonics; ++n) {
      powers_[n - 1][0] = 1;
      for (int k = 1; k < Terms; ++k) powers_[n - 1][k] = powers_[n - 1][k - 1] * n;
    }
    scale_.fill(0.0);
  }

  void load(int lane, const FourierInputs& own, double horizon) {
    const double omega = own.omega;
    omega_.set(lane, omega);
    double scale = 1;
    for (int k = 0; k < Terms; ++k) {
      scale_[k].set(lane, scale);
      scale *= omega * horizon / (k % 2 ? -(k + 1) : k + 1);
    }
    for (std::size_t j = 0; j < coefficients_.size(); ++j)
      coefficients_[j].set(lane, own.series[j]);
  }

  FC_INLINE void expand(const Pack& t, Polynomial<Pack, Terms>* u) {
    if (Signals > 0) rotate(t);
    for (int i = 0; i < Signals; ++i) {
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
      for (int i = 0; i < Signals; ++i) {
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

template <int Signals, int Terms>
class PiecewiseSeries {
 public:
  explicit PiecewiseSeries(int terms) : terms_(terms), coefficients_(Signals * terms, Pack(0.0)) {}

  void load(int lane, const PiecewiseInputs& own, double horizon) {
    for (std::size_t j = 0; j < coefficients_.size(); ++j)
      coefficients_[j].set(lane, own.series[j]);
    last_knot_.set(lane, own.last_knot);
    horizon_.set(lane, horizon);
  }

  // Moves the origin of time to t, by Horner's rule.
  __attribute__((noinline)) void expand(const Pack& t, Polynomial<Pack, Terms>* u) const {
    static_assert(PiecewiseInputs::most_terms <= Terms);
    const Pack since = t - last_knot_;
    for (int i = 0; i < Signals; ++i) {
      u[i].fill(0.0);
      std::copy_n(&coefficients_[i * terms_], terms_, u[i].begin());
      Pack scale = 1.0;
      for (int pass = 0; pass < terms_; ++pass, scale = scale * horizon_) {
        for (int k = terms_ - 2; k >= pass; --k) u[i][k] = mul_add(u[i][k + 1], since, u[i][k]);
        u[i][pass] = u[i][pass] * scale;
      }
    }
  }

 private:
  int terms_;
  std::vector<Pack> coefficients_;
  Pack horizon_ = 0.0, last_knot_ = 0.0;
};

template <int Signals, int Terms>
class ControlSeries {
 public:
  explicit ControlSeries(const Controls& controls)
      : is_piecewise_(controls.is_piecewise()),
        fourier_(is_piecewise_ ? 0 : controls.terms / 2),
        piecewise_(is_piecewise_ ? controls.terms : 0) {}

  void load(int lane, const Lane& own) {
    is_piecewise_ ? piecewise_.load(lane, own.inputs.piecewise, own.horizon())
                  : fourier_.load(lane, own.inputs.fourier, own.horizon());
  }

  FC_INLINE void expand(const Pack& t, Polynomial<Pack, Terms>* u) {
    is_piecewise_ ? piecewise_.expand(t, u) : fourier_.expand(t, u);
  }

 private:
  bool is_piecewise_;
  FourierSeries<Signals, Terms> fourier_;
  PiecewiseSeries<Signals, Terms> piecewise_;
};

}  // namespace fc
