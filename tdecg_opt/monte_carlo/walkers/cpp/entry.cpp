// The functions that native.py calls. Each works on one thread, and says whether it had memory.
#include <new>

#include "../../../cpp/processor.h"
#include "job.h"

namespace walkers {
namespace baseline::in_float {
extern const Kernel kKernel;
}
namespace baseline::in_double {
extern const Kernel kKernel;
}
namespace avx2::in_float {
extern const Kernel kKernel;
}
namespace avx2::in_double {
extern const Kernel kKernel;
}
namespace avx512::in_float {
extern const Kernel kKernel;
}
namespace avx512::in_double {
extern const Kernel kKernel;
}
}  // namespace walkers

namespace {

using namespace walkers;

const Kernel& kernel_for([[maybe_unused]] int instruction_set, bool is_single) {
#if defined(__x86_64__)
  if (instruction_set == 2)
    return is_single ? avx512::in_float::kKernel : avx512::in_double::kKernel;
  if (instruction_set == 1) return is_single ? avx2::in_float::kKernel : avx2::in_double::kKernel;
#endif
  return is_single ? baseline::in_float::kKernel : baseline::in_double::kKernel;
}

template <class Job>
bool run(void (*function)(const State&, const Job&), const State& state, const Job& job) {
  try {
    function(state, job);
    return true;
  } catch (const std::bad_alloc&) {
    return false;
  }
}

}  // namespace

#pragma GCC visibility push(default)

// Raise this, and `INTERFACE` in native.py, whenever job.h changes.
extern "C" int walkers_interface() { return 1; }

extern "C" int walkers_best_instruction_set() { return tdecg::best_instruction_set(); }

extern "C" int walkers_walk(const State* state, const Walk* job, int instruction_set,
                            int is_single) {
  return run(kernel_for(instruction_set, is_single).walk, *state, *job);
}

extern "C" int walkers_probe(const State* state, const Probe* job, int instruction_set,
                             int is_single) {
  return run(kernel_for(instruction_set, is_single).probe, *state, *job);
}

#pragma GCC visibility pop
