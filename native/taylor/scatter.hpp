// Sums the products of the states' changes over the steps, as Lane::scatter describes.
#pragma once

#include "taylor/step_control.hpp"

namespace fc {

template <class Model>
class Scatter {
 public:
  Scatter() {
    for (Pack& sum : sums_) sum = 0.0;
  }

  FC_INLINE void add(const Pack* change) {
    Pack own[Model::size];
    int count = 0;
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) {
      const int leader = Model::drifts_with[i];
      if (leader != i) own[count++] = leader < 0 ? change[i] : change[i] - change[leader];
    }
    Pack* sum = sums_;
#pragma GCC unroll 4
    for (int a = 0; a < count; ++a)
#pragma GCC unroll 4
      for (int b = 0; b <= a; ++b, ++sum) *sum = mul_add(own[a], own[b], *sum);
  }

  // Hands over one lane's, and starts afresh.
  void take(int lane, double* scatter) {
    for (int k = 0; k < entries; ++k) scatter[k] = sums_[k][lane], sums_[k].set(lane, 0);
  }

 private:
  static constexpr int entries = Model::size * (Model::size + 1) / 2;
  Pack sums_[entries];
};

}  // namespace fc
