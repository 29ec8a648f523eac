// The local value of the squared operator, for the residual of the Schrödinger equation.
#pragma once

#include "product.h"

namespace tdecg::TDECG_ISA {

// On a Gaussian, the kinetic and trap terms act as a constant plus xᵀ Q x / 2. This is Q.
template <class T, int N>
inline Matrix<T, N> quadratic_form(const Operator& op, int d, const Matrix<T, N>& shape) {
  Matrix<T, N> form;
  for (int r = 0; r < N; ++r)
    for (int c = 0; c < N; ++c)
      form[r][c] = dot(shape.rows[r], shape[c]) * -op.kinetic[d] + (r == c ? op.trap[d] : 0.0);
  return form;
}

// The covariance of the two quadratic forms with each other and with the potential.
template <class T, int N>
inline T quadratic_covariance(const Operator& op, const Product<T, N>& product,
                              const Gaussian<T, N>& bra, const Gaussian<T, N>& ket) {
  T sum{};
  for (int d = 0; d < 2; ++d) {
    const auto left = quadratic_form(op, d, bra.shape[d]);
    const auto right = quadratic_form(op, d, ket.shape[d]);
    Matrix<T, N> left_w, w_right;
    multiply_transposed(left, product.covariance[d][0], left_w);
    multiply_transposed(product.covariance[d], right[0], w_right);
    add_product(sum, contract(left_w, w_right), 0.5);
    for (int p = 0; p < kPairs<N>; ++p) {
      const auto& q = product.response[d][p];
      T form{};
      for (int r = 0; r < N; ++r) add_product(form, q[r], dot(q, left[r]) + dot(q, right[r]));
      add_product(sum, form, product.pairs[p].slope[d]);
    }
  }
  return sum;
}

// ⟨V_p V_o⟩: one term narrows the Gaussian, and the other is averaged over what is left.
template <class T, int N>
inline T potential_product(const Job& job, const Product<T, N>& product, int p, int o) {
  const Operator& op = job.op;
  T shared[2], sum{};
  for (int d = 0; d < 2; ++d) shared[d] = dot(product.response[d][p], job.separations + o * N);
  for (int first = 0; first < op.terms; ++first) {
    T widening[2], narrowed[2], inner{};
    for (int d = 0; d < 2; ++d) {
      widening[d] = product.pairs[p].variance[d] * op.exponents[first] + 1.0;
      narrowed[d] = product.pairs[o].variance[d] -
                    shared[d] * shared[d] * reciprocal(widening[d]) * op.exponents[first];
    }
    for (int second = 0; second < op.terms; ++second) {
      const double beta = op.exponents[second];
      const T factor = inverse_root((narrowed[0] * beta + 1.0) * (narrowed[1] * beta + 1.0));
      add_product(inner, factor, op.strengths[second]);
    }
    add_product(sum, inner, inverse_root(widening[0] * widening[1]) * op.strengths[first]);
  }
  return sum;
}

template <class T, int N>
inline T local_square(const Job& job, const Product<T, N>& product, const Gaussian<T, N>& bra,
                      const Gaussian<T, N>& ket) {
  T sum = product.quadratic_energy * (product.energy * 2.0 - product.quadratic_energy) +
          quadratic_covariance(job.op, product, bra, ket);
  for (int p = 0; p < kPairs<N>; ++p)
    for (int o = 0; o <= p; ++o)
      add_product(sum, potential_product(job, product, p, o), o == p ? 1.0 : 2.0);
  return sum;
}

}  // namespace tdecg::TDECG_ISA
