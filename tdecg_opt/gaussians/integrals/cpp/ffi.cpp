// The entry point that jax.ffi calls. native.py checks shapes and types before it does.
#include "dispatch.h"
#include "pages.h"
#include "xla/ffi/api/ffi.h"

namespace {

namespace ffi = xla::ffi;
using Doubles = ffi::Buffer<ffi::F64>;

const double* doubles(const ffi::AnyBuffer& buffer) {
  return static_cast<const double*>(buffer.untyped_data());
}

template <class Buffer>
int length(const Buffer& buffer) {
  return static_cast<int>(buffer.dimensions()[0]);
}

ffi::Error integrate(ffi::AnyBuffer bras, ffi::AnyBuffer kets, ffi::AnyBuffer forms,
                     ffi::AnyBuffer weights, Doubles permutations, Doubles signs,
                     Doubles separations, Doubles kinetic, Doubles trap, Doubles offset,
                     Doubles strengths, Doubles exponents, ffi::RemainingRets outputs, int64_t task,
                     int64_t pattern, int64_t first_pair, int64_t pair_count, bool is_packed,
                     bool is_single, int64_t instruction_set, int64_t threads) {
  tdecg::Job job{};
  job.task = static_cast<tdecg::Task>(task);
  job.is_complex = bras.element_type() == ffi::C128;
  job.is_single = is_single;
  job.directions = length(kinetic);
  job.dimension = static_cast<int>(bras.dimensions().back());
  job.bra_count = length(bras);
  job.ket_count = length(kets);
  job.permutation_count = length(signs);
  job.separation_count = length(separations);
  job.pattern = static_cast<tdecg::Pattern>(pattern);
  job.first_pair = first_pair;
  job.pair_count = pair_count;
  job.is_packed = is_packed;
  job.bras = doubles(bras);
  job.kets = doubles(kets);
  job.forms = doubles(forms);
  job.weights = doubles(weights);
  job.permutations = permutations.typed_data();
  job.signs = signs.typed_data();
  job.separations = separations.typed_data();
  job.op = {kinetic.typed_data(),   trap.typed_data(),      *offset.typed_data(),
            strengths.typed_data(), exponents.typed_data(), length(strengths)};
  for (std::size_t k = 0; k < outputs.size(); ++k)
    job.outputs[k] = tdecg::prepare_output(**outputs.get<ffi::AnyBuffer>(k));

  const tdecg::Kernel kernel = tdecg::select_kernel(job, static_cast<int>(instruction_set));
  if (!kernel.batch) return ffi::Error::InvalidArgument("the native kernel has 1 to 9 coordinates");
  tdecg::run_batches(job, kernel, static_cast<int>(threads));
  return ffi::Error::Success();
}

}  // namespace

#pragma GCC visibility push(default)

// Raise this, and `INTERFACE` in native.py, whenever the arguments or their meaning change.
extern "C" int tdecg_interface() { return 3; }

extern "C" int tdecg_best_instruction_set() { return tdecg::best_instruction_set(); }

// The same without XLA, for direct.py. `size` guards its copy of the layout of a job.
extern "C" int tdecg_integrate_now(const tdecg::Job* job, int size, int instruction_set,
                                   int threads) {
  if (size != sizeof(tdecg::Job)) return false;
  const tdecg::Kernel kernel = tdecg::select_kernel(*job, instruction_set);
  if (kernel.batch) tdecg::run_batches(*job, kernel, threads);
  return kernel.batch != nullptr;
}

XLA_FFI_DEFINE_HANDLER_SYMBOL(tdecg_integrate, integrate,
                              ffi::Ffi::Bind()
                                  .Arg<ffi::AnyBuffer>()  // bras
                                  .Arg<ffi::AnyBuffer>()  // kets
                                  .Arg<ffi::AnyBuffer>()  // forms
                                  .Arg<ffi::AnyBuffer>()  // weights
                                  .Arg<Doubles>()         // permutations
                                  .Arg<Doubles>()         // signs
                                  .Arg<Doubles>()         // separations
                                  .Arg<Doubles>()         // kinetic
                                  .Arg<Doubles>()         // trap
                                  .Arg<Doubles>()         // offset
                                  .Arg<Doubles>()         // strengths
                                  .Arg<Doubles>()         // exponents
                                  .RemainingRets()
                                  .Attr<int64_t>("task")
                                  .Attr<int64_t>("pattern")
                                  .Attr<int64_t>("first_pair")
                                  .Attr<int64_t>("pair_count")
                                  .Attr<bool>("is_packed")
                                  .Attr<bool>("is_single")
                                  .Attr<int64_t>("instruction_set")
                                  .Attr<int64_t>("threads"));

#pragma GCC visibility pop
