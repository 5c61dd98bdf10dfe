// Runs the instructions that program.py writes.

#pragma once

#include <algorithm>
#include <cmath>

// A stuck velocity is zero only as exactly as the impulses were solved for.
constexpr double kZero = 1e-11;

enum Operation {
  kAdd,
  kMul,
  kDivide,
  kPow,
  kSqrt,
  kExp,
  kSoftplus,
  kSin,
  kCos,
  kCosh,
  kTanh,
  kAtan2,
  kAbs,
  kFloor,
  kMax,
  kMin,
  kCompare,
  kSelect,
  kLookup
};

// All but the operation are registers.
struct Instruction {
  int operation, result, a, b, c;
};

inline double look_up(const double* table, double x) {
  const int count = static_cast<int>(table[0]);
  const double* points = table + 2;
  if (table[1] == 0) x = std::clamp(x, points[0], points[count - 1]);
  const auto piece = std::upper_bound(points + 1, points + count - 1, x) - points - 1;
  const double* c = points + count + 4 * piece;
  const double s = x - points[piece];
  return c[0] + s * (c[1] + s * (c[2] + s * c[3]));
}

inline double execute(const Instruction& instruction, const double* r) {
  const double a = r[instruction.a], b = r[instruction.b];
  switch (instruction.operation) {
    case kAdd:
      return a + b;
    case kMul:
      return a * b;
    case kDivide:
      return a / b;
    case kPow:
      return std::pow(a, b);
    case kSqrt:
      return std::sqrt(a);
    case kExp:
      return std::exp(a);
    case kSoftplus:
      return std::max(a, 0.0) + std::log1p(std::exp(-std::abs(a)));
    case kSin:
      return std::sin(a);
    case kCos:
      return std::cos(a);
    case kCosh:
      return std::cosh(a);
    case kTanh:
      return std::tanh(a);
    case kAtan2:
      return std::atan2(a, b);
    case kAbs:
      return std::abs(a);
    case kFloor:
      return std::floor(a);
    case kMax:
      return std::max(a, b);
    case kMin:
      return std::min(a, b);
    case kCompare:
      return (a - b > kZero) - (b - a > kZero);
    case kSelect:
      return a != 0 ? b : r[instruction.c];
    case kLookup:
      return look_up(r + instruction.b, a);
  }
  return NAN;
}
