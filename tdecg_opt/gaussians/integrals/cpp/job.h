// What the XLA handler asks of a kernel. Plain data only: batch.cpp is compiled once for each
// instruction set, and the linker must never swap an inline function of one for another's.
#pragma once

#include <cstddef>

namespace tdecg {

constexpr int kMostDirections = 3;

// The order is that of `TASKS` in native.py; kernel.py says what each one computes.
enum class Task { elements, slopes, metric, hessian, moments, squares, stiffness, spreads };

// Which pairs of a bra and a ket there are, row by row. Each pair of a triangle gives its mirror too.
enum class Pattern { rectangle, triangle, diagonal };

// The operator Σ_d (kinetic[d] p_d·p_d + trap[d] x_d·x_d)/2 + offset + Σ_pairs V.
struct Operator {
  const double* kinetic;    // (directions)
  const double* trap;       // (directions)
  double offset;
  const double* strengths;  // (terms): V = Σ strength · exp(−exponent r²/2)
  const double* exponents;  // (terms)
  int terms;
};

struct Job {
  Task task;
  bool is_complex;  // of bras, kets, weights and outputs
  bool is_single;   // whether the large matrices are summed and stored in single precision
  int directions;
  int dimension;  // coordinates in each direction
  int bra_count, ket_count, permutation_count, separation_count;

  Pattern pattern;
  long first_pair, pair_count;  // this job's share of the pattern
  bool is_packed;               // then outputs list the share's pairs, each followed by its mirror

  const double* bras;          // (bra_count, directions, dimension, dimension)
  const double* kets;          // (ket_count, directions, dimension, dimension)
  const double* forms;         // like the kets; for `moments` and `stiffness` alone
  const double* weights;       // (ket_count)
  const double* permutations;  // (permutation_count, directions, dimension, dimension)
  const double* signs;         // (permutation_count)
  const double* separations;   // (separation_count, dimension)
  Operator op;
  void* outputs[4];
};

// A batch is as many pairs as a vector register has lanes. Batches write to disjoint places, so
// threads need no locks and the result does not depend on their number.
struct Kernel {
  int lanes;
  std::size_t scratch_bytes;  // for each thread, aligned to 64
  void (*batch)(const Job& job, long first, void* scratch);
};

// Each returns a null `batch` for a dimension that was not compiled.
namespace baseline { Kernel select_kernel(const Job& job); }
namespace avx2 { Kernel select_kernel(const Job& job); }
namespace avx512 { Kernel select_kernel(const Job& job); }

}  // namespace tdecg
