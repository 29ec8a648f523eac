// First derivatives of a product with respect to one of its two Gaussians, in that one's frame.
#pragma once

#include "product.h"

namespace tdecg::TDECG_ISA {

// A tangent vector is held as two halves of even length, one for each direction. A half has a
// slot for each entry (a, b ≤ a) of the shape; the slot after those in the first is the weight's.
template <int N>
struct Slots {
  static constexpr int shape = N * (N + 1) / 2;
  static constexpr int half = (shape + 2) / 2 * 2;
  static constexpr int weight = shape;
  static constexpr int parameters = 1 + 2 * shape;
  static constexpr int of_parameter(int k) {
    return k == 0 ? weight : k <= shape ? k - 1 : k - 1 - shape + half;
  }
};

// Makes the tangents of a lone Gaussian orthonormal.
constexpr double tangent_scale(int a, int b) { return a == b ? 2.8284271247461903 : 4.0; }

template <class T, int N>
struct Side {
  using S = Slots<N>;
  Matrix<T, N> framed[2];  // F W
  Matrix<T, N> pull[2];    // F W (the other Gaussian's shape)
  T response[2][kPairs<N>][N];  // F q
  T forced[2][kPairs<N>][N];    // (∂V/∂s) F q
  T overlap[2 * S::half];       // l, and 1 for the weight
  T energy[2 * S::half];        // the derivative of e

  void evaluate(const Job& job, const Product<T, N>& product, const Gaussian<T, N>& own,
                bool is_bra) {
    for (int d = 0; d < 2; ++d) {
      apply_to_rows(own.frame[d][0], product.covariance[d], framed[d]);
      apply_to_rows(own.frame[d][0], product.share[d], pull[d]);
      if (is_bra)
        for (int r = 0; r < N; ++r)
          for (int c = 0; c < N; ++c) pull[d][r][c] = -pull[d][r][c] + own.frame[d][r][c];
      for (int p = 0; p < kPairs<N>; ++p)
        for (int r = 0; r < N; ++r) {
          response[d][p][r] = dot(framed[d].rows[r], job.separations + p * N);
          forced[d][p][r] = response[d][p][r] * product.pairs[p].slope[d];
        }
      int slot = d * S::half;
      for (int a = 0; a < N; ++a)
        for (int b = 0; b <= a; ++b, ++slot) {
          const T variance = dot(framed[d].rows[a], own.frame[d][b]) + (a == b ? -0.5 : 0.0);
          const T kinetic = dot(pull[d].rows[a], pull[d][b]) * (0.5 * job.op.kinetic[d]);
          overlap[slot] = variance * (-0.5 * tangent_scale(a, b));
          energy[slot] = (kinetic - stress(job.op, *this, d, a, b)) * tangent_scale(a, b);
        }
      for (; slot < (d + 1) * S::half; ++slot) overlap[slot] = energy[slot] = T{};
    }
    overlap[S::weight] = T{} + 1.0;
  }

  // Entry (a, b) of F Z F′ᵀ, where F′ is the frame of `right`.
  T stress(const Operator& op, const Side& right, int d, int a, int b) const {
    T sum{};
    if (op.trap[d] != 0) sum = dot(framed[d].rows[a], right.framed[d][b]) * (0.5 * op.trap[d]);
    for (int p = 0; p < kPairs<N>; ++p) add_product(sum, forced[d][p][a], right.response[d][p][b]);
    return sum;
  }

  // qᵀ E q for every tangent E of direction d.
  void pair_slopes(int d, int p, T* half) const {
    int slot = 0;
    for (int a = 0; a < N; ++a)
      for (int b = 0; b <= a; ++b)
        half[slot++] = response[d][p][a] * response[d][p][b] * tangent_scale(a, b);
    for (; slot < S::half; ++slot) half[slot] = T{};
  }

  // F W Q, and −tr(E W Q W)/2 for every tangent E of direction d.
  void moment_slopes(int d, const Matrix<T, N>& form, Matrix<T, N>& applied, T* half) const {
    multiply_transposed(framed[d], form[0], applied);
    int slot = 0;
    for (int a = 0; a < N; ++a)
      for (int b = 0; b <= a; ++b)
        half[slot++] = dot(applied.rows[a], framed[d][b]) * (-0.5 * tangent_scale(a, b));
    for (; slot < S::half; ++slot) half[slot] = T{};
  }
};

// Σ_permutations ⟨∂ bra|ket⟩ and ⟨∂ bra|H|ket⟩, or the same for the ket.
template <class T, int N>
struct SlopeSum {
  T overlap[2 * Slots<N>::half] = {}, energy[2 * Slots<N>::half] = {};

  void add(const Product<T, N>& product, const Side<T, N>& side) {
    const T element = product.overlap * product.energy;
    for (int slot = 0; slot < 2 * Slots<N>::half; ++slot) {
      add_product(overlap[slot], product.overlap, side.overlap[slot]);
      add_product(energy[slot], element, side.overlap[slot]);
      add_product(energy[slot], product.overlap, side.energy[slot]);
    }
  }
};

}  // namespace tdecg::TDECG_ISA
