// Several registers as one number. The sampler takes these, so that it reads each row of a table
// once for more walkers, and never waits for a sum.
#pragma once

#include "lanes.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

constexpr int kParts = 4;

struct Pack {
  Real parts[kParts];
};

inline Real part(const Pack& x, int k) { return x.parts[k]; }
inline Scalar part(Scalar x, int) { return x; }

template <class Function, class... Numbers>
inline Pack each(Function function, const Numbers&... numbers) {
  static_assert(kParts == 4);
  return {function(part(numbers, 0)...), function(part(numbers, 1)...),
          function(part(numbers, 2)...), function(part(numbers, 3)...)};
}

constexpr auto kSum = [](auto a, auto b) { return a + b; };
constexpr auto kProduct = [](auto a, auto b) { return a * b; };

inline Pack operator+(const Pack& a, const Pack& b) { return each(kSum, a, b); }
inline Pack operator+(const Pack& a, Scalar b) { return each(kSum, a, b); }
inline Pack operator*(const Pack& a, const Pack& b) { return each(kProduct, a, b); }
inline Pack operator*(const Pack& a, Scalar b) { return each(kProduct, a, b); }
inline Pack operator-(const Pack& a, const Pack& b) { return a + b * -1; }

inline Pack exponential(const Pack& x) {
  return each([](Real a) { return exponential(a); }, x);
}
inline Pack inverse_root(const Pack& x) {
  return each([](Real a) { return inverse_root(a); }, x);
}

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
