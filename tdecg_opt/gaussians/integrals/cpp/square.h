// The local value of the squared operator, for the residual of the Schrödinger equation.
#pragma once

#include "product.h"

namespace tdecg::TDECG_ISA {

// On a Gaussian, the kinetic and trap terms act as a constant plus xᵀ Q x / 2. This is Q.
template <class T, int N>
[[gnu::noinline]] Matrix<T, N> quadratic_form(const Operator& op, int d, const Matrix<T, N>& shape) {
  Matrix<T, N> form;
  multiply_to_symmetric(shape, shape[0], form);
#pragma GCC unroll 1
  for (int r = 0; r < N; ++r)
    for (int c = 0; c < N; ++c) form[r][c] = form[r][c] * -op.kinetic[d] + (r == c ? op.trap[d] : 0.0);
  return form;
}

// The covariance of the two quadratic forms with each other and with the potential.
template <class T, int N>
inline T quadratic_covariance(const Job& job, const Product<T, N>& product,
                              const Gaussian<T, N>& bra, const Gaussian<T, N>& ket) {
  T sum{};
  for (int d = 0; d < job.directions; ++d) {
    const auto left = quadratic_form(job.op, d, bra.shape[d]);
    const auto right = quadratic_form(job.op, d, ket.shape[d]);
    Matrix<T, N> left_w, w_right;
    multiply_transposed(left, product.covariance[d][0], left_w);
    multiply_transposed(product.covariance[d], right[0], w_right);
    add_product(sum, contract(left_w, w_right), 0.5);
    for (int p = 0; p < product.pair_count; ++p) {
      const auto& q = product.response[d][p];
      T form{};
#pragma GCC unroll 1
      for (int r = 0; r < N; ++r) add_product(form, q[r], dot(q, left[r]) + dot(q, right[r]));
      add_product(sum, form, product.pairs[p].slope[d]);
    }
  }
  return sum;
}

// ⟨V_p V_o⟩: one term narrows the Gaussian, and the other is averaged over what is left.
template <class T>
[[gnu::noinline]] T potential_product(const Job& job, const T* first_variance,
                                      const T* second_variance, const T* shared) {
  const Operator& op = job.op;
  T sum{};
  for (int first = 0; first < op.terms; ++first) {
    T widening[kMostDirections] = {}, narrowed[kMostDirections], inner{};
    for (int d = 0; d < job.directions; ++d) {
      widening[d] = first_variance[d] * op.exponents[first] + 1.0;
      narrowed[d] =
          second_variance[d] - shared[d] * shared[d] * reciprocal(widening[d]) * op.exponents[first];
    }
    for (int second = 0; second < op.terms; ++second) {
      T again[kMostDirections] = {};
      for (int d = 0; d < job.directions; ++d) again[d] = narrowed[d] * op.exponents[second] + 1.0;
      add_product(inner, inverse_roots(again, job.directions), op.strengths[second]);
    }
    add_product(sum, inner, inverse_roots(widening, job.directions) * op.strengths[first]);
  }
  return sum;
}

template <class T, int N>
inline T local_square(const Job& job, const Product<T, N>& product, const Gaussian<T, N>& bra,
                      const Gaussian<T, N>& ket) {
  T sum = product.quadratic_energy * (product.energy * 2.0 - product.quadratic_energy) +
          quadratic_covariance(job, product, bra, ket);
  for (int p = 0; p < product.pair_count; ++p)
    for (int o = 0; o <= p; ++o) {
      T shared[kMostDirections];
      for (int d = 0; d < job.directions; ++d) shared[d] = dot(product.response[d][p], job.separations + o * N);
      const T both = potential_product(job, product.pairs[p].variance, product.pairs[o].variance, shared);
      add_product(sum, both, o == p ? 1.0 : 2.0);
    }
  return sum;
}

}  // namespace tdecg::TDECG_ISA
