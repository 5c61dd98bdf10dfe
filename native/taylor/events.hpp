// The first guard to turn negative within a Taylor step, in every lane at once.
#pragma once

#include "vectors/polynomial.hpp"
#include "vectors/simd.hpp"

namespace fc {

template <std::size_t N>
FC_INLINE Polynomial<double, N> lane_of(const Polynomial<Pack, N>& p, int lane) {
  Polynomial<double, N> result;
  for (std::size_t k = 0; k < N; ++k) result[k] = p[k][lane];
  return result;
}

// Rewrites each p(t) as p(s h), so that the step is s in [0, 1].
template <int Count, std::size_t N>
FC_INLINE void stretch(Polynomial<Pack, N>* p, const Pack& h) {
  const Pack square = h * h;
  Pack power[2] = {square, h};
#pragma GCC unroll 32
  for (std::size_t k = 1; k < N; ++k) {
    for (int i = 0; i < Count; ++i) p[i][k] = p[i][k] * power[k % 2];
    power[k % 2] = power[k % 2] * square;
  }
}

struct Event {
  Pack fraction = no_root;  // of the step
  Pack guard = 0.0;
};

// A guard often starts a step at zero, give or take the error of the last one. That must not
// count as a crossing, nor must a dip within that error, as the speed makes when a slip begins.
// The error is a share of the guard's own motion. Returns the lanes where it is violated outright.
template <std::size_t N>
FC_INLINE Mask clear_of_noise(Polynomial<Pack, N>& g, const Pack& slack, double tolerance) {
  const Pack start = g[0] + slack;
  const Mask violated = start < (abs(g[1]) + abs(g[2])) * -max(30 * tolerance, 1e-8);
  const Mask shallow = -g[1] < g[2] * min(300 * tolerance, 0.03);
  // This much keeps the second Bernstein coefficient positive.
  g[0] = max(max(start, select(shallow, g[1] * (-1.01 / (N - 1)), 0.0)), 0.0);
  return violated;
}

// Where the Bernstein polygon crosses zero, given that it does so once.
template <std::size_t N>
FC_INLINE Pack polygon_root(const Polynomial<Pack, N>& b) {
  Pack index = 0.0, above = b[0], below = b[N - 1];
#pragma GCC unroll 32
  for (std::size_t k = 1; k + 1 < N; ++k) {
    const Mask negative = b[k] < 0.0;
    index = select(negative, index, double(k));
    above = select(negative, above, b[k]);
    below = select(b[N - 1 - k] < 0.0, b[N - 1 - k], below);
  }
  return (index + above / (above - below)) * (1.0 / (N - 1));
}

// `guards` are stretched over the step. The common case, one guard with one root, is solved across
// the lanes; anything else by subdivision in its own lane.
template <int Count, std::size_t N>
FC_INLINE Event first_event(Polynomial<Pack, N>* guards, const Pack* slack, double tolerance,
                            const Mask& live) {
  Event event;
  Pack starts[Count + 1];
  unsigned dips[Count + 1];  // the lanes in which each guard may cross
  Mask violated{}, crossing{}, intricate{};
  Pack deepest = 0.0, violator = 0.0, guess = 0.5;
  Polynomial<Pack, N> chosen;
#pragma GCC unroll 4
  for (int i = 0; i < Count; ++i) {
    // Of guards violated together the deepest wins: a slip then follows the sign of the force.
    const Pack start = starts[i] = guards[i][0];
    const Mask deeper = both(clear_of_noise(guards[i], slack[i], tolerance), start < deepest);
    deepest = select(deeper, start, deepest);
    violator = select(deeper, double(i), violator);
    violated = either(violated, deeper);

    const auto hull = bernstein(guards[i]);
    // In the sign bits: whether a coefficient is negative, and whether a later one is not.
    hardware::Bits fell{}, rose{};
#pragma GCC unroll 32
    for (std::size_t k = 1; k < N; ++k) {
      rose |= fell & ~hull[k].bits();
      fell |= hull[k].bits();
    }
    const Mask dipped = sign_is_set(fell), returned = sign_is_set(rose);
    if (i == 0) chosen = guards[0];
    if (!(dips[i] = lane_bits(dipped))) continue;
    intricate = either(intricate, either(returned, both(dipped, crossing)));
    crossing = either(crossing, dipped);
    guess = select(dipped, polygon_root(hull), guess);
    event.guard = select(dipped, double(i), event.guard);
    if (i > 0)
#pragma GCC unroll 32
      for (std::size_t k = 0; k < N; ++k) chosen[k] = select(dipped, guards[i][k], chosen[k]);
  }
  const Mask open = both(live, !violated);
  const Mask simple = both(open, both(crossing, !intricate));
  if (any(simple))
    event.fraction = select(simple, falling_root<Pack>(chosen, 0.0, 1.0, guess, simple), no_root);
  for_each_lane(lane_bits(both(open, intricate)), [&](int lane) {
    for (int i = 0; i < Count; ++i) {
      if (!(dips[i] >> lane & 1)) continue;
      const auto g = lane_of(guards[i], lane);
      const double root = first_root(g, Arc<N>{bernstein(g)});
      if (root >= event.fraction[lane]) continue;
      event.fraction.set(lane, root);
      event.guard.set(lane, i);
    }
  });
  for (int i = 0; i < Count; ++i) guards[i][0] = starts[i];
  event.fraction = select(violated, 0.0, event.fraction);
  event.guard = select(violated, violator, event.guard);
  return event;
}

}  // namespace fc
