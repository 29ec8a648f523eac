// Small complex matrices, one in each lane.
#pragma once

#include "job.h"
#include "lanes.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

class Matrix {
 public:
  void resize(int size) { size_ = size; }
  int size() const { return size_; }
  Complex& operator()(int row, int column) { return entries_[row * size_ + column]; }
  const Complex& operator()(int row, int column) const { return entries_[row * size_ + column]; }

  template <class Function>
  void fill(int size, Function entry) {
    size_ = size;
    for (int row = 0; row < size; ++row)
      for (int column = 0; column < size; ++column) (*this)(row, column) = entry(row, column);
  }

 private:
  int size_;
  Complex entries_[kMostPairs * kMostPairs];
};

inline Complex product_entry(const Matrix& a, const Matrix& b, int row, int column) {
  Complex sum{};
  for (int k = 0; k < a.size(); ++k) add_product(sum, a(row, k), b(k, column));
  return sum;
}

inline void multiply(Matrix& out, const Matrix& a, const Matrix& b) {
  out.fill(a.size(), [&](int row, int column) { return product_entry(a, b, row, column); });
}

inline Complex trace_of_product(const Matrix& a, const Matrix& b) {
  Complex sum{};
  for (int k = 0; k < a.size(); ++k) sum = sum + product_entry(a, b, k, k);
  return sum;
}

inline void swap_where(Mask mask, Complex& a, Complex& b) {
  const Complex old = a;
  a = choose(mask, b, a), b = choose(mask, old, b);
}

// Gauss and Jordan's, in which each lane has its own pivots. Returns |det|².
inline Scaled invert(Matrix& inverse, const Matrix& matrix) {
  const int size = matrix.size();
  Mask swaps[kMostPairs][kMostPairs];
  Scaled square{Real{}, broadcast(1)};
  inverse.fill(size, matrix);
  for (int k = 0; k < size; ++k) {
    for (int row = k + 1; row < size; ++row) {
      swaps[k][row] = norm(inverse(row, k)) > norm(inverse(k, k));
      for (int c = 0; c < size; ++c) swap_where(swaps[k][row], inverse(k, c), inverse(row, c));
    }
    square.multiply(norm(inverse(k, k)));
    const Complex factor = reciprocal(inverse(k, k));
    inverse(k, k) = {broadcast(1), Real{}};
    for (int c = 0; c < size; ++c) inverse(k, c) = inverse(k, c) * factor;
    for (int row = 0; row < size; ++row) {
      if (row == k) continue;
      const Complex multiple = inverse(row, k) * -1.0f;
      inverse(row, k) = Complex{};
      for (int c = 0; c < size; ++c) add_product(inverse(row, c), multiple, inverse(k, c));
    }
  }
  for (int k = size - 1; k >= 0; --k)
    for (int c = size - 1; c > k; --c)
      for (int row = 0; row < size; ++row)
        swap_where(swaps[k][c], inverse(row, k), inverse(row, c));
  return square;
}

// To a node. It grows as 1/distance², and no factor on a row or a column changes it.
inline Real closeness(const Matrix& inverse, const Matrix& matrix) {
  Real sum{};
  for (int row = 0; row < matrix.size(); ++row)
    for (int c = 0; c < matrix.size(); ++c) sum += norm(inverse(c, row)) * norm(matrix(row, c));
  return sum * (Scalar(1) / matrix.size());
}

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
