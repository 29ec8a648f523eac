// Real and complex numbers that fill a vector register. Each lane belongs to another walker.
#pragma once

#include <memory>
#include <type_traits>
namespace walkers::TDECG_ISA::TDECG_PRECISION {

using Scalar = TDECG_SCALAR;
using Real = Scalar __attribute__((vector_size(TDECG_LANES * sizeof(double))));
using Mask = decltype(Real{} < Real{});
constexpr int kLanes = sizeof(Real) / sizeof(Scalar);
constexpr bool kIsSingle = std::is_same_v<Scalar, float>;
constexpr int kMantissa = kIsSingle ? 23 : 52;
constexpr Scalar kLog2 = 0.6931471805599453, kLargestExponent = 36;

template <class Item>
std::unique_ptr<Item[]> allocate(long count) {
  return std::unique_ptr<Item[]>(new Item[count]);
}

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
inline Complex operator-(Complex a) { return {-a.re, -a.im}; }

// A ground state is real, which halves the work. So all else takes a `Number` of either kind.
template <class Number>
constexpr bool kIsComplex = std::is_same_v<Number, Complex>;

template <class Number>
inline Number number(Real re, Real im = Real{}) {
  if constexpr (kIsComplex<Number>) return {re, im};
  else return re;
}
inline Real real_part(Real a) { return a; }
inline Real real_part(Complex a) { return a.re; }
inline Real imaginary_part(Real) { return Real{}; }
inline Real imaginary_part(Complex a) { return a.im; }
// −i a in real time, and −a in imaginary time
inline Real turned(Real a) { return -a; }
inline Complex turned(Complex a) { return {a.im, -a.re}; }
inline Real norm(Real a) { return a * a; }
inline Real norm(Complex a) { return a.re * a.re + a.im * a.im; }
inline Real reciprocal(Real a) { return 1 / a; }
inline Complex reciprocal(Complex a) { return Complex{a.re, -a.im} * (1.0f / norm(a)); }
inline Real choose(Mask mask, Real a, Real b) { return mask ? a : b; }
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
inline void scatter(Real x, double* first, long stride) {
  for (int lane = 0; lane < kLanes; ++lane) first[lane * stride] = x[lane];
}
// Here `index` and `stride` count whole numbers of either kind.
inline void scatter(Real x, double* array, long index, long stride) {
  scatter(x, array + index, stride);
}
inline void scatter(Complex x, double* array, long index, long stride) {
  scatter(x.re, array + 2 * index, 2 * stride);
  scatter(x.im, array + 2 * index + 1, 2 * stride);
}

// Between the lanes and neighbours in an array of single precision.
using Floats = float __attribute__((vector_size(kLanes * sizeof(float)), aligned(4), may_alias));
inline Real load(const float* first) { return __builtin_convertvector(*(Floats*)first, Real); }
inline void store(Real x, float* first) { *(Floats*)first = __builtin_convertvector(x, Floats); }

// The imaginary parts lie a `plane` behind the real ones.
template <class Number>
inline Number load(const float* first, long plane) {
  return number<Number>(load(first), kIsComplex<Number> ? load(first + plane) : Real{});
}
template <class Number>
inline void store(Number x, float* first, long plane) {
  store(real_part(x), first);
  if constexpr (kIsComplex<Number>) store(x.im, first + plane);
}

inline Scalar total(Real x) {
  Scalar sum = 0;
  for (int lane = 0; lane < kLanes; ++lane) sum += x[lane];
  return sum;
}

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
