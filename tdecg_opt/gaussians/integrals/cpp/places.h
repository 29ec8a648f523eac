// Which bra and ket each lane of a batch holds, and where their results go.
#pragma once

#include "job.h"
#include "lanes.h"

namespace tdecg::TDECG_ISA {

struct Places {
  const Job* job;
  long first;  // within the job's share
  int used;    // lanes; the others repeat the last of them
  int bras[kLanes], kets[kLanes];

  void find(const Job& the_job, long the_first) {
    job = &the_job, first = the_first;
    used = job->pair_count - first < kLanes ? job->pair_count - first : kLanes;
    for (int lane = 0; lane < kLanes; ++lane) {
      const long pair = job->first_pair + first + (lane < used ? lane : used - 1);
      if (job->pattern == Pattern::diagonal) {
        bras[lane] = kets[lane] = pair;
      } else if (job->pattern == Pattern::rectangle) {
        bras[lane] = pair / job->ket_count, kets[lane] = pair % job->ket_count;
      } else {
        bras[lane] = (__builtin_sqrt(8.0 * pair + 1) - 1) / 2;
        kets[lane] = pair - bras[lane] * (bras[lane] + 1L) / 2;
      }
    }
  }

  bool has_mirrors() const { return job->pattern == Pattern::triangle; }

  // In an array over bras and kets.
  long element(int lane, bool mirrored) const {
    if (job->is_packed) return 2 * (first + lane) + mirrored;
    return long{(mirrored ? kets : bras)[lane]} * job->ket_count + (mirrored ? bras : kets)[lane];
  }

  // Where a column of a block of this size starts. Matrices go column by column, as in LAPACK.
  long column(int lane, bool mirrored, int index, long size) const {
    if (job->is_packed) return (element(lane, mirrored) * size + index) * size;
    const long row = (mirrored ? kets : bras)[lane], column = (mirrored ? bras : kets)[lane];
    return ((column * size + index) * job->ket_count + row) * size;
  }

  // `count` values for each pair.
  template <class T>
  [[gnu::noinline]] void store_all(const T* values, int count, bool mirrored, int output) const {
    auto* array = static_cast<double*>(job->outputs[output]);
    for (int lane = 0; lane < used; ++lane)
      for (int k = 0; k < count; ++k)
        store(mirrored ? conj(values[k]) : values[k], lane, array, element(lane, mirrored) * count + k);
  }

  template <class T>
  void store_hermitian(const T* values, int count, int output) const {
    if (has_mirrors()) store_all(values, count, true, output);
    store_all(values, count, false, output);
  }

  template <class T>
  [[gnu::noinline]] void store_column(const T* values, int size, int index, bool mirrored,
                                      int output) const {
    const auto write = [&](auto* array) {
      for (int lane = 0; lane < used; ++lane) {
        const long start = column(lane, mirrored, index, size);
        for (int k = 0; k < size; ++k) store(values[k], lane, array, start + k);
      }
    };
    void* array = job->outputs[output];
    job->is_single ? write(static_cast<float*>(array)) : write(static_cast<double*>(array));
  }
};

}  // namespace tdecg::TDECG_ISA
