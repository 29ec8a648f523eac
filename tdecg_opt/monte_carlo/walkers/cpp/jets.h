// A jet is a number with its gradient, its Laplacian and its rate of change in time.
// Each function here is also defined for a `Pack` of plain numbers, so one ansatz serves both.
#pragma once

#include "pack.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

template <int kSize, class Number = Real>
struct Jet {
  Number value, rate, laplacian, gradient[kSize];
};

// A function of the separation of two atoms, with its derivatives in that separation.
using PairJet = Jet<2>;

inline const Pack& value_of(const Pack& a) { return a; }
template <int kSize>
inline Real value_of(const Jet<kSize>& a) {
  return a.value;
}

inline void set_constant(Pack& out, Scalar x) { out = Pack{} + x; }
template <int kSize>
inline void set_constant(Jet<kSize>& out, Scalar x) {
  out.value = broadcast(x), out.rate = out.laplacian = Real{};
  for (Real& slope : out.gradient) slope = Real{};
}

// out = x a + y b
inline void combine(Pack& out, Scalar x, const Pack& a, Scalar y, const Pack& b) {
  out = a * x + b * y;
}
template <int kSize>
inline void combine(Jet<kSize>& out, Scalar x, const Jet<kSize>& a, Scalar y, const Jet<kSize>& b) {
  out.value = x * a.value + y * b.value;
  out.rate = x * a.rate + y * b.rate;
  out.laplacian = x * a.laplacian + y * b.laplacian;
  for (int c = 0; c < kSize; ++c) out.gradient[c] = x * a.gradient[c] + y * b.gradient[c];
}

// out = a b, or else out += a b
template <bool kAdds = false>
inline void multiply(Pack& out, const Pack& a, const Pack& b) {
  out = kAdds ? out + a * b : a * b;
}
template <bool kAdds = false, int kSize>
inline void multiply(Jet<kSize>& out, const Jet<kSize>& a, const Jet<kSize>& b) {
  const Real x = a.value, y = b.value;
  const auto start = [](const Real& old, Real term) { return kAdds ? old + term : term; };
  Real crossed[2] = {};
  for (int c = 0; c < kSize; c += 2)
    for (int axis = 0; axis < 2; ++axis) {
      const Real of_a = a.gradient[c + axis], of_b = b.gradient[c + axis];
      crossed[axis] += of_a * of_b;
      out.gradient[c + axis] = start(out.gradient[c + axis], x * of_b) + y * of_a;
    }
  out.laplacian =
      start(out.laplacian, x * b.laplacian) + y * a.laplacian + 2.0f * (crossed[0] + crossed[1]);
  out.rate = start(out.rate, x * b.rate) + y * a.rate;
  out.value = start(out.value, x * y);
}

// out = f(a), from f and its first two derivatives at a
inline void compose(Pack& out, const Pack&, const Pack& f, const Pack&, const Pack&) { out = f; }
template <int kSize>
inline void compose(Jet<kSize>& out, const Jet<kSize>& a, Real f, Real first, Real second) {
  Real square{};
  for (int c = 0; c < kSize; ++c) {
    square += a.gradient[c] * a.gradient[c];
    out.gradient[c] = first * a.gradient[c];
  }
  out.laplacian = first * a.laplacian + second * square;
  out.rate = first * a.rate;
  out.value = f;
}

// out += factor × a function of the separation of the atoms `from` and `to`
inline void add_pair(Pack& out, Scalar factor, const Pack& pair, int, int) {
  out = out + pair * factor;
}
template <int kSize>
inline void add_pair(Jet<kSize>& out, Scalar factor, const PairJet& pair, int from, int to) {
  out.value += factor * pair.value;
  out.rate += factor * pair.rate;
  out.laplacian += 2 * factor * pair.laplacian;
  for (int axis = 0; axis < 2; ++axis) {
    out.gradient[2 * from + axis] += factor * pair.gradient[axis];
    out.gradient[2 * to + axis] -= factor * pair.gradient[axis];
  }
}

// sum += factor × a
template <int kSize>
inline void add_product(Jet<kSize, Complex>& sum, Complex factor, const Jet<kSize>& a) {
  add_product(sum.value, factor, a.value);
  add_product(sum.rate, factor, a.rate);
  add_product(sum.laplacian, factor, a.laplacian);
  for (int c = 0; c < kSize; ++c) add_product(sum.gradient[c], factor, a.gradient[c]);
}

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
