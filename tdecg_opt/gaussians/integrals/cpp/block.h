// The second derivatives of one matrix element, summed over permutations.
#pragma once

#include "outer.h"
#include "side.h"

namespace tdecg::TDECG_ISA {

// What the blocks of one permutation share.
template <class T, int N>
struct Sides {
  Side<T, N> left, right;
  Matrix<T, N> link[kMostDirections];  // U = F W F′ᵀ

  void evaluate(const Job& job, const Product<T, N>& product, const Gaussian<T, N>& bra,
                const Gaussian<T, N>& ket) {
    left.find_overlap(job, product, bra);
    right.find_overlap(job, product, ket);
    for (int d = 0; d < job.directions; ++d) multiply_transposed(left.framed[d], ket.frame[d][0], link[d]);
  }

  void find_energies(const Job& job, const Local<T, N>& local) {
    left.find_energy(job, local.bra);
    right.find_energy(job, local.ket);
  }
};

template <class T, int N>
class Block {
 public:
  // In an overlap, V is a multiple of U.
  void clear(const Job& job, bool is_overlap = false) {
    directions = job.directions;
    for (int d = 0; d < directions; ++d) {
      direct[d].clear(direct_cells[d], directions * S::part, S::part, false, job.is_single);
      exchange[d].clear(exchange_cells[d], kEntries, kEntries, is_overlap, job.is_single);
    }
  }

  // S (l_E l_F + l_EF)
  [[gnu::noinline]] void add_overlap(T overlap, const Sides<T, N>& sides) {
    T scaled[S::most];
    for (int slot = 0; slot < directions * S::part; ++slot) scaled[slot] = overlap * sides.left.overlap[slot];
    add_direct(scaled, sides.right.overlap);
    for (int d = 0; d < directions; ++d) add_exchange(d, overlap * 0.5, sides.link[d], sides.link[d]);
  }

  // S [(l_E l_F + l_EF) e + l_E e_F + e_E l_F + e_EF], but for the potential's curvature.
  // The sides need the energies of `local`; and their pulls, if there are `kinetic` factors.
  [[gnu::noinline]] void add_operator(T overlap, const Local<T, N>& local, const Sides<T, N>& sides,
                                      const double* kinetic) {
    const auto &left = sides.left, &right = sides.right;
    T scaled[S::most];
    for (int slot = 0; slot < directions * S::part; ++slot) scaled[slot] = overlap * left.overlap[slot];
    add_direct(scaled, right.energy);
    for (int slot = 0; slot < directions * S::part; ++slot)
      scaled[slot] = scaled[slot] * local.mean + overlap * left.energy[slot];
    add_direct(scaled, right.overlap);

    for (int d = 0; d < directions; ++d) {
      Matrix<T, N> half, coupling, pulls;
      apply_to_rows(left.own->frame[d][0], local.stress[d], half);
      multiply_transposed(half, right.own->frame[d][0], coupling);
      if (kinetic) multiply_transposed(left.pull[d], right.pull[d][0], pulls);
#pragma GCC unroll 1
      for (int a = 0; a < N; ++a)
        for (int c = 0; c < N; ++c) {
          add_product(coupling[a][c], sides.link[d][a][c], local.mean * 0.25);
          if (kinetic) add_product(coupling[a][c], pulls[a][c], 0.5 * kinetic[d]);
        }
      add_exchange(d, overlap * 2.0, sides.link[d], coupling);
    }
  }

  // S Σ_pairs (∂²V/∂s∂s′)(qᵀ E q)(q′ᵀ F q′)
  [[gnu::noinline]] void add_curvature(const Job& job, const Product<T, N>& product,
                                       const Sides<T, N>& sides) {
    for (int p = 0; p < product.pair_count; ++p) {
      T left[S::most], right[S::most], scaled[S::most];
      sides.left.pair_slopes(job, product, p, left);
      sides.right.pair_slopes(job, product, p, right);
      for (int d = 0; d < directions; ++d) {
        for (int own = 0; own < directions; ++own) {
          const T factor = product.overlap * product.pairs[p].curvature[own][d];
          for (int k = own * S::part; k < (own + 1) * S::part; ++k) scaled[k] = factor * left[k];
        }
        direct[d].add(scaled, right + d * S::part);
      }
    }
  }

  // Completes the sums; `at` is valid from here on.
  [[gnu::noinline]] void finish() {
    for (int d = 0; d < directions; ++d) {
      direct[d].finish();
      exchange[d].finish();
      auto& uv = exchange[d];
#pragma GCC unroll 1
      for (int a = 0; a < N; ++a)
        for (int b = 0; b <= a; ++b)
#pragma GCC unroll 1
          for (int c = 0; c < N; ++c)
            for (int e = 0; e <= c; ++e) {
              const int ac = a * N + c, ae = a * N + e, bc = b * N + c, be = b * N + e;
              add_product(direct[d].at(d * S::part + a * (a + 1) / 2 + b, c * (c + 1) / 2 + e),
                          uv.at(ac, be) + uv.at(be, ac) + uv.at(ae, bc) + uv.at(bc, ae),
                          0.25 * tangent_scale(a, b) * tangent_scale(c, e));
            }
    }
  }

  T at(int left_parameter, int right_parameter) {
    const int column = S::of_parameter(right_parameter);
    return direct[column / S::part].at(S::of_parameter(left_parameter), column % S::part);
  }

 private:
  using S = Slots<N>;
  static constexpr int kEntries = N * N + N % 2;

  int directions;
  OuterSum<T> direct[kMostDirections];    // one for each direction of the right tangent
  OuterSum<T> exchange[kMostDirections];  // U ⊗ V, which gives tr(E U F Vᵀ)
  typename OuterSum<T>::template Storage<S::most, S::part> direct_cells[kMostDirections];
  typename OuterSum<T>::template Storage<kEntries, kEntries> exchange_cells[kMostDirections];

  void add_direct(const T* left, const T* right) {
    for (int d = 0; d < directions; ++d) direct[d].add(left, right + d * S::part);
  }

  [[gnu::noinline]] void add_exchange(int d, T factor, const Matrix<T, N>& u, const Matrix<T, N>& v) {
    T left[kEntries], right[kEntries];
    left[kEntries - 1] = right[kEntries - 1] = T{};
#pragma GCC unroll 1
    for (int a = 0; a < N; ++a)
      for (int c = 0; c < N; ++c) left[a * N + c] = u[a][c], right[a * N + c] = v[a][c] * factor;
    exchange[d].add(left, right);
  }
};

}  // namespace tdecg::TDECG_ISA
