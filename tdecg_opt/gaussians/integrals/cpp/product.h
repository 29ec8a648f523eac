// The product of a bra and one permutation of a ket: its overlap and its local energy.
// docs/method.md derives the formulas, under the same letters.
#pragma once

#include "job.h"
#include "matrix.h"

namespace tdecg::TDECG_ISA {

// The most up–down pairs that the atoms of N coordinates can form.
template <int N>
constexpr int kMostPairs = (N + 1) * (N + 1) / 4;

// A symmetric matrix for each direction.
template <class T, int N>
struct Forms {
  Matrix<T, N> of[kMostDirections];
  Matrix<T, N>& operator[](int d) { return of[d]; }
  const Matrix<T, N>& operator[](int d) const { return of[d]; }

  // Each lane takes the entry of `array` that `entries` names.
  [[gnu::noinline]] void read(const Job& job, const double* array, const int* entries, bool is_bra) {
    for (int d = 0; d < job.directions; ++d)
      for (int k = 0; k < N * N; ++k) {
        T value{};
        for (int lane = 0; lane < kLanes; ++lane)
          load(value, lane, array, (long{entries[lane]} * job.directions + d) * N * N + k);
        of[d][k / N][k % N] = is_bra ? conj(value) : value;
      }
  }

  // Becomes P source Pᵀ.
  void permute(const Job& job, const Forms& source, int permutation) {
    for (int d = 0; d < job.directions; ++d) {
      Matrix<T, N> half;
      apply_to_rows(matrix_of(job, permutation, d), source[d], half);
      multiply_to_symmetric(half, matrix_of(job, permutation, d), of[d]);
    }
  }

  static const double* matrix_of(const Job& job, int permutation, int d) {
    return job.permutations + (permutation * job.directions + d) * N * N;
  }
};

// A normalised Gaussian exp(−Σ_d x_dᵀ shape[d] x_d/2).
template <class T, int N>
struct Gaussian {
  Forms<T, N> shape;
  Matrix<Real, N> frame[kMostDirections];  // Re shape = frameᵀ frame
  Real norm;

  void read(const Job& job, const double* shapes, const int* entries, bool is_bra) {
    shape.read(job, shapes, entries, is_bra);
    norm = broadcast(1);
    for (int d = 0; d < job.directions; ++d) {
      frame[d] = frame_of(shape[d]);
      for (int k = 0; k < N; ++k) norm *= frame[d][k][k] * 1.4142135623730951;
    }
    norm = root(norm);
  }

  void permute(const Job& job, const Gaussian& source, int permutation, bool with_frame) {
    shape.permute(job, source.shape, permutation);
    norm = source.norm;
    for (int d = 0; with_frame && d < job.directions; ++d)
      multiply_transposed(source.frame[d], shape.matrix_of(job, permutation, d), frame[d]);
  }
};

// Π 1/√factor. Each factor has a positive real part, so a product of two stays off the branch cut.
template <class T>
inline T inverse_roots(const T* factors, int count) {
  T product = inverse_root(count % 2 ? factors[0] : factors[0] * factors[1]);
  for (int k = 2 - count % 2; k < count; k += 2)
    product = product * inverse_root(factors[k] * factors[k + 1]);
  return product;
}

// One pair's potential energy as a function of the variances s of its separation.
template <class T>
struct PairPotential {
  T variance[kMostDirections];
  T value, slope[kMostDirections], curvature[kMostDirections][kMostDirections];

  // `order` is the highest derivative that the caller needs.
  template <int Directions>
  [[gnu::noinline]] void evaluate(const Operator& op, int order) {
    T sum{}, first[Directions] = {}, second[Directions][Directions] = {};
    for (int term = 0; term < op.terms; ++term) {
      const double beta = op.exponents[term];
      T widening[Directions], rate[Directions];  // the rate is ∂ ln(energy)/∂s
      for (int d = 0; d < Directions; ++d) widening[d] = variance[d] * beta + 1.0;
      const T factor = inverse_roots(widening, Directions), energy = factor * op.strengths[term];
      sum = sum + energy;
      for (int d = 0; order > 0 && d < Directions; ++d) {
        rate[d] = factor * factor * (-0.5 * beta);
        for (int other = 0; other < Directions; ++other)
          if (other != d) rate[d] = rate[d] * widening[other];
        const T change = energy * rate[d];
        first[d] = first[d] + change;
        for (int other = 0; order > 1 && other <= d; ++other)
          add_product(second[d][other], change, rate[other] * (other == d ? 3.0 : 1.0));
      }
    }
    value = sum;
    for (int d = 0; d < Directions; ++d) {
      slope[d] = first[d];
      for (int other = 0; order > 1 && other <= d; ++other)
        curvature[d][other] = curvature[other][d] = second[d][other];
    }
  }
};

template <class T, int N>
struct Product {
  Forms<T, N> covariance;                         // W = (a + b)⁻¹
  Matrix<T, N> share[kMostDirections];            // Y = W a, which is 1 − X
  T response[kMostDirections][kMostPairs<N>][N];  // q = W w
  PairPotential<T> pairs[kMostPairs<N>];
  int pair_count;      // 0 for an operator without a potential
  T overlap;           // S
  T quadratic_energy;  // the part of e that is not the pair potential
  T energy;            // e

  // `order` is the highest derivative of the potential that the caller needs.
  [[gnu::noinline]] void evaluate(const Job& job, const Gaussian<T, N>& bra,
                                  const Gaussian<T, N>& ket, double sign, int order) {
    T pivots[kMostDirections * N];
    quadratic_energy = T{} + job.op.offset;
    pair_count = job.op.terms ? job.separation_count : 0;
    for (int d = 0; d < job.directions; ++d) {
      for (int r = 0; r < N; ++r)
        for (int c = 0; c <= r; ++c) covariance[d][r][c] = bra.shape[d][r][c] + ket.shape[d][r][c];
      invert_symmetric(covariance[d], pivots + d * N);
      multiply_transposed(covariance[d], bra.shape[d][0], share[d]);
      add_product(quadratic_energy, contract(share[d], ket.shape[d]), 0.5 * job.op.kinetic[d]);
      add_product(quadratic_energy, trace(covariance[d]), 0.5 * job.op.trap[d]);
      for (int p = 0; p < pair_count; ++p) find_response(d, p, job.separations + p * N);
    }
    overlap = inverse_roots(pivots, job.directions * N) * (bra.norm * ket.norm * sign);

    energy = quadratic_energy;
    for (auto* pair = pairs; pair < pairs + pair_count; ++pair) {
      if (job.directions == 1) pair->template evaluate<1>(job.op, order);
      if (job.directions == 2) pair->template evaluate<2>(job.op, order);
      if (job.directions == 3) pair->template evaluate<3>(job.op, order);
      energy = energy + pair->value;
    }
  }

 private:
  // In a tree of coordinates, most entries of a separation are zero.
  void find_response(int d, int p, const double* separation) {
    T q[N] = {};
    for (int k = 0; k < N; ++k)
      if (separation[k] != 0)
        for (int r = 0; r < N; ++r) add_product(q[r], covariance[d][k][r], separation[k]);
    for (int r = 0; r < N; ++r) response[d][p][r] = q[r];
    pairs[p].variance[d] = dot(q, separation);
  }
};

}  // namespace tdecg::TDECG_ISA
