// First derivatives of a product with respect to one of its two Gaussians, in that one's frame.
#pragma once

#include "product.h"

namespace tdecg::TDECG_ISA {

// A tangent vector is held as parts of even length, one for each direction. A part has a slot for
// each entry (a, b ≤ a) of the shape; the slot after those in the first part is the weight's.
template <int N>
struct Slots {
  static constexpr int shape = N * (N + 1) / 2;
  static constexpr int part = (shape + 2) / 2 * 2;
  static constexpr int most = kMostDirections * part;
  static constexpr int weight = shape;
  static constexpr int of_parameter(int k) {
    return k == 0 ? weight : (k - 1) / shape * part + (k - 1) % shape;
  }
};

// Makes the tangents of a lone Gaussian orthonormal.
constexpr double tangent_scale(int a, int b) { return a == b ? 2.8284271247461903 : 4.0; }

// An operator's local value e, and its derivatives in the two shapes before they get a frame.
template <class T, int N>
struct Local {
  T mean;                // e
  Forms<T, N> stress;    // Z
  Forms<T, N> bra, ket;  // X Xᵀ/2 − Z and Y Yᵀ/2 − Z

  void clear(const Job& job) {
    mean = T{};
    for (int d = 0; d < job.directions; ++d) stress[d] = bra[d] = ket[d] = {};
  }

  // Becomes that of the job's operator.
  [[gnu::noinline]] void evaluate(const Job& job, const Product<T, N>& product) {
    mean = product.energy;
    for (int d = 0; d < job.directions; ++d) {
      const auto &w = product.covariance[d], &y = product.share[d];
      const double kinetic = 0.5 * job.op.kinetic[d], trap = 0.5 * job.op.trap[d];
      multiply_to_symmetric(y, y[0], ket[d]);
      if (trap != 0) multiply_to_symmetric(w, w[0], stress[d]);
#pragma GCC unroll 9
      for (int r = 0; r < N; ++r) {
        T z[N] = {};
        for (int c = 0; trap != 0 && c <= r; ++c) z[c] = stress[d][r][c] * trap;
        for (int p = 0; p < product.pair_count; ++p) {
          const T force = product.response[d][p][r] * product.pairs[p].slope[d];
          for (int c = 0; c <= r; ++c) add_product(z[c], force, product.response[d][p][c]);
        }
        for (int c = 0; c <= r; ++c) stress[d][r][c] = stress[d][c][r] = z[c];
      }
#pragma GCC unroll 1
      for (int r = 0; r < N; ++r)
        for (int c = 0; c < N; ++c) {
          ket[d][r][c] = ket[d][r][c] * kinetic - stress[d][r][c];
          bra[d][r][c] = ket[d][r][c] - (y[r][c] + y[c][r] + (r == c ? -1.0 : 0.0)) * kinetic;
        }
    }
  }

  // Adds the operator Σ_d xᵀ Q x/2, for which e = tr(Q W)/2 and Z = W Q W/2.
  [[gnu::noinline]] void add_moment(const Job& job, const Product<T, N>& product,
                                    const Forms<T, N>& forms) {
    for (int d = 0; d < job.directions; ++d) {
      Matrix<T, N> half, whole;
      multiply_transposed(product.covariance[d], forms[d][0], half);
      multiply_to_symmetric(half, product.covariance[d][0], whole);
      add_product(mean, trace(half), 0.5);
#pragma GCC unroll 1
      for (int r = 0; r < N; ++r)
        for (int c = 0; c < N; ++c) {
          add_product(stress[d][r][c], whole[r][c], 0.5);
          add_product(bra[d][r][c], whole[r][c], -0.5);
          add_product(ket[d][r][c], whole[r][c], -0.5);
        }
    }
  }
};

// Each step is taken only by the tasks that need it: a side is larger than the fastest cache.
template <class T, int N>
struct Side {
  using S = Slots<N>;
  const Gaussian<T, N>* own;
  Matrix<T, N> framed[kMostDirections];  // F W
  Matrix<T, N> pull[kMostDirections];    // F X for the bra, F Y for the ket
  T overlap[S::most];                    // l, and 1 for the weight
  T energy[S::most];                     // the derivative of e

  [[gnu::noinline]] void find_overlap(const Job& job, const Product<T, N>& product,
                                      const Gaussian<T, N>& gaussian) {
    own = &gaussian;
    for (int d = 0; d < job.directions; ++d) {
      apply_to_rows(own->frame[d][0], product.covariance[d], framed[d]);
      T* part = overlap + d * S::part;
      components(framed[d], d, -0.5, part);
      for (int a = 0; a < N; ++a) part[a * (a + 3) / 2] = part[a * (a + 3) / 2] + tangent_scale(a, a) / 4;
    }
    overlap[S::weight] = T{} + 1.0;
  }

  [[gnu::noinline]] void find_energy(const Job& job, const Forms<T, N>& gradient) {
    for (int d = 0; d < job.directions; ++d) {
      Matrix<T, N> half;
      apply_to_rows(own->frame[d][0], gradient[d], half);
      components(half, d, 1.0, energy + d * S::part);
    }
  }

  void find_pull(const Job& job, const Gaussian<T, N>& other) {
    for (int d = 0; d < job.directions; ++d) multiply_transposed(framed[d], other.shape[d][0], pull[d]);
  }

  // qᵀ E q for every tangent E.
  [[gnu::noinline]] void pair_slopes(const Job& job, const Product<T, N>& product, int p,
                                     T* __restrict slopes) const {
    for (int d = 0; d < job.directions; ++d) {
      T response[N];  // F q
      apply(own->frame[d][0], product.response[d][p], response);
      for_tangents(slopes + d * S::part, 1.0, [&](int a, int b) { return response[a] * response[b]; });
    }
  }

 private:
  // factor · tr(E half Fᵀ)
  [[gnu::noinline]] void components(const Matrix<T, N>& half, int d, double factor,
                                    T* __restrict part) const {
    for_tangents(part, factor, [&](int a, int b) { return dot(half.rows[a], own->frame[d][b]); });
  }

  // Fills one direction's slots with factor · tr(E M), for the symmetric M that `entry` gives.
  template <class Entry>
  static void for_tangents(T* part, double factor, Entry entry) {
    int slot = 0;
#pragma GCC unroll 9
    for (int a = 0; a < N; ++a)
      for (int b = 0; b <= a; ++b) part[slot++] = entry(a, b) * (factor * tangent_scale(a, b));
    for (; slot < S::part; ++slot) part[slot] = T{};
  }
};

// Σ_permutations ⟨∂ bra|ket⟩ and ⟨∂ bra|H|ket⟩, or the same for the ket.
template <class T, int N>
struct SlopeSum {
  T overlap[Slots<N>::most], energy[Slots<N>::most];

  void clear(const Job& job) {
    for (int slot = 0; slot < job.directions * Slots<N>::part; ++slot) overlap[slot] = energy[slot] = T{};
  }

  [[gnu::noinline]] void add(const Job& job, const Product<T, N>& product, const Side<T, N>& side) {
    const T factor = product.overlap, element = factor * product.energy;
    for (int slot = 0; slot < job.directions * Slots<N>::part; ++slot) {
      add_product(overlap[slot], factor, side.overlap[slot]);
      add_product(energy[slot], element, side.overlap[slot]);
      add_product(energy[slot], factor, side.energy[slot]);
    }
  }
};

}  // namespace tdecg::TDECG_ISA
