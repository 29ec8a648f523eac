// Picks the instruction set and spreads the batches of a job over threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <memory>
#include <system_error>
#include <thread>
#include <vector>

#include "../../../cpp/processor.h"
#include "job.h"

namespace tdecg {

inline Kernel select_kernel(const Job& job, [[maybe_unused]] int instruction_set) {
#if defined(__x86_64__)
  switch (std::min(instruction_set, best_instruction_set())) {
    case 2: return avx512::select_kernel(job);
    case 1: return avx2::select_kernel(job);
  }
#endif
  return baseline::select_kernel(job);
}

// Starting a thread costs about as much as this many units of `work` below.
constexpr long kWorkPerThread = 50'000;

inline void run_batches(const Job& job, const Kernel& kernel, int max_threads) {
  struct alignas(64) CacheLine {
    char bytes[64];
  };
  const long batches = (job.pair_count + kernel.lanes - 1) / kernel.lanes;
  const long work =
      job.pair_count * job.permutation_count * job.dimension * job.dimension * job.dimension;
  const long threads = std::max(1L, std::min<long>({work / kWorkPerThread, max_threads, batches}));
  const std::size_t lines = kernel.scratch_bytes / sizeof(CacheLine) + 1;
  const std::unique_ptr<CacheLine[]> scratch(new CacheLine[threads * lines]);

  std::atomic<long> next = 0;
  const auto take_batches = [&](long thread) {
    for (long batch; (batch = next++) < batches;)
      kernel.batch(job, batch * kernel.lanes, &scratch[thread * lines]);
  };
  std::vector<std::thread> helpers;
  try {
    for (long thread = 1; thread < threads; ++thread) helpers.emplace_back(take_batches, thread);
  } catch (const std::system_error&) {
    // The system grants no more threads: those that did start share the batches.
  }
  take_batches(0);
  for (auto& helper : helpers) helper.join();
}

}  // namespace tdecg
