// The product of a bra and one permutation of a ket: its overlap and its local energy.
// docs/method.md derives the formulas, under the same letters.
#pragma once

#include "job.h"
#include "matrix.h"

namespace tdecg::TDECG_ISA {

template <int N>
constexpr int kPairs = (N + 1) * (N + 1) / 4;

// A symmetric matrix for each direction.
template <class T, int N>
struct Forms {
  Matrix<T, N> of[2];
  Matrix<T, N>& operator[](int d) { return of[d]; }
  const Matrix<T, N>& operator[](int d) const { return of[d]; }

  // Lane k takes entry first + k of `array`; lanes past `last` repeat that one.
  void read(const double* array, int first, int last) {
    for (int lane = 0; lane < kLanes; ++lane) {
      long index = (first + lane < last ? first + lane : last) * 2L * N * N;
      for (auto& matrix : of)
        for (auto& row : matrix.rows)
          for (T& entry : row) load(entry, lane, array, index++);
    }
  }

  void conjugate() {
    for (auto& matrix : of)
      for (auto& row : matrix.rows)
        for (T& entry : row) entry = conj(entry);
  }

  // Becomes P source Pᵀ.
  void permute(const Forms& source, const double* permutation) {
    for (int d = 0; d < 2; ++d) {
      Matrix<T, N> half;
      apply_to_rows(permutation, source[d], half);
      for (int r = 0; r < N; ++r)
        for (int c = 0; c <= r; ++c)
          of[d][r][c] = of[d][c][r] = dot(half.rows[r], permutation + c * N);
    }
  }
};

// A normalised Gaussian exp(−(xᵀ shape[0] x + yᵀ shape[1] y)/2).
template <class T, int N>
struct Gaussian {
  Forms<T, N> shape;
  Matrix<Real, N> frame[2];  // Re shape = frameᵀ frame
  Real norm;

  void read(const double* shapes, int first, int last) {
    shape.read(shapes, first, last);
    norm = broadcast(1 << N);
    for (int d = 0; d < 2; ++d) {
      frame[d] = frame_of(shape[d]);
      for (int k = 0; k < N; ++k) norm *= frame[d][k][k];
    }
    norm = root(norm);
  }

  void permute(const Gaussian& source, const double* permutation) {
    shape.permute(source.shape, permutation);
    for (int d = 0; d < 2; ++d) multiply_transposed(source.frame[d], permutation, frame[d]);
    norm = source.norm;
  }
};

// One pair's potential energy as a function of the variances s_x and s_y of its separation.
template <class T>
struct PairPotential {
  T variance[2];
  T value, slope[2], curvature[2][2];

  template <int Order>
  void evaluate(const Operator& op) {
    value = slope[0] = slope[1] = curvature[0][0] = curvature[0][1] = curvature[1][1] = T{};
    for (int term = 0; term < op.terms; ++term) {
      const double beta = op.exponents[term];
      const T x = variance[0] * beta + 1.0, y = variance[1] * beta + 1.0;
      const T factor = inverse_root(x * y), energy = factor * op.strengths[term];
      value = value + energy;
      if constexpr (Order == 0) continue;
      const T scale = factor * factor * (-0.5 * beta);
      const T rate[2] = {scale * y, scale * x};  // ∂ ln(energy)/∂s
      const T change[2] = {energy * rate[0], energy * rate[1]};
      for (int d = 0; d < 2; ++d) slope[d] = slope[d] + change[d];
      if constexpr (Order == 1) continue;
      for (int d = 0; d < 2; ++d) add_product(curvature[d][d], change[d], rate[d] * 3.0);
      add_product(curvature[0][1], change[0], rate[1]);
    }
    curvature[1][0] = curvature[0][1];
  }
};

template <class T, int N>
struct Product {
  Matrix<T, N> covariance[2];  // W = (a + b)⁻¹
  Matrix<T, N> share[2];       // Y = W a, which is 1 − X
  T response[2][kPairs<N>][N];  // q = W w
  PairPotential<T> pairs[kPairs<N>];
  T overlap;           // S
  T quadratic_energy;  // the part of e that is not the pair potential
  T energy;            // e

  // `Order` is the highest derivative of the potential that the caller needs.
  template <int Order>
  void evaluate(const Job& job, const Gaussian<T, N>& bra, const Gaussian<T, N>& ket, double sign) {
    T pivots[2][N];
    quadratic_energy = T{} + job.op.offset;
    for (int d = 0; d < 2; ++d) {
      for (int r = 0; r < N; ++r)
        for (int c = 0; c <= r; ++c) covariance[d][r][c] = bra.shape[d][r][c] + ket.shape[d][r][c];
      invert_symmetric(covariance[d], pivots[d]);
      multiply_transposed(covariance[d], bra.shape[d][0], share[d]);
      add_product(quadratic_energy, contract(share[d], ket.shape[d]), 0.5 * job.op.kinetic[d]);
      add_product(quadratic_energy, trace(covariance[d]), 0.5 * job.op.trap[d]);
    }
    // Every pivot has a positive real part, so a product of two stays off the branch cut.
    overlap = inverse_root(pivots[0][0] * pivots[1][0]) * (bra.norm * ket.norm * sign);
    for (int k = 1; k < N; ++k) overlap = overlap * inverse_root(pivots[0][k] * pivots[1][k]);

    energy = quadratic_energy;
    for (int p = 0; p < kPairs<N>; ++p) {
      const double* separation = job.separations + p * N;
      for (int d = 0; d < 2; ++d) {
        for (int r = 0; r < N; ++r) response[d][p][r] = dot(covariance[d].rows[r], separation);
        pairs[p].variance[d] = dot(response[d][p], separation);
      }
    }
    for (auto& pair : pairs) {
      pair.template evaluate<Order>(job.op);
      energy = energy + pair.value;
    }
  }
};

}  // namespace tdecg::TDECG_ISA
