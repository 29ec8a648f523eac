// Each task for one bra against its kets. Compiled once for each instruction set.
#include "block.h"
#include "square.h"

namespace tdecg::TDECG_ISA {
namespace {

template <class T, int N>
class Row {
 public:
  // Nothing here needs a constructor, so a row can live in raw scratch memory.
  static void run(const Job& job, int bra, void* scratch) {
    static_cast<Row*>(scratch)->compute(job, bra);
  }

 private:
  using S = Slots<N>;
  static constexpr int P = S::parameters;

  const Job* job;
  int bra_index, first_ket, lanes_used;
  Gaussian<T, N> bra, kets, permuted;
  Product<T, N> product;
  Side<T, N> bra_side, ket_side;
  Block<T, N> overlap_block, energy_block;

  void compute(const Job& the_job, int index) {
    job = &the_job;
    bra_index = index;
    bra.read(job->bras, index, 0, index);
    bra.conjugate();
    const bool is_hermitian = job->task == Task::metric || job->task == Task::hessian;
    const int ket_count = is_hermitian ? index + 1 : job->ket_count;
    energy_block.clear();
    for (first_ket = 0; first_ket < ket_count; first_ket += kLanes) {
      lanes_used = ket_count - first_ket < kLanes ? ket_count - first_ket : kLanes;
      kets.read(job->kets, first_ket, 1, ket_count - 1);
      switch (job->task) {
        case Task::elements: elements(); break;
        case Task::squares: squares(); break;
        case Task::slopes: slopes(); break;
        case Task::curvature: add_curvature(); break;
        case Task::metric:
        case Task::hessian: blocks(job->task == Task::hessian); break;
      }
    }
    if (job->task == Task::curvature) store_curvature();
  }

  template <int Order>
  [[gnu::noinline]] void multiply(int permutation) {
    permuted.permute(kets, job->permutations + permutation * N * N);
    product.template evaluate<Order>(*job, bra, permuted, job->signs[permutation]);
  }

  void elements() {
    T overlap{}, energy{};
    for (int p = 0; p < job->permutation_count; ++p) {
      multiply<0>(p);
      overlap = overlap + product.overlap;
      add_product(energy, product.overlap, product.energy);
    }
    store_element(overlap, job->outputs[0]);
    store_element(energy, job->outputs[1]);
  }

  void squares() {
    T square{};
    for (int p = 0; p < job->permutation_count; ++p) {
      multiply<1>(p);
      add_product(square, product.overlap, local_square(*job, product, bra, permuted));
    }
    store_element(square, job->outputs[0]);
  }

  void slopes() {
    SlopeSum<T, N> sum;
    for (int p = 0; p < job->permutation_count; ++p) {
      multiply<1>(p);
      bra_side.evaluate(*job, product, bra, permuted);
      sum.add(product, bra_side);
    }
    store_slopes(sum, false);
  }

  void blocks(bool with_energy) {
    SlopeSum<T, N> bra_sum, ket_sum;
    overlap_block.clear();
    energy_block.clear();
    for (int p = 0; p < job->permutation_count; ++p) {
      with_energy ? multiply<2>(p) : multiply<1>(p);
      bra_side.evaluate(*job, product, bra, permuted);
      ket_side.evaluate(*job, product, permuted, bra);
      bra_sum.add(product, bra_side);
      ket_sum.add(product, ket_side);
      overlap_block.add_overlap(product.overlap, bra_side, ket_side, permuted);
      if (with_energy)
        energy_block.add_energy(job->op, product, product.overlap, bra_side, ket_side, permuted);
    }
    store_slopes(ket_sum, true);
    store_slopes(bra_sum, false);
    store_block(overlap_block, job->outputs[2]);
    if (with_energy) store_block(energy_block, job->outputs[3]);
  }

  void add_curvature() {
    const T weights = ket_weights();
    for (int p = 0; p < job->permutation_count; ++p) {
      multiply<2>(p);
      bra_side.evaluate(*job, product, bra, permuted);
      energy_block.add_energy(job->op, product, product.overlap * weights, bra_side, bra_side, bra);
    }
  }

  T ket_weights() const {
    T weights{};
    for (int lane = 0; lane < lanes_used; ++lane) load(weights, lane, job->weights, first_ket + lane);
    return weights;
  }

  void store_element(const T& value, double* out) const {
    for (int lane = 0; lane < lanes_used; ++lane)
      store(value, lane, out, long{bra_index} * job->ket_count + first_ket + lane);
  }

  // The slopes of the ket are those of the bra in the mirrored element, conjugated.
  void store_slopes(const SlopeSum<T, N>& sum, bool mirrored) const {
    for (int lane = 0; lane < lanes_used; ++lane) {
      const long i = bra_index, j = first_ket + lane;
      const long start = (mirrored ? j * job->ket_count + i : i * job->ket_count + j) * P;
      for (int k = 0; k < P; ++k) {
        const T &overlap = sum.overlap[S::of_parameter(k)], &energy = sum.energy[S::of_parameter(k)];
        store(mirrored ? conj(overlap) : overlap, lane, job->outputs[0], start + k);
        store(mirrored ? conj(energy) : energy, lane, job->outputs[1], start + k);
      }
    }
  }

  // Weights the tangents of the shapes, and writes the block and its mirror image column by
  // column, as LAPACK wants them.
  [[gnu::noinline]] void store_block(Block<T, N>& block, double* out) const {
    block.finish();
    T bra_weight{};
    for (int lane = 0; lane < kLanes; ++lane) load(bra_weight, lane, job->weights, bra_index);
    const T weights = ket_weights();
    const T scale[2][2] = {{T{} + 1.0, weights}, {conj(bra_weight), conj(bra_weight) * weights}};
    for (int k = 0; k < P; ++k)
      for (int l = 0; l < P; ++l) block.at(k, l) = block.at(k, l) * scale[k > 0][l > 0];

    const long size = long{P} * job->ket_count, row = long{P} * bra_index;
    for (int k = 0; k < P; ++k)
      for (int lane = 0; lane < lanes_used; ++lane) {
        const long column = long{P} * (first_ket + lane);
        for (int l = 0; l < P; ++l)
          store(conj(block.at(k, l)), lane, out, (row + k) * size + column + l);
      }
    for (int lane = 0; lane < lanes_used; ++lane)
      for (int l = 0; l < P; ++l) {
        const long column = long{P} * (first_ket + lane) + l;
        for (int k = 0; k < P; ++k) store(block.at(k, l), lane, out, column * size + row + k);
      }
  }

  void store_curvature() {
    energy_block.finish();
    for (int k = 0; k < P; ++k)
      for (int l = 0; l < P; ++l)
        store(lane_sum(energy_block.at(k, l)), 0, job->outputs[0], (long{bra_index} * P + k) * P + l);
  }
};

template <int N>
Kernel kernel_for(const Job& job) {
  if (job.is_complex) return {sizeof(Row<Complex, N>), Row<Complex, N>::run};
  return {sizeof(Row<Real, N>), Row<Real, N>::run};
}

}  // namespace

Kernel select_kernel(const Job& job) {
  switch (job.dimension) {
    case 1: return kernel_for<1>(job);
    case 3: return kernel_for<3>(job);
    case 5: return kernel_for<5>(job);
    case 7: return kernel_for<7>(job);
    default: return {0, nullptr};
  }
}

}  // namespace tdecg::TDECG_ISA
