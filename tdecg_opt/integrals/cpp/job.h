// What the XLA handler asks of a kernel. Plain data only: rows.cpp is compiled once for each
// instruction set, and the linker must never swap an inline function of one for another's.
#pragma once

#include <cstddef>

namespace tdecg {

// The order is that of `TASKS` in native.py; portable.py says what each one computes.
enum class Task { elements, slopes, metric, hessian, moments, squares };

// The operator Σ_d (kinetic[d] p_d·p_d + trap[d] x_d·x_d)/2 + offset + Σ_pairs V.
struct Operator {
  const double* kinetic;    // (2)
  const double* trap;       // (2)
  double offset;
  const double* strengths;  // (terms): V = Σ strength · exp(−exponent r²/2)
  const double* exponents;  // (terms)
  int terms;
};

struct Job {
  Task task;
  bool is_complex;  // of bras, kets, weights and outputs
  int dimension;    // relative coordinates in each direction: 1, 3, 5 or 7
  int bra_count, ket_count, permutation_count;
  const double* bras;          // (bra_count, 2, dimension, dimension)
  const double* kets;          // (ket_count, 2, dimension, dimension)
  const double* forms;         // like the kets; for the task `moments` alone
  const double* weights;       // (ket_count)
  const double* permutations;  // (permutation_count, dimension, dimension)
  const double* signs;         // (permutation_count)
  const double* separations;   // (pairs, dimension)
  Operator op;
  double* outputs[4];
};

// A row is all the work for one bra. Rows write to disjoint places, so threads need no locks and
// the result does not depend on their number.
struct Kernel {
  std::size_t scratch_bytes;  // for each thread, aligned to 64
  void (*row)(const Job& job, int bra, void* scratch);
};

// Each returns a null `row` for a dimension that was not compiled.
namespace baseline { Kernel select_kernel(const Job& job); }
namespace avx2 { Kernel select_kernel(const Job& job); }
namespace avx512 { Kernel select_kernel(const Job& job); }

}  // namespace tdecg
