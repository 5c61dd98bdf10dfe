// The inverse of a model's mass matrix.
#pragma once

#include "vectors/scalar.hpp"

namespace fc {

// Small matrices by cofactors, which need one division and no pivots.
template <class T>
FC_INLINE void invert(T (&m)[2][2], T (&inverse)[2][2]) {
  const T scale = 1.0 / (m[0][0] * m[1][1] - m[0][1] * m[1][0]);
  inverse[0][0] = m[1][1] * scale;
  inverse[0][1] = -m[0][1] * scale;
  inverse[1][0] = -m[1][0] * scale;
  inverse[1][1] = m[0][0] * scale;
}

template <class T>
FC_INLINE void invert(T (&m)[3][3], T (&inverse)[3][3]) {
#pragma GCC unroll 9
  for (int entry = 0; entry < 9; ++entry) {
    const int i = entry / 3, j = entry % 3;
    const int i1 = (i + 1) % 3, i2 = (i + 2) % 3, j1 = (j + 1) % 3, j2 = (j + 2) % 3;
    inverse[j][i] = mul_add(m[i1][j1], m[i2][j2], -m[i1][j2] * m[i2][j1]);
  }
  const T scale =
      1.0 / (m[0][0] * inverse[0][0] + m[0][1] * inverse[1][0] + m[0][2] * inverse[2][0]);
#pragma GCC unroll 9
  for (int entry = 0; entry < 9; ++entry)
    inverse[entry / 3][entry % 3] = inverse[entry / 3][entry % 3] * scale;
}

// Gauss-Jordan elimination; destroys `matrix`. Rows are exchanged by selection, since lanes in
// different modes need different pivots. A pivot is judged against the rest of its row, so that the
// row's unit does not matter, and a row that says "this is zero" gives exactly that.
template <class T, int N>
FC_INLINE void invert(T (&matrix)[N][N], T (&inverse)[N][N]) {
  for (int i = 0; i < N; ++i)
    for (int j = 0; j < N; ++j) inverse[i][j] = i == j ? 1.0 : 0.0;
  for (int pivot = 0; pivot < N; ++pivot) {
    const auto rest_of = [&](int row) {
      T total = 0.0;
      for (int j = pivot + 1; j < N; ++j) total = total + abs(matrix[row][j]);
      return total;
    };
    T rest = rest_of(pivot);
    for (int i = pivot + 1; i < N; ++i) {
      const T other = rest_of(i);
      const auto larger = abs(matrix[pivot][pivot]) * other < abs(matrix[i][pivot]) * rest;
      rest = select(larger, other, rest);
      const auto exchange = [&](T& a, T& b) {
        const T first = select(larger, b, a);
        b = select(larger, a, b);
        a = first;
      };
      for (int j = 0; j < N; ++j) {
        if (j >= pivot) exchange(matrix[pivot][j], matrix[i][j]);
        exchange(inverse[pivot][j], inverse[i][j]);
      }
    }
    const T scale = 1.0 / matrix[pivot][pivot];
    for (int j = 0; j < N; ++j) {
      if (j > pivot) matrix[pivot][j] = matrix[pivot][j] * scale;
      inverse[pivot][j] = inverse[pivot][j] * scale;
    }
    for (int i = 0; i < N; ++i) {
      if (i == pivot) continue;
      const T factor = -matrix[i][pivot];
      for (int j = 0; j < N; ++j) {
        if (j > pivot) matrix[i][j] = mul_add(factor, matrix[pivot][j], matrix[i][j]);
        inverse[i][j] = mul_add(factor, inverse[pivot][j], inverse[i][j]);
      }
    }
  }
}

// matrix y + rest = 0, with the matrix by rows.
template <int N>
FC_INLINE void solve(const double* matrix, const double* rest, double* y) {
  double square[N][N], inverse[N][N];
  for (int i = 0; i < N * N; ++i) square[i / N][i % N] = matrix[i];
  invert(square, inverse);
  for (int i = 0; i < N; ++i) {
    y[i] = 0;
    for (int j = 0; j < N; ++j) y[i] -= inverse[i][j] * rest[j];
  }
}

}  // namespace fc
