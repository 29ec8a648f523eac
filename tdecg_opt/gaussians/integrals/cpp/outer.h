// Sums of outer products, which is where most of the time goes.
#pragma once

#include <type_traits>

#include "lanes.h"

namespace tdecg::TDECG_ISA {

// In single precision a register holds two terms of the sum, one in each half.
using Singles = float __attribute__((vector_size(sizeof(Real))));
using Half = float __attribute__((vector_size(sizeof(Real) / 2), may_alias));

inline void set_half(Singles& both, int half, Real x) {
  reinterpret_cast<Half*>(&both)[half] = __builtin_convertvector(x, Half);
}
inline void set_half(ComplexOf<Singles>& both, int half, Complex x) {
  set_half(both.re, half, x.re), set_half(both.im, half, x.im);
}
inline Real add_halves(const Singles& both) {
  const Half* halves = reinterpret_cast<const Half*>(&both);
  return __builtin_convertvector(halves[0], Real) + __builtin_convertvector(halves[1], Real);
}
inline Complex add_halves(const ComplexOf<Singles>& both) {
  return {add_halves(both.re), add_halves(both.im)};
}

template <class T>
union Cell {
  T wide;
  std::conditional_t<std::is_same_v<T, Real>, Singles, ComplexOf<Singles>> narrow;
};

// Σ left ⊗ right. Terms wait in a queue, so that a tile of the sum stays in registers while many are
// added. Its code does not depend on the size, so it is compiled once; `Storage` gives it memory.
template <class T>
class OuterSum {
 public:
  static constexpr int kQueue = 8;

  template <int Rows, int Columns>
  using Storage = Cell<T>[Rows * Columns + (Rows + Columns) * kQueue];

  // `rows` and `columns` are even. Of a symmetric sum, only the lower tiles are summed.
  void clear(Cell<T>* storage, int the_rows, int the_columns, bool symmetric, bool single) {
    rows = the_rows, columns = the_columns, is_symmetric = symmetric, is_single = single;
    lefts = storage, rights = lefts + rows * kQueue, sum = rights + columns * kQueue;
    waiting = 0;
    is_empty = true;
  }

  [[gnu::noinline]] void add(const T* left, const T* right) {
    if (waiting == kQueue << is_single) flush();
    enqueue(left, rows, lefts), enqueue(right, columns, rights);
    ++waiting;
  }

  // Completes the sum; `at` is valid from here on.
  [[gnu::noinline]] void finish() {
    if (is_single && waiting % 2) {
      for (int k = 0; k < rows + columns; ++k) set_half(lefts[k * kQueue + waiting / 2].narrow, 1, T{});
      ++waiting;
    }
    flush();
    for (int r = 0; is_single && r < rows; ++r)
      for (int c = 0; c < (is_symmetric ? r + 1 : columns); ++c)
        sum[r * columns + c].wide = add_halves(sum[r * columns + c].narrow);
  }

  T& at(int r, int c) { return sum[is_symmetric && c > r ? c * columns + r : r * columns + c].wide; }

 private:
  static constexpr int kTallestTile = kLanes == 8 || std::is_same_v<T, Real> ? 4 : 2;

  Cell<T>*lefts, *rights, *sum;
  int rows, columns, waiting;
  bool is_symmetric, is_single, is_empty;

  void enqueue(const T* values, int count, Cell<T>* queue) const {
    const int place = waiting >> is_single, half = waiting % 2;
    if (is_single)
      for (int k = 0; k < count; ++k) set_half(queue[k * kQueue + place].narrow, half, values[k]);
    else
      for (int k = 0; k < count; ++k) queue[k * kQueue + place].wide = values[k];
  }

  void flush() {
    is_single ? add_tiles(&Cell<T>::narrow, waiting / 2) : add_tiles(&Cell<T>::wide, waiting);
    waiting = 0;
    is_empty = false;
  }

  template <class V>
  void add_tiles(V Cell<T>::*view, int terms) {
    int r = 0;
    for (; r + kTallestTile <= rows; r += kTallestTile) add_band<kTallestTile>(view, r, terms);
    if (r < rows) add_band<2>(view, r, terms);
  }

  template <int Height, class V>
  void add_band(V Cell<T>::*view, int top, int terms) {
    const int width = columns, end = is_symmetric ? top + Height : width;
    const bool is_new = is_empty;
    const Cell<T>*left = lefts + top * kQueue, *right = rights;
    Cell<T>* corner = sum + top * width;
    for (int c = 0; c < end; c += 2, right += 2 * kQueue, corner += 2) {
      V tile[Height][2];
#pragma GCC unroll 8
      for (int k = 0; k < 2 * Height; ++k) tile[k / 2][k % 2] = is_new ? V{} : corner[k / 2 * width + k % 2].*view;
#pragma GCC unroll 1
      for (int term = 0; term < terms; ++term)
#pragma GCC unroll 8
        for (int k = 0; k < 2 * Height; ++k)
          add_product(tile[k / 2][k % 2], left[k / 2 * kQueue + term].*view, right[k % 2 * kQueue + term].*view);
#pragma GCC unroll 8
      for (int k = 0; k < 2 * Height; ++k) corner[k / 2 * width + k % 2].*view = tile[k / 2][k % 2];
    }
  }
};

}  // namespace tdecg::TDECG_ISA
