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
  Gradient<T, N> gradient;
  Side<T, N> bra_side, ket_side;
  Forms<T, N> bra_forms, ket_forms, permuted_forms;
  Block<T, N> sums[2];

  void compute(const Job& the_job, int index) {
    job = &the_job;
    bra_index = index;
    bra.read(job->bras, index, index);
    bra.shape.conjugate();
    const bool is_mirrored =
        job->task == Task::metric || job->task == Task::hessian || job->task == Task::moments;
    const int ket_count = is_mirrored ? index + 1 : job->ket_count;
    for (first_ket = 0; first_ket < ket_count; first_ket += kLanes) {
      lanes_used = ket_count - first_ket < kLanes ? ket_count - first_ket : kLanes;
      kets.read(job->kets, first_ket, ket_count - 1);
      switch (job->task) {
        case Task::elements: elements(); break;
        case Task::squares: squares(); break;
        case Task::slopes: slopes(); break;
        case Task::moments: moments(); break;
        case Task::metric:
        case Task::hessian: blocks(job->task == Task::hessian); break;
      }
    }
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
      gradient.evaluate(job->op, product);
      bra_side.find_overlap(product, bra);
      bra_side.find_energy(gradient.bra);
      sum.add(product, bra_side);
    }
    store_slopes(sum, false);
  }

  void blocks(bool with_energy) {
    SlopeSum<T, N> bra_sum, ket_sum;
    sums[0].clear(true);
    sums[1].clear();
    for (int p = 0; p < job->permutation_count; ++p) {
      with_energy ? multiply<2>(p) : multiply<1>(p);
      gradient.evaluate(job->op, product);
      find_overlaps();
      bra_side.find_energy(gradient.bra);
      ket_side.find_energy(gradient.ket);
      bra_sum.add(product, bra_side);
      ket_sum.add(product, ket_side);
      sums[0].add_overlap(product.overlap, bra_side, ket_side);
      if (!with_energy) continue;
      bra_side.find_responses(product, permuted);
      ket_side.find_responses(product, bra);
      sums[1].add_energy(job->op, product, gradient.stress, bra_side, ket_side);
    }
    store_slopes(ket_sum, true);
    store_slopes(bra_sum, false);
    for (int k = 0; k <= with_energy; ++k) {
      finish(sums[k]);
      store_mirrored_block(sums[k], job->outputs[2 + k]);
      store_block(sums[k], job->outputs[2 + k]);
    }
  }

  // Each element has its ket's form, so the mirrored one needs the bra's.
  void moments() {
    bra_forms.read(job->forms, bra_index, bra_index);
    bra_forms.conjugate();
    ket_forms.read(job->forms, first_ket, bra_index);
    for (auto& block : sums) block.clear();
    for (int p = 0; p < job->permutation_count; ++p) {
      multiply<0>(p);
      find_overlaps();
      permuted_forms.permute(ket_forms, job->permutations + p * N * N);
      sums[0].add_moment(permuted_forms, product, bra_side, ket_side);
      sums[1].add_moment(bra_forms, product, bra_side, ket_side);
    }
    for (auto& block : sums) finish(block);
    store_mirrored_block(sums[1], job->outputs[0]);
    store_block(sums[0], job->outputs[0]);
  }

  void find_overlaps() {
    bra_side.find_overlap(product, bra);
    ket_side.find_overlap(product, permuted);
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

  // Completes a block, and weights the tangents of the shapes.
  [[gnu::noinline]] void finish(Block<T, N>& block) const {
    block.finish();
    T bra_weight{};
    for (int lane = 0; lane < kLanes; ++lane) load(bra_weight, lane, job->weights, bra_index);
    const T weights = ket_weights();
    const T scale[2][2] = {{T{} + 1.0, weights}, {conj(bra_weight), conj(bra_weight) * weights}};
    for (int k = 0; k < P; ++k)
      for (int l = 0; l < P; ++l) block.at(k, l) = block.at(k, l) * scale[k > 0][l > 0];
  }

  // Matrices are written column by column, as LAPACK wants them.
  [[gnu::noinline]] void store_block(Block<T, N>& block, double* out) const {
    const long size = long{P} * job->ket_count, row = long{P} * bra_index;
    for (int l = 0; l < P; ++l)
      for (int lane = 0; lane < lanes_used; ++lane) {
        const long column = long{P} * (first_ket + lane) + l;
        for (int k = 0; k < P; ++k) store(block.at(k, l), lane, out, column * size + row + k);
      }
  }

  [[gnu::noinline]] void store_mirrored_block(Block<T, N>& block, double* out) const {
    const long size = long{P} * job->ket_count, column = long{P} * bra_index;
    for (int k = 0; k < P; ++k)
      for (int lane = 0; lane < lanes_used; ++lane) {
        const long row = long{P} * (first_ket + lane);
        for (int l = 0; l < P; ++l)
          store(conj(block.at(k, l)), lane, out, (column + k) * size + row + l);
      }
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
