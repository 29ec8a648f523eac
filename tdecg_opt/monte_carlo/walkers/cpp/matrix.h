// Small matrices, one in each lane.
#pragma once

#include <cmath>

#include "job.h"
#include "lanes.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

template <class Number>
class Matrix {
 public:
  explicit Matrix(int size) : size_(size), entries_(allocate<Number>(size * size)) {}
  int size() const { return size_; }
  Number& operator()(int row, int column) { return entries_[row * size_ + column]; }
  const Number& operator()(int row, int column) const { return entries_[row * size_ + column]; }

  template <class Function>
  void fill(const Function& entry) {
    for (int row = 0; row < size_; ++row)
      for (int column = 0; column < size_; ++column) (*this)(row, column) = entry(row, column);
  }

 private:
  int size_;
  std::unique_ptr<Number[]> entries_;
};

// In two sums, so that neither waits for the other.
template <class Number>
inline Number product_entry(const Matrix<Number>& a, const Matrix<Number>& b, int row, int column) {
  Number even{}, odd{};
  int k = 0;
  for (; k + 1 < a.size(); k += 2) {
    add_product(even, a(row, k), b(k, column));
    add_product(odd, a(row, k + 1), b(k + 1, column));
  }
  if (k < a.size()) add_product(even, a(row, k), b(k, column));
  return even + odd;
}

template <class Number>
inline void multiply(Matrix<Number>& out, const Matrix<Number>& a, const Matrix<Number>& b) {
  out.fill([&](int row, int column) { return product_entry(a, b, row, column); });
}

template <class Number>
inline Number trace_of_product(const Matrix<Number>& a, const Matrix<Number>& b) {
  Number sum{};
  for (int k = 0; k < a.size(); ++k) sum = sum + product_entry(a, b, k, k);
  return sum;
}

template <class Number>
inline void swap_where(Mask mask, Number& a, Number& b) {
  const Number old = a;
  a = choose(mask, b, a), b = choose(mask, old, b);
}

template <class Number>
struct Determinant {
  Scaled square;  // of its modulus
  Number phase;

  // ln Ψ, with this Jastrow factor, as complex numbers in an array.
  void write_logarithm(Number jastrow, double* first) const {
    for (int lane = 0; lane < kLanes; ++lane) {
      const Scalar re = real_part(phase)[lane], im = imaginary_part(phase)[lane];
      const double angle = kIsComplex<Number> ? std::atan2(im, re) : re < 0 ? M_PI : 0;
      const double size = square.exponent[lane] + std::log(square.factor[lane]);
      first[2 * lane] = real_part(jastrow)[lane] + size / 2;
      first[2 * lane + 1] = imaginary_part(jastrow)[lane] + angle;
    }
  }
};

// Gauss and Jordan's, in which each lane has its own pivots.
template <class Number>
inline Determinant<Number> invert(Matrix<Number>& inverse, const Matrix<Number>& matrix) {
  const int size = matrix.size();
  const Number one = number<Number>(broadcast(1));
  Mask swaps[kMostOfOneSpin][kMostOfOneSpin];
  Determinant<Number> found{{Real{}, broadcast(1)}, one};
  inverse.fill(matrix);
  for (int k = 0; k < size; ++k) {
    for (int row = k + 1; row < size; ++row) {
      swaps[k][row] = norm(inverse(row, k)) > norm(inverse(k, k));
      for (int c = 0; c < size; ++c) swap_where(swaps[k][row], inverse(k, c), inverse(row, c));
      found.phase = choose(swaps[k][row], -found.phase, found.phase);
    }
    found.square.multiply(norm(inverse(k, k)));
    found.phase = found.phase * (inverse(k, k) * inverse_root(norm(inverse(k, k))));
    const Number factor = reciprocal(inverse(k, k));
    inverse(k, k) = one;
    for (int c = 0; c < size; ++c) inverse(k, c) = inverse(k, c) * factor;
    for (int row = 0; row < size; ++row) {
      if (row == k) continue;
      const Number multiple = -inverse(row, k);
      inverse(row, k) = Number{};
      for (int c = 0; c < size; ++c) add_product(inverse(row, c), multiple, inverse(k, c));
    }
  }
  for (int k = size - 1; k >= 0; --k)
    for (int c = size - 1; c > k; --c)
      for (int row = 0; row < size; ++row)
        swap_where(swaps[k][c], inverse(row, k), inverse(row, c));
  return found;
}

// To a node. It grows as 1/distance².
template <class Number>
inline Real closeness(const Matrix<Number>& inverse, const Matrix<Number>& matrix, Scalar floor) {
  Real sum{};
  for (int row = 0; row < matrix.size(); ++row)
    for (int c = 0; c < matrix.size(); ++c)
      sum += norm(inverse(c, row)) * (norm(matrix(row, c)) + floor);
  return sum * (Scalar(1) / matrix.size());
}

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
