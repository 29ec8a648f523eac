// The functions that native.py calls. Each works on one thread, and says whether it had memory.
#include <new>

#include "../../../cpp/processor.h"
#include "job.h"

namespace walkers {
namespace baseline::in_float {
extern const Kernel kKernels[2];
}
namespace baseline::in_double {
extern const Kernel kKernels[2];
}
namespace avx2::in_float {
extern const Kernel kKernels[2];
}
namespace avx2::in_double {
extern const Kernel kKernels[2];
}
namespace avx512::in_float {
extern const Kernel kKernels[2];
}
namespace avx512::in_double {
extern const Kernel kKernels[2];
}
}  // namespace walkers

using namespace walkers;

namespace {
const Kernel* kernels_for([[maybe_unused]] long instruction_set, bool is_single) {
#if defined(__x86_64__)
  if (instruction_set == 2)
    return is_single ? avx512::in_float::kKernels : avx512::in_double::kKernels;
  if (instruction_set == 1) return is_single ? avx2::in_float::kKernels : avx2::in_double::kKernels;
#endif
  return is_single ? baseline::in_float::kKernels : baseline::in_double::kKernels;
}

template <class Function, class... Arguments>
bool run(const Choice* choice, Function Kernel::*function, const Arguments*... arguments) {
  const Kernel& kernel = kernels_for(choice->instruction_set, choice->is_single)[choice->is_complex];
  try {
    (kernel.*function)(*arguments...);
    return true;
  } catch (const std::bad_alloc&) {
    return false;
  }
}

}  // namespace

#pragma GCC visibility push(default)

// Raise this, and `INTERFACE` in native.py, whenever job.h changes.
extern "C" int walkers_interface() { return 2; }

extern "C" int walkers_best_instruction_set() { return tdecg::best_instruction_set(); }

extern "C" int walkers_walk(const Choice* choice, const State* state, const Walk* job) {
  return run(choice, &Kernel::walk, state, job);
}

extern "C" int walkers_values(const Choice* choice, const State* state, const Values* job) {
  return run(choice, &Kernel::values, state, job);
}

extern "C" int walkers_probe(const Choice* choice, const State* state, const Probe* job) {
  return run(choice, &Kernel::probe, state, job);
}

extern "C" int walkers_columns(const Choice* choice, const Columns* job) {
  return run(choice, &Kernel::columns, job);
}

#pragma GCC visibility pop
