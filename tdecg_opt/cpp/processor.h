// What the kernels of both methods ask of the processor.
#pragma once

namespace tdecg {

// 0 is what every processor of the architecture has (SSE2, NEON), 1 is AVX2 and 2 is AVX-512.
inline int best_instruction_set() {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f")) return 2;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 1;
#endif
  return 0;
}

}  // namespace tdecg
