// The kernel for one instruction set and precision. The walkers must fill whole packs.
#include "columns.h"
#include "probe.h"
#include "walk.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {
namespace {

template <class Number>
void walk(const State& state, const Walk& job) {
  const auto walker = std::make_unique<Walker<Number>>(state, job);
  for (long first = 0; first < job.walkers; first += kParts * kLanes) walker->walk(first);
}

template <class Number>
void values(const State& state, const Values& job) {
  const auto amplitude = std::make_unique<Amplitude<Number>>(state);
  Positions positions[kParts];
  for (long first = 0; first < job.walkers; first += kParts * kLanes) {
    gather_parts(positions, job.positions + first * 2 * state.atoms(), state.atoms());
    amplitude->write_logarithms(job.logarithm + 2 * first, positions);
  }
}

template <class Number>
void probe(const State& state, const Probe& job) {
  const auto prober = std::make_unique<Prober<Number>>(state, job);
  for (long first = 0; first < job.walkers; first += kLanes) prober->probe(first);
}

template <class Number>
constexpr Kernel kKernel = {walk<Number>, values<Number>, probe<Number>, columns<Number>};

}  // namespace

extern const Kernel kKernels[2] = {kKernel<Real>, kKernel<Complex>};

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
