// Elementary functions of a pack.
#pragma once

#include "vectors/polynomial.hpp"
#include "vectors/simd.hpp"

namespace fc {

constexpr Polynomial<double, 11> every_other_inverse_factorial(int first) {
  Polynomial<double, 11> terms{1.0};
  for (int i = 1, n = first + 2; i < 11; ++i, n += 2) terms[i] = terms[i - 1] / (n * (n - 1));
  return terms;
}

// 1 / k, without a division in the recurrences.
constexpr auto reciprocals = [] {
  std::array<double, 32> table{};
  for (int k = 1; k < 32; ++k) table[k] = 1.0 / k;
  return table;
}();

// Adding this to |x| < 2^51 rounds x to an integer and leaves it in the low bits.
constexpr double rounding_shift = 0x1.8p52;

struct SinCos {
  Pack sine, cosine;
};

// Reduces by whole half turns to |r| <= pi/2, where the series below are exact to rounding.
FC_INLINE SinCos sin_cos(const Pack& angle) {
  const Pack shifted = mul_add(angle, 0.3183098861837907, rounding_shift);
  const Pack turns = shifted - rounding_shift;
  // The first part of pi has 26 bits, so its product is exact even without a fused multiply-add.
  const Pack r = mul_add(turns, -3.178650954705639e-08, mul_add(turns, -0x1.921fb5p1, angle));
  const Pack square = -r * r;
  constexpr auto sine = every_other_inverse_factorial(1), cosine = every_other_inverse_factorial(0);
  const hardware::Bits flip = shifted.bits() << 63;  // after an odd number of half turns
  return {from_bits((evaluate(sine, square) * r).bits() ^ flip),
          from_bits(evaluate(cosine, square).bits() ^ flip)};
}

// A function's last value. Each step starts where the last was checked, so half the calls repeat.
class Memo {
 public:
  FC_INLINE Pack sin(const Pack& angle) { return of_angle(angle).value_; }
  FC_INLINE Pack cos(const Pack& angle) { return of_angle(angle).second_; }

  // Rare functions go through the maths library, lane by lane.
  template <class Function>
  FC_INLINE Pack of(const Pack& argument, Function function, const Pack& exponent = 0.0) {
    const unsigned changed = lane_bits(!both(equal(argument, argument_), equal(exponent, second_)));
    argument_ = argument;
    second_ = exponent;
    for_each_lane(changed, [&](int lane) { value_.set(lane, function(argument[lane], lane)); });
    return value_;
  }

 private:
  FC_INLINE const Memo& of_angle(const Pack& angle) {
    if (any(!equal(angle, argument_))) {
      const SinCos found = sin_cos(argument_ = angle);
      value_ = found.sine;
      second_ = found.cosine;
    }
    return *this;
  }

  Pack argument_ = NAN, value_ = 0.0, second_ = 0.0;
};

// A double's bits are a piecewise linear log2, off by under 0.09: enough to choose a step.
FC_INLINE Pack rough_log2(Pack positive) {
  return from_bits((positive.bits() >> 12) | Pack(4096.0).bits()) - (4096.0 + 1023.0);
}

// The bits give 2^n (1 + f) for n + f, up to 6% too much; a parabola takes most of that back.
FC_INLINE Pack rough_exp2(Pack exponent) {
  const hardware::Bits linear = (exponent + (4096.0 + 1023.0)).bits() << 12;
  const Pack one_plus_f = from_bits((linear << 12 >> 12) | Pack(1.0).bits());
  const Pack shrink = mul_add(mul_add(one_plus_f, 0.23, -0.69), one_plus_f, 1.46);
  return from_bits(linear) * shrink;
}

// Up to 13% too large, and far quicker than a division.
FC_INLINE Pack rough_reciprocal(Pack positive) {
  return from_bits(2 * Pack(1.0).bits() - positive.bits());
}

}  // namespace fc
