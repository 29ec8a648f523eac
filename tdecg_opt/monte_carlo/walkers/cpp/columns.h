// From the tangents and their slopes to the factors of a Newton step's matrix, a row at a time.
#pragma once

#include "job.h"
#include "lanes.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

template <class Number>
inline Number mean_of(Number sum, Scalar weight) {
  return number<Number>(broadcast(total(real_part(sum)) / weight),
                        broadcast(total(imaginary_part(sum)) / weight));
}

// A complex row has a third plane, so that three real products give the complex one.
template <class Number>
inline void store_factor(Number x, Scalar sign, float* first, long plane) {
  store(x, first, plane);
  if constexpr (kIsComplex<Number>) store(x.re + sign * x.im, first + 2 * plane);
}

template <class Number>
void columns(const Columns& job) {
  const long count = job.walkers / kLanes, plane = job.parameters * job.walkers;
  const auto weights = allocate<Real>(count), roots = allocate<Real>(count);
  const auto residuals = allocate<Number>(count), slopes = allocate<Number>(count);
  Scalar weight = 0;
  for (long k = 0; k < count; ++k) {
    weights[k] = load(job.weights + k * kLanes);
    roots[k] = 1 / inverse_root(weights[k]);
    residuals[k] = load<Number>(job.residuals + k * kLanes, job.walkers);
    weight += total(weights[k]);
  }
  for (long row = 0; row < job.parameters; ++row) {
    const auto place = [&](long k) { return row * job.walkers + k * kLanes; };
    const auto tangent = [&](long k) { return load<Number>(job.tangents + place(k), plane); };
    Number mean_tangent{}, mean_slope{};
    for (long k = 0; k < count; ++k) add_product(mean_tangent, tangent(k), weights[k]);
    mean_tangent = mean_of(mean_tangent, weight);
    for (long k = 0; k < count; ++k) {
      slopes[k] = load<Number>(job.slopes + place(k), plane);
      add_product(slopes[k], residuals[k], tangent(k) - mean_tangent);
      add_product(mean_slope, slopes[k], weights[k]);
    }
    mean_slope = mean_of(mean_slope, weight);
    Real squares{}, fourths{};
    for (long k = 0; k < count; ++k) {
      const Number own = (tangent(k) - mean_tangent) * roots[k];
      const Number later = (slopes[k] - mean_slope) * (roots[k] * Scalar(job.time));
      store_factor(own + later * Scalar(job.tested), -1, job.tests + place(k), plane);
      store_factor(own + later, 1, job.columns + place(k), job.rows * job.walkers);
      squares += norm(own + later), fourths += norm(norm(own + later));
    }
    job.squares[row] = total(squares), job.fourths[row] = total(fourths);
  }
}

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
