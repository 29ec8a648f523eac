// Real and complex numbers that fill a vector register. Each lane belongs to another ket.
#pragma once

namespace tdecg::TDECG_ISA {

constexpr int kLanes = TDECG_LANES;
using Real = double __attribute__((vector_size(kLanes * sizeof(double))));

struct Complex {
  Real re, im;
};

inline Real broadcast(double x) { return Real{} + x; }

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
template <class Factor>
inline void add_product(Real& sum, Real a, Factor b) { sum += a * b; }
template <class Factor>
inline void add_product(Complex& sum, Complex a, Factor b) {
  sum.re += a.re * b;
  sum.im += a.im * b;
}
inline void add_product(Complex& sum, Complex a, Complex b) {
  sum.re = sum.re + a.re * b.re - a.im * b.im;
  sum.im = sum.im + a.re * b.im + a.im * b.re;
}

inline Real conj(Real a) { return a; }
inline Complex conj(Complex a) { return {a.re, -a.im}; }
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

// One lane from or to element `index` of an array of doubles or of complex doubles.
inline void load(Real& x, int lane, const double* array, long index) { x[lane] = array[index]; }
inline void load(Complex& x, int lane, const double* array, long index) {
  x.re[lane] = array[2 * index];
  x.im[lane] = array[2 * index + 1];
}
inline void store(const Real& x, int lane, double* array, long index) { array[index] = x[lane]; }
inline void store(const Complex& x, int lane, double* array, long index) {
  array[2 * index] = x.re[lane];
  array[2 * index + 1] = x.im[lane];
}

}  // namespace tdecg::TDECG_ISA
