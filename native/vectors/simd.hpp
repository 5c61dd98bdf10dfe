// A pack of doubles, one per candidate. Every operation acts on each lane alone and fused
// multiply-adds are explicit, so a result depends neither on its neighbours nor on the width.
#pragma once

#include <cstdint>

#include "vectors/scalar.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace fc {
namespace hardware {

#if defined(__AVX512F__)
constexpr int width = 8;
#elif defined(__AVX2__)
constexpr int width = 4;
#else
constexpr int width = 2;
#endif
using Real = double __attribute__((vector_size(8 * width)));
using Bits = std::uint64_t __attribute__((vector_size(8 * width)));

#if defined(__AVX512F__)
using Flags = __mmask8;
FC_INLINE Real fused(Real a, Real b, Real c) { return _mm512_fmadd_pd(a, b, c); }
FC_INLINE Real smaller(Real a, Real b) { return _mm512_maskz_min_pd(0xff, a, b); }
FC_INLINE Real larger(Real a, Real b) { return _mm512_maskz_max_pd(0xff, a, b); }
FC_INLINE Flags less(Real a, Real b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
FC_INLINE Flags less_equal(Real a, Real b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
FC_INLINE Real blend(Flags m, Real a, Real b) { return _mm512_mask_blend_pd(m, b, a); }
FC_INLINE unsigned to_bits(Flags m) { return m; }
#else
using Flags = decltype(Real{} < Real{});
FC_INLINE Flags less(Real a, Real b) { return a < b; }
FC_INLINE Flags less_equal(Real a, Real b) { return a <= b; }
#if defined(__AVX2__)
FC_INLINE Real fused(Real a, Real b, Real c) { return _mm256_fmadd_pd(a, b, c); }
FC_INLINE Real smaller(Real a, Real b) { return _mm256_min_pd(a, b); }
FC_INLINE Real larger(Real a, Real b) { return _mm256_max_pd(a, b); }
FC_INLINE Real blend(Flags m, Real a, Real b) { return _mm256_blendv_pd(b, a, (Real)m); }
FC_INLINE unsigned to_bits(Flags m) { return _mm256_movemask_pd((Real)m); }
#else
#if defined(__aarch64__)
FC_INLINE Real fused(Real a, Real b, Real c) { return vfmaq_f64(c, a, b); }
#else
FC_INLINE Real fused(Real a, Real b, Real c) { return a * b + c; }
#endif
FC_INLINE Real blend(Flags m, Real a, Real b) { return (Real)((m & (Flags)a) | (~m & (Flags)b)); }
FC_INLINE Real smaller(Real a, Real b) { return blend(a < b, a, b); }
FC_INLINE Real larger(Real a, Real b) { return blend(b < a, a, b); }
FC_INLINE unsigned to_bits(Flags m) { return (m[0] & 1) | (m[1] & 2); }
#endif
#endif

}  // namespace hardware

// While it lives, numbers below 1e-308 count as zero. A decaying state passes through them, and
// x86 takes a hundred times longer for each.
class WithoutSubnormals {
#if defined(__x86_64__)
 public:
  WithoutSubnormals() { _mm_setcsr(saved_ | 0x8040); }
  ~WithoutSubnormals() { _mm_setcsr(saved_); }

 private:
  const unsigned saved_ = _mm_getcsr();
#endif
};

constexpr int lanes = hardware::width;

struct Mask {
  hardware::Flags flags;
};

struct Pack {
  hardware::Real real;

  Pack() = default;
  FC_INLINE Pack(hardware::Real values) : real(values) {}
  FC_INLINE Pack(double value) : real(value - hardware::Real{}) {}
  FC_INLINE double operator[](int lane) const { return real[lane]; }
  FC_INLINE hardware::Bits bits() const { return (hardware::Bits)real; }
  FC_INLINE void set(int lane, double value) { reinterpret_cast<Lane*>(&real)[lane] = value; }

 private:
  typedef double __attribute__((may_alias)) Lane;
};

FC_INLINE Pack from_bits(hardware::Bits bits) { return (hardware::Real)bits; }
FC_INLINE Pack operator+(Pack a, Pack b) { return a.real + b.real; }
FC_INLINE Pack operator-(Pack a, Pack b) { return a.real - b.real; }
FC_INLINE Pack operator*(Pack a, Pack b) { return a.real * b.real; }
FC_INLINE Pack operator/(Pack a, Pack b) { return a.real / b.real; }
FC_INLINE Pack operator-(Pack a) { return -a.real; }
FC_INLINE Pack mul_add(Pack a, Pack b, Pack c) { return hardware::fused(a.real, b.real, c.real); }
FC_INLINE Pack min(Pack a, Pack b) { return hardware::smaller(a.real, b.real); }
FC_INLINE Pack max(Pack a, Pack b) { return hardware::larger(a.real, b.real); }
FC_INLINE Pack abs(Pack a) { return from_bits(a.bits() & (~std::uint64_t{0} >> 1)); }

FC_INLINE Mask operator<(Pack a, Pack b) { return {hardware::less(a.real, b.real)}; }
FC_INLINE Mask operator<=(Pack a, Pack b) { return {hardware::less_equal(a.real, b.real)}; }
FC_INLINE Mask sign_is_set(hardware::Bits bits) {
  return from_bits((bits & Pack(-0.0).bits()) | Pack(1.0).bits()) < 0.0;
}
FC_INLINE Mask both(Mask a, Mask b) { return {hardware::Flags(a.flags & b.flags)}; }
FC_INLINE Mask equal(Pack a, Pack b) { return both(a <= b, b <= a); }
FC_INLINE Mask either(Mask a, Mask b) { return {hardware::Flags(a.flags | b.flags)}; }
FC_INLINE Mask operator!(Mask a) { return {hardware::Flags(~a.flags)}; }
FC_INLINE Pack select(Mask m, Pack a, Pack b) { return hardware::blend(m.flags, a.real, b.real); }
FC_INLINE unsigned lane_bits(Mask m) { return hardware::to_bits(m.flags); }
FC_INLINE bool any(Mask m) { return lane_bits(m) != 0; }

FC_INLINE Mask lanes_of(unsigned bits) {
  hardware::Bits set{};
  for (int lane = 0; lane < lanes; ++lane) set[lane] = std::uint64_t{1} << lane;
  return 0.0 < from_bits((set & bits) << 52);
}

// Conditions on modes, as functions.hpp has them for one lane.
FC_INLINE Pack is(Pack mode, int wanted) { return select(equal(mode, wanted), 1.0, 0.0); }
FC_INLINE Pack is_not(Pack mode, int unwanted) { return select(equal(mode, unwanted), 0.0, 1.0); }

}  // namespace fc
