// The length of a Taylor step, and the check of it afterwards. Time is counted in horizons.
#pragma once

#include "model/watches.hpp"
#include "vectors/portable.hpp"
#include "vectors/simd_math.hpp"

namespace fc {

constexpr int at_least_one(int count) { return count > 0 ? count : 1; }

// The Taylor coefficients of a step. The model's `expand` fills them in from x[.][0] and u.
template <class Model, int Order>
struct Jet {
  Polynomial<Pack, Order> unit;  // the horizon over k + 1
  Polynomial<Pack, Order + 1> x[Model::size];
  Polynomial<Pack, Order> u[at_least_one(Model::signals)];
  Polynomial<Pack, Order> guard[at_least_one(Model::guards)];
  Polynomial<Pack, Order> output[at_least_one(Model::outputs)];
  Polynomial<Pack, Order> watch[at_least_one(Model::watches)];
  Pack limit[at_least_one(2 * Model::watches)];
  Pack stopped[3];  // for QuickSwitches: the velocity of no slip, and the guards of sticking
};

// The most that the terms from 1 to Last can add up to over a step.
template <int Last, std::size_t N>
FC_INLINE Pack movement(const Polynomial<Pack, N>& p, const Pack& h) {
  Pack total = abs(p[Last]);
#pragma GCC unroll 16
  for (int k = Last - 1; k > 0; --k) total = mul_add(total, h, abs(p[k]));
  return total * h;
}

// A state's error is measured against how far it moves in the step, which depends on neither its
// unit nor its origin. Guards and outputs count too, as they can move while the states rest.
template <class Model, int Order>
class StepControl {
 public:
  static constexpr int quantities = Model::size + Model::guards + Model::outputs;
  using Series = Jet<Model, Order>;

  // The least size of each quantity, at which its rounding would pass for an error.
  Pack floor[quantities];
  Pack fade = 0.0;  // of the floors, since they were measured
  Pack peak[Model::size + Model::watches];
  Pack pace = 1.0;  // the last step that the series allowed

  explicit StepControl(double tolerance)
      : tolerance_(tolerance),
        log_tolerance_(portable::log2(tolerance)),
        offset_share_(std::fmax(1e-5, rounding / tolerance)),
        allowance_(std::fmin(100 * tolerance, 1e-2)) {
    for (Pack& value : floor) value = 0.0;
    for (Pack& value : peak) value = 0.0;
  }

  void set_noise(int lane, const double* noise, double horizon) {
    for (int i = 0; i < quantities; ++i)
      floor[i].set(lane, noise[i] * (i < Model::size ? horizon / tolerance_ : 0.1 / rounding));
    fade.set(lane, 1);
  }

  // The step at which the last two terms fall to the tolerance: two, since an odd or even function
  // lacks every other one. Zero if a series is not finite.
  FC_INLINE Pack natural_step(const Series& jet, const Mask& live, const Pack& shortest) {
    Pack step = from_tails<3>(jet, pace);
    // The sizes were taken over the last step. If this one is far shorter, they were too large.
    Mask unsure = both(live, step * 2.0 < pace);
    if (any(unsure)) step = reconsider(jet, step, unsure, shortest);
    return step;
  }

  FC_INLINE Pack within_rooms(const Series& jet, Pack h, const Mask& live, const Pack& shortest) {
#pragma GCC unroll 4
    for (int i = 0; i < Model::watches; ++i) {
      const auto& argument = jet.watch[i];
      Pack& most = peak[Model::size + i];
      if (Model::watch[i] != Watch::angle) most = max(abs(argument[0]), most);
      if (Model::watch[i] == Watch::domain || Model::watch[i] == Watch::limit) continue;
      const Pack allowed =
          room(Model::watch[i], argument[0], jet.limit[2 * i], jet.limit[2 * i + 1], most);
      for (;;) {
        const Pack move = movement<Order - 1>(argument, h);
        const Mask over = both(both(live, allowed < move), shortest < h);
        if (!any(over)) break;
        h = select(over, h * max(allowed / move * 0.95, 0.4), h);
      }
    }
    return h;
  }

  // Whether the series still agree with the equations at the step's end. They cannot show what
  // they are too flat to hold, such as t^14, but there it has grown.
  FC_INLINE Mask agrees(const Series& jet, const Jet<Model, 1>& end, const Pack& dt,
                        const Pack& fraction) const {
    Mask good = Pack(0.0) <= dt;
    const auto require = [&](const Pack& miss, int i) {
      good = both(good, abs(miss) <= size_[i] * allowance_);
    };
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i)
      if (!Model::follows_a_state[i])
        require((end.x[i][1] - evaluate(derivative(jet.x[i]), dt)) * dt, i);
#pragma GCC unroll 8
    for (int i = 0; i < Model::guards; ++i)
      require((end.guard[i][0] - evaluate(jet.guard[i], fraction)) * 0.5, Model::size + i);
#pragma GCC unroll 8
    for (int i = 0; i < Model::outputs; ++i)
      require((end.output[i][0] - evaluate(jet.output[i], dt)) * 0.5,
              Model::size + Model::guards + i);
    return good;
  }

 private:
  template <int Terms>
  FC_INLINE Pack from_tails(const Series& jet, const Pack& over) {
    Pack tail[3] = {1e-300, 1e-300, 1e-300};  // of the powers Order - 2, Order - 1 and Order
    Pack total = 0.0;
    const auto include = [&](const auto& p, int i, const Pack& size) {
      const int last = int(p.size()) - 1;
      const Pack weight = rough_reciprocal(size_[i] = size + 1e-280);
      Pack* sums = tail + (last + 1 - Order);
      sums[0] = mul_add(abs(p[last - 1]), weight, sums[0]);
      sums[1] = mul_add(abs(p[last]), weight, sums[1]);
      total = total + size;
    };
    const Pack noisy = fade * over;
#pragma GCC unroll 8
    for (int i = 0; i < Model::size; ++i) {
      const Pack least = mul_add(abs(jet.x[i][0]), offset_share_, floor[i] * noisy);
      include(jet.x[i], i, mul_add(movement<Terms>(jet.x[i], over), state_leniency, least));
    }
    // These have one term fewer, and their errors do not add up from step to step.
    const auto observe = [&](const auto& p, int i) {
      include(p, i, mul_add(floor[i], fade, abs(p[0]) + movement<Terms>(p, over)) * 100.0);
    };
#pragma GCC unroll 8
    for (int i = 0; i < Model::guards; ++i) observe(jet.guard[i], Model::size + i);
#pragma GCC unroll 8
    for (int i = 0; i < Model::outputs; ++i)
      observe(jet.output[i], Model::size + Model::guards + i);
    const auto exponent = [&](int i) {
      return (log_tolerance_ - rough_log2(min(tail[i], 1e300))) * (1.0 / (Order - 2 + i));
    };
    const Pack step = rough_exp2(min(min(exponent(0), exponent(1)), exponent(2)));
    return select(both(total < 1e300, tail[0] + tail[1] + tail[2] <= INFINITY), step, 0.0);
  }

  // With more terms, for a series that starts at a high power.
  __attribute__((noinline)) Pack reconsider(const Series& jet, Pack step, Mask unsure,
                                            const Pack& shortest) {
    for (Pack over = pace; any(unsure); over = select(unsure, step, over)) {
      Pack kept[quantities];
      std::copy_n(size_, quantities, kept);
      step = select(unsure, from_tails<Order - 4>(jet, over), step);
      for (int i = 0; i < quantities; ++i) size_[i] = select(unsure, size_[i], kept[i]);
      unsure = both(unsure, both(step * 1.5 < over, shortest < step));
    }
    return step;
  }

  // The last terms of a series are several times the error of leaving out those after them.
  static constexpr double state_leniency = 6;
  const double tolerance_, log_tolerance_;
  const double offset_share_;  // of a state, the least that counts as its motion
  const double allowance_;     // loose, since that check is only for what the series missed
  Pack size_[quantities];
};

}  // namespace fc
