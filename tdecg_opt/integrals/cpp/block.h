// Second derivatives. Each is a sum of outer products, which is where most of the time goes.
#pragma once

#include "side.h"

namespace tdecg::TDECG_ISA {

// Σ left ⊗ right. Terms wait in a queue, so that a 2 × 2 tile of the sum stays in registers while
// many are added. Rows and Columns are even.
template <class T, int Rows, int Columns>
struct OuterSum {
  static constexpr int kQueue = 12;
  struct Term {
    T left[Rows], right[Columns];
  };
  T sum[Rows][Columns];
  Term queue[kQueue];
  int waiting;
  bool is_empty;
  bool is_symmetric;  // then only the tiles on and below the diagonal are summed

  void clear(bool symmetric) {
    is_symmetric = symmetric;
    waiting = 0;
    is_empty = true;
  }

  Term& next() {
    if (waiting == kQueue) flush();
    return queue[waiting++];
  }

  void flush() {
    for (int r = 0; r < Rows; r += 2)
      for (int c = 0; c < (is_symmetric ? r + 2 : Columns); c += 2) add_tile(r, c);
    waiting = 0;
    is_empty = false;
  }

  const T& at(int r, int c) const { return is_symmetric && c > r ? sum[c][r] : sum[r][c]; }

  void add_tile(int r, int c) {
    T s00{}, s01{}, s10{}, s11{};
    if (!is_empty) s00 = sum[r][c], s01 = sum[r][c + 1], s10 = sum[r + 1][c], s11 = sum[r + 1][c + 1];
    for (const Term* term = queue; term < queue + waiting; ++term) {
      add_product(s00, term->left[r], term->right[c]);
      add_product(s10, term->left[r + 1], term->right[c]);
      add_product(s01, term->left[r], term->right[c + 1]);
      add_product(s11, term->left[r + 1], term->right[c + 1]);
    }
    sum[r][c] = s00, sum[r][c + 1] = s01, sum[r + 1][c] = s10, sum[r + 1][c + 1] = s11;
  }
};

// The second derivatives of one matrix element, summed over permutations.
template <class T, int N>
struct Block {
  using S = Slots<N>;
  static constexpr int kEntries = N * N + 1;  // N is odd
  OuterSum<T, 2 * S::half, S::half> direct[2];  // one for each direction of the right tangent
  OuterSum<T, kEntries, kEntries> exchange[2];  // U ⊗ V, which gives tr(E U F Vᵀ)

  // In an overlap, V is a multiple of U.
  void clear(bool is_overlap = false) {
    for (int d = 0; d < 2; ++d) direct[d].clear(false), exchange[d].clear(is_overlap);
  }

  // S (l_E l_F + l_EF)
  void add_overlap(T overlap, const Side<T, N>& left, const Side<T, N>& right) {
    T scaled[2 * S::half];
    for (int slot = 0; slot < 2 * S::half; ++slot) scaled[slot] = overlap * left.overlap[slot];
    add_direct(scaled, right.overlap);
    for (int d = 0; d < 2; ++d) {
      auto& term = start_exchange(d, left, right);
      for (int k = 0; k < N * N; ++k) term.right[k] = term.left[k] * (overlap * 0.5);
    }
  }

  // S [(l_E l_F + l_EF) e + l_E e_F + e_E l_F + e_EF]
  void add_energy(const Operator& op, const Product<T, N>& product, const Forms<T, N>& stress,
                  const Side<T, N>& left, const Side<T, N>& right) {
    const T overlap = product.overlap;
    add_first_order(overlap, product.energy, left, left.energy, right, right.energy);
    for (int p = 0; p < kPairs<N>; ++p) add_pair(product.pairs[p], p, overlap, left, right);

    for (int d = 0; d < 2; ++d) {
      auto& term = start_exchange(d, left, right);
      Matrix<T, N> stressed;  // F Z
      apply_to_rows(left.own->frame[d][0], stress[d], stressed);
      for (int a = 0; a < N; ++a)
        for (int c = 0; c < N; ++c) {
          T sum = dot(stressed.rows[a], right.own->frame[d][c]) * 2.0;
          add_product(sum, dot(left.pull[d].rows[a], right.pull[d][c]), op.kinetic[d]);
          add_product(sum, term.left[a * N + c], product.energy * 0.5);
          term.right[a * N + c] = sum * overlap;
        }
    }
  }

  // The same for the operator Σ_d xᵀ Q x/2, for which e = tr(Q W)/2 and Z = W Q W/2.
  void add_moment(const Forms<T, N>& forms, const Product<T, N>& product, const Side<T, N>& left,
                  const Side<T, N>& right) {
    Forms<T, N> left_q, right_q;  // F W Q
    T mean{}, left_slopes[2 * S::half], right_slopes[2 * S::half];
    for (int d = 0; d < 2; ++d) {
      add_product(mean, contract(forms[d], product.covariance[d]), 0.5);
      left.moment_slopes(d, forms[d], left_q[d], left_slopes + d * S::half);
      right.moment_slopes(d, forms[d], right_q[d], right_slopes + d * S::half);
    }
    add_first_order(product.overlap, mean, left, left_slopes, right, right_slopes);
    for (int d = 0; d < 2; ++d) {
      auto& term = start_exchange(d, left, right);
      for (int a = 0; a < N; ++a)
        for (int c = 0; c < N; ++c) {
          T sum = dot(left_q[d].rows[a], right.framed[d][c]);
          add_product(sum, term.left[a * N + c], mean * 0.5);
          term.right[a * N + c] = sum * product.overlap;
        }
    }
  }

  // Completes the sums; `at` is valid from here on.
  void finish() {
    for (int d = 0; d < 2; ++d) {
      direct[d].flush();
      exchange[d].flush();
      const auto& uv = exchange[d];
      for (int a = 0, row = d * S::half; a < N; ++a)
        for (int b = 0; b <= a; ++b, ++row)
          for (int c = 0, column = 0; c < N; ++c)
            for (int e = 0; e <= c; ++e, ++column) {
              const int ac = a * N + c, ae = a * N + e, bc = b * N + c, be = b * N + e;
              add_product(direct[d].sum[row][column],
                          uv.at(ac, be) + uv.at(be, ac) + uv.at(ae, bc) + uv.at(bc, ae),
                          0.25 * tangent_scale(a, b) * tangent_scale(c, e));
            }
    }
  }

  T& at(int left_parameter, int right_parameter) {
    const int column = S::of_parameter(right_parameter);
    return direct[column / S::half].sum[S::of_parameter(left_parameter)][column % S::half];
  }

 private:
  void add_direct(const T* left, const T* right) {
    for (int d = 0; d < 2; ++d) {
      auto& term = direct[d].next();
      for (int slot = 0; slot < 2 * S::half; ++slot) term.left[slot] = left[slot];
      for (int slot = 0; slot < S::half; ++slot) term.right[slot] = right[d * S::half + slot];
    }
  }

  // S (l_E l_F e + l_E e_F + e_E l_F)
  void add_first_order(T overlap, T mean, const Side<T, N>& left, const T* left_slopes,
                       const Side<T, N>& right, const T* right_slopes) {
    T scaled[2 * S::half];
    for (int slot = 0; slot < 2 * S::half; ++slot) scaled[slot] = overlap * left.overlap[slot];
    add_direct(scaled, right_slopes);
    for (int slot = 0; slot < 2 * S::half; ++slot)
      scaled[slot] = scaled[slot] * mean + overlap * left_slopes[slot];
    add_direct(scaled, right.overlap);
  }

  // S (∂²V/∂s∂s′)(qᵀ E q)(q′ᵀ F q′)
  void add_pair(const PairPotential<T>& pair, int p, T overlap, const Side<T, N>& left,
                const Side<T, N>& right) {
    T slopes[2][S::half];
    for (int d = 0; d < 2; ++d) left.pair_slopes(d, p, slopes[d]);
    for (int d = 0; d < 2; ++d) {
      auto& term = direct[d].next();
      right.pair_slopes(d, p, term.right);
      for (int own = 0; own < 2; ++own) {
        const T factor = overlap * pair.curvature[own][d];
        for (int k = 0; k < S::half; ++k) term.left[own * S::half + k] = factor * slopes[own][k];
      }
    }
  }

  // A new exchange term with U = F W F′ᵀ on its left.
  auto& start_exchange(int d, const Side<T, N>& left, const Side<T, N>& right) {
    auto& term = exchange[d].next();
    for (int a = 0; a < N; ++a)
      for (int c = 0; c < N; ++c)
        term.left[a * N + c] = dot(left.framed[d].rows[a], right.own->frame[d][c]);
    term.left[N * N] = term.right[N * N] = T{};
    return term;
  }
};

}  // namespace tdecg::TDECG_ISA
