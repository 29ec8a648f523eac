// Each task for one batch of pairs of a bra and a ket. Compiled once for each instruction set.
#include "block.h"
#include "places.h"
#include "square.h"

namespace tdecg::TDECG_ISA {
namespace {

template <class T, int N>
class Batch {
 public:
  // Nothing here needs a constructor, so a batch can live in raw scratch memory.
  static void run(const Job& job, long first, void* scratch) {
    static_cast<Batch*>(scratch)->compute(job, first);
  }

 private:
  using S = Slots<N>;
  static constexpr bool kIsComplex = std::is_same_v<T, Complex>;

  const Job* job;
  Places places;
  Gaussian<T, N> bra, ket, permuted;
  Product<T, N> product;
  Local<T, N> local;
  Sides<T, N> sides;
  SlopeSum<T, N> bra_sum, ket_sum;
  Forms<T, N> bra_forms, ket_forms, permuted_forms, mixed_forms;
  Block<T, N> sums[2];

  void compute(const Job& the_job, long first) {
    job = &the_job;
    places.find(*job, first);
    bra.read(*job, job->bras, places.bras, true);
    ket.read(*job, job->kets, places.kets, false);
    switch (job->task) {
      case Task::elements: return elements();
      case Task::spreads: return spreads();
      case Task::squares: return squares();
      case Task::slopes: return slopes();
      case Task::metric:
      case Task::hessian: return blocks(job->task == Task::hessian);
      case Task::moments:
      case Task::stiffness: return moments(job->task == Task::stiffness);
    }
  }

  // `order` is the highest derivative of the potential that the task needs.
  [[gnu::noinline]] void multiply(int permutation, int order, bool with_sides = false) {
    permuted.permute(*job, ket, permutation, with_sides);
    product.evaluate(*job, bra, permuted, job->signs[permutation], order);
    if (with_sides) sides.evaluate(*job, product, bra, permuted);
  }

  void elements() {
    T overlap{}, energy{};
    for (int p = 0; p < job->permutation_count; ++p) {
      multiply(p, 0);
      overlap = overlap + product.overlap;
      add_product(energy, product.overlap, product.energy);
    }
    places.store_hermitian(&overlap, 1, 0);
    places.store_hermitian(&energy, 1, 1);
  }

  // x·x is tr W, and x·p + p·x is i tr(X − Y).
  void spreads() {
    if constexpr (kIsComplex) {
      T overlap{}, squares[kMostDirections] = {}, flows[kMostDirections] = {};
      for (int p = 0; p < job->permutation_count; ++p) {
        multiply(p, 0);
        overlap = overlap + product.overlap;
        for (int d = 0; d < job->directions; ++d) {
          add_product(squares[d], product.overlap, trace(product.covariance[d]));
          add_product(flows[d], product.overlap, times_i(trace(product.share[d]) * -2.0 + N));
        }
      }
      places.store_hermitian(&overlap, 1, 0);
      places.store_hermitian(squares, job->directions, 1);
      places.store_hermitian(flows, job->directions, 2);
    }
  }

  void squares() {
    T square{};
    for (int p = 0; p < job->permutation_count; ++p) {
      multiply(p, 1);
      add_product(square, product.overlap, local_square(*job, product, bra, permuted));
    }
    places.store_hermitian(&square, 1, 0);
  }

  void slopes() {
    bra_sum.clear(*job);
    for (int p = 0; p < job->permutation_count; ++p) {
      multiply(p, 1);
      local.evaluate(*job, product);
      sides.left.find_overlap(*job, product, bra);
      sides.left.find_energy(*job, local.bra);
      bra_sum.add(*job, product, sides.left);
    }
    store_slopes(bra_sum, false);
  }

  void blocks(bool with_energy) {
    bra_sum.clear(*job), ket_sum.clear(*job);
    sums[0].clear(*job, true), sums[1].clear(*job);
    for (int p = 0; p < job->permutation_count; ++p) {
      multiply(p, 1 + with_energy, true);
      local.evaluate(*job, product);
      sides.find_energies(*job, local);
      bra_sum.add(*job, product, sides.left);
      ket_sum.add(*job, product, sides.right);
      sums[0].add_overlap(product.overlap, sides);
      if (with_energy) add_energy(sums[1]);
    }
    store_slopes(ket_sum, true);
    store_slopes(bra_sum, false);
    for (int k = 0; k <= with_energy; ++k) {
      sums[k].finish();
      store_blocks(2 + k, [&](int r, int c, bool) { return sums[k].at(r, c); });
    }
  }

  // An element has its ket's form, so the mirrored one has the bra's. One block takes the mean of
  // the two forms, and the other i times half their difference, beside H if that is wanted.
  void moments(bool with_energy) {
    bra_forms.read(*job, job->forms, places.bras, true);
    ket_forms.read(*job, job->forms, places.kets, false);
    for (auto& block : sums) block.clear(*job);
    for (int p = 0; p < job->permutation_count; ++p) {
      multiply(p, 2 * with_energy, true);
      permuted_forms.permute(*job, ket_forms, p);
      for (int odd = 0; odd < 2; ++odd) {
        mix_forms(odd);
        const bool has_energy = odd && with_energy;
        has_energy ? local.evaluate(*job, product) : local.clear(*job);
        local.add_moment(*job, product, mixed_forms);
        sides.find_energies(*job, local);
        has_energy ? add_energy(sums[1]) : sums[odd].add_operator(product.overlap, local, sides, nullptr);
      }
    }
    for (auto& block : sums) block.finish();
    store_blocks(0, [&](int r, int c, bool mirrored) {
      const T odd = turned(sums[1].at(r, c)) * (kIsComplex == mirrored ? 1.0 : -1.0);
      return (sums[0].at(r, c) + odd) * (with_energy ? -1.0 : 1.0);
    });
  }

  // Real input has no use for the factor i, which only lets H share a block.
  static T turned(T value) {
    if constexpr (kIsComplex) return times_i(value);
    return value;
  }

  [[gnu::noinline]] void mix_forms(bool odd) {
    for (int d = 0; d < job->directions; ++d)
#pragma GCC unroll 1
      for (int r = 0; r < N; ++r)
        for (int c = 0; c < N; ++c) {
          const T &own = permuted_forms[d][r][c], &other = bra_forms[d][r][c];
          mixed_forms[d][r][c] = (odd ? turned(own - other) : own + other) * 0.5;
        }
  }

  void add_energy(Block<T, N>& block) {
    sides.left.find_pull(*job, permuted);
    sides.right.find_pull(*job, bra);
    block.add_operator(product.overlap, local, sides, job->op.kinetic);
    block.add_curvature(*job, product, sides);
  }

  int parameters() const { return 1 + job->directions * S::shape; }

  // The slopes of the ket are those of the bra in the mirrored element, conjugated.
  [[gnu::noinline]] void store_slopes(const SlopeSum<T, N>& sum, bool mirrored) const {
    T values[S::most];
    for (int output = 0; output < 2; ++output) {
      for (int k = 0; k < parameters(); ++k) values[k] = (output ? sum.energy : sum.overlap)[S::of_parameter(k)];
      places.store_all(values, parameters(), mirrored, output);
    }
  }

  // `entry` gives the block, or the one whose adjoint is the mirrored block. The tangents of the
  // shapes get their weights here.
  template <class Entry>
  [[gnu::noinline]] void store_blocks(int output, Entry entry) const {
    T left{}, right{}, column[S::most];
    for (int lane = 0; lane < kLanes; ++lane) {
      load(left, lane, job->weights, places.bras[lane]);
      load(right, lane, job->weights, places.kets[lane]);
    }
    const T scale[2][2] = {{T{} + 1.0, right}, {conj(left), conj(left) * right}};
    const int size = parameters();
    for (int index = 0; index < size; ++index) {
      for (int k = 0; k < size; ++k) column[k] = conj(entry(index, k, true) * scale[index > 0][k > 0]);
      places.store_column(column, size, index, true, output);
    }
    for (int index = 0; index < size; ++index) {
      for (int k = 0; k < size; ++k) column[k] = entry(k, index, false) * scale[k > 0][index > 0];
      places.store_column(column, size, index, false, output);
    }
  }
};

constexpr int kMostCoordinates = 9;

template <int N = kMostCoordinates>
Kernel kernel_for(const Job& job) {
  if constexpr (N == 0) {
    return {0, 0, nullptr};
  } else {
    if (job.dimension != N) return kernel_for<N - 1>(job);
    if (job.is_complex) return {kLanes, sizeof(Batch<Complex, N>), Batch<Complex, N>::run};
    return {kLanes, sizeof(Batch<Real, N>), Batch<Real, N>::run};
  }
}

}  // namespace

Kernel select_kernel(const Job& job) { return kernel_for(job); }

}  // namespace tdecg::TDECG_ISA
