// A jet is a number with its rate of change in time, its Laplacian, and its slopes in two
// coordinates. Each function here is also defined for a `Pack` of plain numbers, so one ansatz
// serves both.
#pragma once

#include "pack.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

template <class Number>
struct JetOf {
  Number value, rate, laplacian, gradient[2];
};
using Jet = JetOf<Real>;

inline const Pack& value_of(const Pack& a) { return a; }
inline Real value_of(const Jet& a) { return a.value; }

inline Real dot(const Real* a, const Real* b) { return a[0] * b[0] + a[1] * b[1]; }

inline void set_constant(Pack& out, Scalar x) { out = Pack{} + x; }
inline void set_constant(Jet& out, Scalar x) { out = Jet{broadcast(x)}; }

// x a + y b
inline Pack combined(Scalar x, const Pack& a, Scalar y, const Pack& b) { return a * x + b * y; }
inline Jet combined(Scalar x, const Jet& a, Scalar y, const Jet& b) {
  return {x * a.value + y * b.value,
          x * a.rate + y * b.rate,
          x * a.laplacian + y * b.laplacian,
          {x * a.gradient[0] + y * b.gradient[0], x * a.gradient[1] + y * b.gradient[1]}};
}

// a b, where ∇a·∇b over all coordinates is `crossed`
inline Jet product(const Jet& a, const Jet& b, Real crossed) {
  const Real x = a.value, y = b.value;
  return {x * y,
          x * b.rate + y * a.rate,
          x * b.laplacian + y * a.laplacian + 2.0f * crossed,
          {x * b.gradient[0] + y * a.gradient[0], x * b.gradient[1] + y * a.gradient[1]}};
}

// a b, where that is `metric` times the product of their two slopes
inline Pack product(const Pack& a, const Pack& b, Scalar = 1) { return a * b; }
inline Jet product(const Jet& a, const Jet& b, Scalar metric = 1) {
  return product(a, b, metric * dot(a.gradient, b.gradient));
}

// f(a), from f and its first two derivatives at a, and from |∇a|²
inline Jet composed(const Jet& a, Real f, Real first, Real second, Real square) {
  return {f,
          first * a.rate,
          first * a.laplacian + second * square,
          {first * a.gradient[0], first * a.gradient[1]}};
}

inline Jet exponential(const Jet& a) {
  const Real value = exponential(a.value);
  return composed(a, value, value, value, dot(a.gradient, a.gradient));
}

// sum += factor × a. A real state is at rest, and has no rate.
template <class Number>
inline void add_product(JetOf<Number>& sum, Number factor, const Jet& a) {
  add_product(sum.value, factor, a.value);
  if constexpr (kIsComplex<Number>) add_product(sum.rate, factor, a.rate);
  add_product(sum.laplacian, factor, a.laplacian);
  for (int axis = 0; axis < 2; ++axis) add_product(sum.gradient[axis], factor, a.gradient[axis]);
}

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
