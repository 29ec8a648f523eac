// Memory for large outputs.
#pragma once

#include <sys/mman.h>

#include <cstdint>

namespace tdecg {

// XLA hands over large outputs untouched. Faulting them in 4 kB at a time takes as long as filling
// them, so ask for huge pages, as NumPy does. It is only advice, and may fail.
template <class Buffer>
void* prepare_output(const Buffer& buffer) {
#ifdef MADV_HUGEPAGE
  constexpr std::uintptr_t kHugePage = 2 << 20;
  const auto start = reinterpret_cast<std::uintptr_t>(buffer.untyped_data());
  const auto first = (start + kHugePage - 1) / kHugePage * kHugePage;
  const auto last = (start + buffer.size_bytes()) / kHugePage * kHugePage;
  if (first < last) madvise(reinterpret_cast<void*>(first), last - first, MADV_HUGEPAGE);
#endif
  return buffer.untyped_data();
}

}  // namespace tdecg
