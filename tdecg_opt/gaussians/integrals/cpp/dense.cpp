// SciPy's LAPACK for complex matrices in single precision, without the copies that XLA puts around
// it. dense.py passes the routines in, and checks shapes and types.
#include <algorithm>
#include <cmath>
#include <complex>

#include "pages.h"
#include "xla/ffi/api/ffi.h"

namespace {

namespace ffi = xla::ffi;
using Number = std::complex<float>;
using Numbers = ffi::Buffer<ffi::C64>;
using Pivots = ffi::Buffer<ffi::S32>;

// The order is that of `ROUTINES` in dense.py.
struct Routines {
  void (*potrf)(const char*, int*, Number*, int*, int*);
  void (*getrf)(int*, int*, Number*, int*, int*, int*);
  void (*trsv)(const char*, const char*, const char*, int*, const Number*, int*, Number*, int*);
  void (*gemv)(const char*, int*, int*, Number*, const Number*, int*, const Number*, int*, Number*,
               Number*, int*);
} lapack;

// Of matrix + shift: Cholesky's lower factor if it is positive, or else L and U. NaN if that fails.
ffi::Error factorise(Numbers matrix, Numbers shift, ffi::Result<Numbers> factor,
                     ffi::Result<Pivots> pivots, bool is_positive) {
  int size = matrix.dimensions()[0], failure = 0;
  const Number* in = matrix.typed_data();
  Number* out = static_cast<Number*>(tdecg::prepare_output(*factor));
  for (long column = 0; column < size; ++column) {
    const long start = column * size + (is_positive ? column : 0), end = (column + 1) * size;
    if (in != out) std::copy(in + start, in + end, out + start);
    out[column * size + column] += *shift.typed_data();
  }
  if (is_positive) lapack.potrf("L", &size, out, &size, &failure);
  if (!is_positive) lapack.getrf(&size, &size, out, &size, pivots->typed_data(), &failure);
  for (long k = 0; failure && k < size; ++k) out[k * size + k] = NAN;
  return ffi::Error::Success();
}

ffi::Error solve(Numbers factor, Pivots pivots, Numbers vector, ffi::Result<Numbers> result,
                 bool is_positive) {
  int size = factor.dimensions()[0], stride = 1;
  Number* x = result->typed_data();
  std::copy_n(vector.typed_data(), size, x);
  for (int k = 0; !is_positive && k < size; ++k)
    std::swap(x[k], x[std::clamp(pivots.typed_data()[k], 1, size) - 1]);
  lapack.trsv("L", "N", is_positive ? "N" : "U", &size, factor.typed_data(), &size, x, &stride);
  lapack.trsv(is_positive ? "L" : "U", is_positive ? "C" : "N", "N", &size, factor.typed_data(),
              &size, x, &stride);
  return ffi::Error::Success();
}

ffi::Error multiply(Numbers matrix, Numbers vector, ffi::Result<Numbers> result) {
  int size = matrix.dimensions()[0], stride = 1;
  Number one = 1, zero = 0;
  std::fill_n(result->typed_data(), size, zero);
  lapack.gemv("N", &size, &size, &one, matrix.typed_data(), &size, vector.typed_data(), &stride,
              &one, result->typed_data(), &stride);
  return ffi::Error::Success();
}

}  // namespace

#pragma GCC visibility push(default)

extern "C" void tdecg_set_routines(const Routines* routines) { lapack = *routines; }

XLA_FFI_DEFINE_HANDLER_SYMBOL(
    tdecg_factorise, factorise,
    ffi::Ffi::Bind().Arg<Numbers>().Arg<Numbers>().Ret<Numbers>().Ret<Pivots>().Attr<bool>("is_positive"));
XLA_FFI_DEFINE_HANDLER_SYMBOL(
    tdecg_solve, solve,
    ffi::Ffi::Bind().Arg<Numbers>().Arg<Pivots>().Arg<Numbers>().Ret<Numbers>().Attr<bool>("is_positive"));
XLA_FFI_DEFINE_HANDLER_SYMBOL(tdecg_multiply, multiply,
                              ffi::Ffi::Bind().Arg<Numbers>().Arg<Numbers>().Ret<Numbers>());

#pragma GCC visibility pop
