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

// The derivatives of e with respect to the two shapes, before they are put in a frame.
template <class T, int N>
struct Gradient {
  Forms<T, N> stress;    // Z
  Forms<T, N> bra, ket;  // X Xᵀ/2 − Z and Y Yᵀ/2 − Z

  void evaluate(const Operator& op, const Product<T, N>& product) {
    for (int d = 0; d < 2; ++d) {
      const auto &w = product.covariance[d], &y = product.share[d];
      const double kinetic = 0.5 * op.kinetic[d];
#pragma GCC unroll 7
      for (int r = 0; r < N; ++r) {
        T z[N] = {};
        for (int p = 0; p < kPairs<N>; ++p) {
          const T force = product.response[d][p][r] * product.pairs[p].slope[d];
          for (int c = 0; c <= r; ++c) add_product(z[c], force, product.response[d][p][c]);
        }
        for (int c = 0; c <= r; ++c) {
          if (op.trap[d] != 0) add_product(z[c], dot(w.rows[r], w[c]), 0.5 * op.trap[d]);
          const T of_ket = dot(y.rows[r], y[c]) * kinetic - z[c];
          stress[d][r][c] = stress[d][c][r] = z[c];
          ket[d][r][c] = ket[d][c][r] = of_ket;
          bra[d][r][c] = bra[d][c][r] = of_ket - (y[r][c] + y[c][r] + (r == c ? -1.0 : 0.0)) * kinetic;
        }
      }
    }
  }
};

// Each step is taken only by the tasks that need it: a side is larger than the fastest cache.
template <class T, int N>
struct Side {
  using S = Slots<N>;
  const Gaussian<T, N>* own;
  Matrix<T, N> framed[2];       // F W
  T overlap[2 * S::half];       // l, and 1 for the weight
  T energy[2 * S::half];        // the derivative of e
  Matrix<T, N> pull[2];         // F X for the bra, F Y for the ket
  T response[2][kPairs<N>][N];  // F q

  void find_overlap(const Product<T, N>& product, const Gaussian<T, N>& gaussian) {
    own = &gaussian;
    for (int d = 0; d < 2; ++d) {
      apply_to_rows(own->frame[d][0], product.covariance[d], framed[d]);
      for_tangents(overlap + d * S::half, [&](int a, int b) {
        return (dot(framed[d].rows[a], own->frame[d][b]) + (a == b ? -0.5 : 0.0)) * -0.5;
      });
    }
    overlap[S::weight] = T{} + 1.0;
  }

  void find_energy(const Forms<T, N>& gradient) {
    for (int d = 0; d < 2; ++d) {
      Matrix<T, N> half;
      apply_to_rows(own->frame[d][0], gradient[d], half);
      for_tangents(energy + d * S::half,
                   [&](int a, int b) { return dot(half.rows[a], own->frame[d][b]); });
    }
  }

  void find_responses(const Product<T, N>& product, const Gaussian<T, N>& other) {
    for (int d = 0; d < 2; ++d) {
      multiply_transposed(framed[d], other.shape[d][0], pull[d]);
      for (int p = 0; p < kPairs<N>; ++p)
        for (int r = 0; r < N; ++r)
          response[d][p][r] = dot(product.response[d][p], own->frame[d][r]);
    }
  }

  // Fills one direction's slots with tr(E M), for the symmetric M whose entries `entry` gives.
  template <class Entry>
  static void for_tangents(T* half, Entry entry) {
    int slot = 0;
#pragma GCC unroll 7
    for (int a = 0; a < N; ++a)
#pragma GCC unroll 7
      for (int b = 0; b <= a; ++b) half[slot++] = entry(a, b) * tangent_scale(a, b);
    for (; slot < S::half; ++slot) half[slot] = T{};
  }

  // qᵀ E q for every tangent E of direction d.
  void pair_slopes(int d, int p, T* half) const {
    for_tangents(half, [&](int a, int b) { return response[d][p][a] * response[d][p][b]; });
  }

  // F W Q, and −tr(E W Q W)/2 for every tangent E of direction d.
  void moment_slopes(int d, const Matrix<T, N>& form, Matrix<T, N>& applied, T* half) const {
    multiply_transposed(framed[d], form[0], applied);
    for_tangents(half, [&](int a, int b) { return dot(applied.rows[a], framed[d][b]) * -0.5; });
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
