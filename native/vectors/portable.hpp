// Elementary functions that give the same bits on every processor. The maths library picks a
// variant by the processor, and a search magnifies a difference in the last bit.
#pragma once

#include <cmath>
#include <cstdint>

namespace fc::portable {

struct SinCos {
  double sine, cosine;
};

// Within two roundings, and 1e-31 of the angle.
inline SinCos sin_cos(double angle) {
  // Beyond this the products below are not exact.
  if (!(std::fabs(angle) < 1e8)) return {std::sin(angle), std::cos(angle)};
  const double quarters = (angle * 0.6366197723675814 + 0x1.8p52) - 0x1.8p52;  // to the nearest
  // pi/2 in three parts, of which the first two have 26 bits.
  const double r = angle - quarters * 0x1.921fb5p0 - quarters * 0x1.110b46p-26 -
                   quarters * 0x1.1a62633145c07p-54;
  // Taylor's series, which for |r| <= pi/4 end below rounding. Pairs of terms can overlap in time.
  const double z = r * r, z2 = z * z, z4 = z2 * z2;
  const double odd = (-1.0 / 6 + z * (1.0 / 120)) + z2 * (-1.0 / 5040 + z * (1.0 / 362880)) +
                     z4 * ((-1.0 / 39916800 + z * (1.0 / 6227020800)) +
                           z2 * (-1.0 / 1307674368000 + z * (1.0 / 355687428096000)));
  const double even = (-1.0 / 2 + z * (1.0 / 24)) + z2 * (-1.0 / 720 + z * (1.0 / 40320)) +
                      z4 * ((-1.0 / 3628800 + z * (1.0 / 479001600)) +
                            z2 * (-1.0 / 87178291200 + z * (1.0 / 20922789888000)));
  const double sine = r + r * z * odd, cosine = 1 + z * even;
  const auto quadrant = std::int64_t(quarters);
  const double sign = quadrant & 2 ? -1 : 1;
  return quadrant & 1 ? SinCos{sign * cosine, -sign * sine} : SinCos{sign * sine, sign * cosine};
}

// These two are good to nine digits, which is plenty for choosing a step.
constexpr double ln2 = 0.6931471805599453;

inline double log2(double x) {
  if (!(x > 0 && x < INFINITY)) return std::log2(x);
  int exponent;
  const double mantissa = std::frexp(x, &exponent);
  const double scaled = mantissa < 0.7 ? (--exponent, 2 * mantissa) : mantissa;
  const double s = (scaled - 1) / (scaled + 1), z = s * s;  // ln is 2 atanh(s)
  const double series = 1 + z * (1.0 / 3 + z * (0.2 + z * (1.0 / 7 + z * (1.0 / 9 + z / 11))));
  return exponent + (2 / ln2) * s * series;
}

inline double exp2(double x) {
  if (!(std::fabs(x) < 1100)) return std::exp2(x);  // zero, infinite or not a number
  const double whole = std::floor(x + 0.5), r = (x - whole) * ln2;
  double series = 1;
#pragma GCC unroll 8
  for (int k = 8; k > 0; --k) series = 1 + series * (r * (1.0 / k));
  return std::ldexp(series, int(whole));
}

inline double pow(double base, double exponent) {
  return exponent == 0 ? 1 : exp2(exponent * log2(base));
}

}  // namespace fc::portable
