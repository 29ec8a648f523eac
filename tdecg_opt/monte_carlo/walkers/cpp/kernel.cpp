// The kernel for one instruction set and precision. The walkers must fill whole packs.
#include "probe.h"
#include "walk.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {
namespace {

void walk(const State& state, const Walk& job) {
  const auto walker = std::make_unique<Walker>(state, job);
  for (long first = 0; first < job.walkers; first += kParts * kLanes) walker->walk(first);
}

// By the smallest of these sizes that holds the atoms.
template <int kPairs, int... kLarger>
void probe(const State& state, const Probe& job) {
  if constexpr (sizeof...(kLarger) > 0)
    if (state.pairs > kPairs) return probe<kLarger...>(state, job);
  const auto prober = std::make_unique<Prober<4 * kPairs>>(state, job);
  for (long first = 0; first < job.walkers; first += kLanes) prober->probe(first);
}

// Double precision is seldom needed, so it has fewer sizes to compile.
void probe_any(const State& state, const Probe& job) {
  if constexpr (kIsSingle) probe<2, 3, 4, 5, 6, 8, 10, kMostPairs>(state, job);
  else probe<6, kMostPairs>(state, job);
}

}  // namespace

extern const Kernel kKernel = {walk, probe_any};

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
