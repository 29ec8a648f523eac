// Real and complex numbers that fill a vector register. Each lane belongs to another pair.
#pragma once

namespace tdecg::TDECG_ISA {

constexpr int kLanes = TDECG_LANES;
using Real = double __attribute__((vector_size(kLanes * sizeof(double))));

template <class Vector>
struct ComplexOf {
  Vector re, im;
};
using Complex = ComplexOf<Real>;

inline Real broadcast(double x) { return x - Real{}; }

inline Complex operator-(Complex a) { return {-a.re, -a.im}; }
inline Complex operator+(Complex a, Complex b) { return {a.re + b.re, a.im + b.im}; }
inline Complex operator-(Complex a, Complex b) { return {a.re - b.re, a.im - b.im}; }
inline Complex operator+(Complex a, double b) { return {a.re + b, a.im}; }
inline Complex operator*(Complex a, double b) { return {a.re * b, a.im * b}; }
inline Complex operator*(Complex a, Real b) { return {a.re * b, a.im * b}; }
inline Complex operator*(Complex a, Complex b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// sum += a b, written so that every product fuses with an addition.
template <class Vector, class Factor>
inline void add_product(Vector& sum, Vector a, Factor b) { sum += a * b; }
inline void add_product(Complex& sum, Complex a, Real b) { sum.re += a.re * b, sum.im += a.im * b; }
inline void add_product(Complex& sum, Complex a, double b) { add_product(sum, a, broadcast(b)); }
template <class Vector>
inline void add_product(ComplexOf<Vector>& sum, ComplexOf<Vector> a, ComplexOf<Vector> b) {
  sum.re = sum.re + a.re * b.re - a.im * b.im;
  sum.im = sum.im + a.re * b.im + a.im * b.re;
}

inline Real conj(Real a) { return a; }
inline Complex conj(Complex a) { return {a.re, -a.im}; }
inline Complex times_i(Complex a) { return {-a.im, a.re}; }
inline Real real_part(Real a) { return a; }
inline Real real_part(Complex a) { return a.re; }
inline Real reciprocal(Real a) { return 1.0 / a; }
inline Complex reciprocal(Complex a) { return conj(a) * (1.0 / (a.re * a.re + a.im * a.im)); }

inline Real root(Real a) {
  Real result;
  for (int lane = 0; lane < kLanes; ++lane) result[lane] = __builtin_sqrt(a[lane]);
  return result;
}

inline Real inverse_root(Real a) { return 1.0 / root(a); }

// The principal branch, without cancellation near the negative real axis.
inline Complex inverse_root(Complex a) {
  const Real modulus = root(a.re * a.re + a.im * a.im);
  const Real large = modulus + (a.re < 0 ? -a.re : a.re);
  const Real scale = 1.0 / (modulus * root(2.0 * large));
  const Real re = a.re < 0 ? (a.im < 0 ? -a.im : a.im) : large;
  const Real im = a.re < 0 ? (a.im < 0 ? -large : large) : a.im;
  return {re * scale, -im * scale};
}

// One lane from or to element `index` of an array of real or of complex numbers.
inline void load(Real& x, int lane, const double* array, long index) { x[lane] = array[index]; }
inline void load(Complex& x, int lane, const double* array, long index) {
  x.re[lane] = array[2 * index];
  x.im[lane] = array[2 * index + 1];
}
template <class Number>
inline void store(const Real& x, int lane, Number* array, long index) { array[index] = x[lane]; }
template <class Number>
inline void store(const Complex& x, int lane, Number* array, long index) {
  array[2 * index] = x.re[lane];
  array[2 * index + 1] = x.im[lane];
}

}  // namespace tdecg::TDECG_ISA
