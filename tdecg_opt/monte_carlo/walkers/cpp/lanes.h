// Real and complex numbers that fill a vector register. Each lane belongs to another walker.
#pragma once

#include <type_traits>

namespace walkers::TDECG_ISA::TDECG_PRECISION {

using Scalar = TDECG_SCALAR;
using Real = Scalar __attribute__((vector_size(TDECG_LANES * sizeof(double))));
using Mask = decltype(Real{} < Real{});
constexpr int kLanes = sizeof(Real) / sizeof(Scalar);
constexpr bool kIsSingle = std::is_same_v<Scalar, float>;
constexpr int kMantissa = kIsSingle ? 23 : 52;
constexpr Scalar kLog2 = 0.6931471805599453, kLargestExponent = 36;

inline Real broadcast(Scalar x) { return x - Real{}; }

inline Real inverse_root(Real x) {
  Real root;
  for (int lane = 0; lane < kLanes; ++lane)
    root[lane] = kIsSingle ? __builtin_sqrtf(x[lane]) : __builtin_sqrt(x[lane]);
  return 1 / root;
}

// To rounding in single precision, and else to 1e-14. It is constant beyond a limit, where one of
// two numbers is negligible anyway; so products of results stay normal numbers.
inline Real exponential(Real x) {
  constexpr Scalar kLimit = kLargestExponent, kRounding = 1.5 * (1L << kMantissa);
  x = x < -kLimit ? broadcast(-kLimit) : x;
  x = x > kLimit ? broadcast(kLimit) : x;
  const Real shifted = x * (1 / kLog2) + kRounding;  // its last bits hold the power of two
  const Real rest = x - (shifted - kRounding) * kLog2;
  constexpr Scalar kSeries[] = {1,          1,           1. / 2,       1. / 6,
                                1. / 24,    1. / 120,    1. / 720,     1. / 5040,
                                1. / 40320, 1. / 362880, 1. / 3628800, 1. / 39916800};
  constexpr int kDegree = kIsSingle ? 6 : 11;
  Real sum = broadcast(kSeries[kDegree]);
  for (int k = kDegree - 1; k >= 0; --k) sum = sum * rest + kSeries[k];
  return (Real)((Mask)sum + ((Mask)shifted << kMantissa));
}

// exp(exponent) × factor, which holds a product that would overflow.
struct Scaled {
  Real exponent, factor;

  void multiply(Real positive) {
    const Mask twos = ((Mask)positive >> kMantissa) - ((Mask)broadcast(1) >> kMantissa);
    factor *= (Real)((Mask)positive - (twos << kMantissa)) + 0 * positive;  // NaN stays NaN
    exponent += __builtin_convertvector(twos, Real) * kLog2;
  }
};

struct Complex {
  Real re, im;
};

inline Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
inline Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
inline Complex operator*(Complex a, Real b) { return {a.re * b, a.im * b}; }
inline Complex operator*(Complex a, Scalar b) { return {a.re * b, a.im * b}; }
inline Complex operator*(Complex a, Complex b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
inline Complex times_i(Complex a) { return {-a.im, a.re}; }
inline Real norm(Complex a) { return a.re * a.re + a.im * a.im; }
inline Complex reciprocal(Complex a) { return Complex{a.re, -a.im} * (1.0f / norm(a)); }
inline Complex choose(Mask mask, Complex a, Complex b) {
  return {mask ? a.re : b.re, mask ? a.im : b.im};
}

// sum += a b, written so that every product fuses with an addition.
inline void add_product(Real& sum, Real a, Real b) { sum += a * b; }
inline void add_product(Complex& sum, Complex a, Real b) { sum.re += a.re * b, sum.im += a.im * b; }
inline void add_product(Complex& sum, Complex a, Complex b) {
  sum.re = sum.re + a.re * b.re - a.im * b.im;
  sum.im = sum.im + a.re * b.im + a.im * b.re;
}

// Between the lanes and an array that has `stride` numbers for each walker.
inline Real gather(const double* first, long stride) {
  Real x;
  for (int lane = 0; lane < kLanes; ++lane) x[lane] = first[lane * stride];
  return x;
}
template <class Number>
inline void scatter(Real x, Number* first, long stride) {
  for (int lane = 0; lane < kLanes; ++lane) first[lane * stride] = x[lane];
}
template <class Number>
inline void scatter(Complex x, Number* first, long stride) {
  scatter(x.re, first, 2 * stride);
  scatter(x.im, first + 1, 2 * stride);
}

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
