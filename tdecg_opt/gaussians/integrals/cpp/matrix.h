// Small square matrices whose size is fixed at compile time.
#pragma once

#include "lanes.h"

namespace tdecg::TDECG_ISA {

template <class T, int N>
struct Matrix {
  T rows[N][N];
  T* operator[](int row) { return rows[row]; }
  const T* operator[](int row) const { return rows[row]; }
};

template <class T, class U, int N>
inline T dot(const T (&a)[N], const U* b) {
  T sum = a[0] * b[0];
  for (int k = 1; k < N; ++k) add_product(sum, a[k], b[k]);
  return sum;
}

// out = b v. The sums advance together, so that none waits for its last product.
template <class T, class U, int N>
inline void apply(const U* b, const T (&v)[N], T* __restrict out) {
  T sums[N];
  for (int c = 0; c < N; ++c) sums[c] = v[0] * b[c * N];
  for (int k = 1; k < N; ++k)
    for (int c = 0; c < N; ++c) add_product(sums[c], v[k], b[c * N + k]);
  for (int c = 0; c < N; ++c) out[c] = sums[c];
}

// out = a bᵀ, for the N × N matrix b whose rows follow each other in memory.
template <class T, class U, int N>
[[gnu::noinline]] void multiply_transposed(const Matrix<T, N>& a, const U* b, Matrix<T, N>& out) {
#pragma GCC unroll 1
  for (int r = 0; r < N; ++r) apply(b, a.rows[r], out[r]);
}

// out = b aᵀ
template <class T, class U, int N>
[[gnu::noinline]] void apply_to_rows(const U* b, const Matrix<T, N>& a, Matrix<T, N>& out) {
#pragma GCC unroll 1
  for (int r = 0; r < N; ++r) {
    T column[N];
    apply(b, a.rows[r], column);
    for (int c = 0; c < N; ++c) out[c][r] = column[c];
  }
}

// out = a bᵀ, where that is known to be symmetric.
template <class T, class U, int N>
[[gnu::noinline]] void multiply_to_symmetric(const Matrix<T, N>& a, const U* b,
                                             Matrix<T, N>& __restrict out) {
  for (int r = 0; r < N; ++r)
    for (int c = 0; c <= r; ++c) out[r][c] = out[c][r] = dot(a.rows[r], b + c * N);
}

// tr(a bᵀ)
template <class T, int N>
[[gnu::noinline]] T contract(const Matrix<T, N>& a, const Matrix<T, N>& b) {
  T sum{};
  for (int r = 0; r < N; ++r) sum = sum + dot(a.rows[r], b[r]);
  return sum;
}

template <class T, int N>
inline T trace(const Matrix<T, N>& a) {
  T sum = a[0][0];
  for (int k = 1; k < N; ++k) sum = sum + a[k][k];
  return sum;
}

// The upper triangular F with Re a = Fᵀ F.
template <class T, int N>
[[gnu::noinline]] Matrix<Real, N> frame_of(const Matrix<T, N>& a) {
  Matrix<Real, N> frame{};
  for (int r = 0; r < N; ++r)
    for (int c = r; c < N; ++c) {
      Real rest = real_part(a[r][c]);
      for (int k = 0; k < r; ++k) rest -= frame[k][r] * frame[k][c];
      frame[r][c] = c == r ? root(rest) : rest / frame[r][r];
    }
  return frame;
}

// Inverts a symmetric matrix in place through L D Lᵀ, and gives the pivots D.
template <class T, int N>
[[gnu::noinline]] void invert_symmetric(Matrix<T, N>& a, T* __restrict pivots) {
  Matrix<T, N> lower, scaled;  // L⁻¹ and D⁻¹ L⁻¹
  for (int k = 0; k < N; ++k) {
    pivots[k] = a[k][k];
    lower[k][k] = T{} + 1.0;
    scaled[k][k] = reciprocal(a[k][k]);
    for (int c = 0; c < k; ++c) scaled[k][c] = lower[k][c] * scaled[k][k];
    for (int r = k + 1; r < N; ++r) {
      const T factor = -(a[r][k] * scaled[k][k]);
      for (int c = k + 1; c <= r; ++c) add_product(a[r][c], factor, a[c][k]);
      for (int c = 0; c < k; ++c) add_product(lower[r][c], factor, lower[k][c]);
      lower[r][k] = factor;
    }
  }
  for (int r = 0; r < N; ++r)
    for (int c = 0; c <= r; ++c) {
      T sum = scaled[r][c];
      for (int k = r + 1; k < N; ++k) add_product(sum, lower[k][r], scaled[k][c]);
      a[r][c] = a[c][r] = sum;
    }
}

}  // namespace tdecg::TDECG_ISA
