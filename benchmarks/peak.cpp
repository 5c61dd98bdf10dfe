// Independent multiply-adds and nothing else: the most that the core can do.
#include "vectors/simd.hpp"

// Does 12 * rounds vector operations, and returns how many doubles each works on.
extern "C" __attribute__((visibility("default"))) int multiply_add(long rounds, double* sink) {
  fc::Pack sums[12];
  for (int i = 0; i < 12; ++i) sums[i] = i;
  for (long round = 0; round < rounds; ++round)
#pragma GCC unroll 12
    for (fc::Pack& sum : sums) sum = fc::mul_add(sum, 0.999, 0.1);
  for (const fc::Pack& sum : sums) *sink += sum[0];
  return fc::lanes;
}
