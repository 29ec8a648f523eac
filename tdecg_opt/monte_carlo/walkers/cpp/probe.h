// The derivatives of ln Ψ in space and time, and their slopes in the parameters.
//
// With G = ∇ ln Ψ, a tangent O = ∂ ln Ψ/∂θ has the slope S = ∂O/∂t − i ΔO/2 − i G·∇O. Both are
// linear in the jet of their term, so each pair needs one set of weights for all its terms.
#pragma once

#include "features.h"
#include "matrix.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

// Gradients have room for kSize coordinates. Those that no atom takes stay zero.
template <int kSize>
class Prober {
  using Dense = Jet<kSize>;
  using Total = Jet<kSize, Complex>;

 public:
  Prober(const State& state, const Probe& job)
      : state_(state),
        job_(job),
        pairs_(state.pairs),
        coordinates_(4 * pairs_),
        parameters_(state.jastrow.count + state.pairing.count),
        features_(state),
        jastrow_(allocate<Dense>(state.jastrow.count)),
        entries_(allocate<Total>(pairs_ * pairs_)),
        falls_(allocate<Matrix>(coordinates_)),
        tangents_(allocate<Complex>(parameters_)),
        slopes_(allocate<Complex>(parameters_)) {}

  // The walkers that fill the lanes, from the `first` on.
  void probe(long first) {
    for (int c = 0; c < coordinates_; ++c)
      positions_[c / 2][c % 2] = gather(job_.positions + first * coordinates_ + c, coordinates_);
    features_.evaluate(positions_);
    logarithm_ = Total{};
    add_jastrow();
    for (int up = 0; up < pairs_; ++up)
      for (int down = 0; down < pairs_; ++down) set_entry(up, down);
    add_determinant();
    for (int c = 0; c < coordinates_; ++c)
      scatter(logarithm_.gradient[c], job_.gradient + 2 * (first * coordinates_ + c), coordinates_);
    scatter(logarithm_.laplacian, job_.laplacian + 2 * first, 1);
    scatter(logarithm_.rate, job_.rate + 2 * first, 1);
    scatter(closeness(inverse_, pairing_), job_.closeness + first, 1);
    if (!job_.tangents) return;

    set_columns();
    for (long k = 0; k < parameters_; ++k) {
      scatter(tangents_[k], job_.tangents + 2 * (first * parameters_ + k), parameters_);
      scatter(slopes_[k], job_.slopes + 2 * (first * parameters_ + k), parameters_);
    }
  }

 private:
  Total& entry(int up, int down) { return entries_[up * pairs_ + down]; }

  void add_jastrow() {
    for (int atom = 0; atom < 2 * pairs_; ++atom)
      for (int k = 0; k < state_.jastrow.count; ++k) {
        const auto [first, second] = state_.jastrow[k];
        if (atom == 0) set_constant(jastrow_[k], 0);
        multiply<true>(jastrow_[k], features_.feature(first, atom),
                       features_.feature(second, atom));
      }
    for (int k = 0; k < state_.jastrow.count; ++k) {
      add_product(logarithm_, broadcast(state_.parameters[k]), jastrow_[k]);
      add_product(logarithm_.rate, broadcast(state_.rates[k]), jastrow_[k].value);
    }
  }

  void set_entry(int up, int down) {
    const int partner = pairs_ + down;
    const long offset = state_.jastrow.count;
    const PairJet* waves = features_.waves(up, partner);
    Total sum{};
    Dense modifier;
    for (int index = 0, term = 0; index < state_.modifiers.count; ++index) {
      const Modifier& row = state_.modifiers[index];
      Jet<2, Complex> weight{};
      for (; term < row.end; ++term) {
        const PairJet& wave = waves[state_.pairing[term]];
        add_product(weight, broadcast(state_.parameters[offset + term]), wave);
        add_product(weight.rate, broadcast(state_.rates[offset + term]), wave.value);
      }
      features_.modifier(modifier, row, up, partner);
      add_product(sum, weight.value, modifier);
      add_product(sum.rate, weight.rate, modifier.value);
      add_product(sum.laplacian, weight.laplacian, 2.0f * modifier.value);
      for (int axis = 0; axis < 2; ++axis) {
        const int from = 2 * up + axis, to = 2 * partner + axis;
        const Real apart = modifier.gradient[from] - modifier.gradient[to];
        add_product(sum.laplacian, weight.gradient[axis], 2.0f * apart);
        add_product(sum.gradient[from], weight.gradient[axis], modifier.value);
        add_product(sum.gradient[to], weight.gradient[axis], -modifier.value);
      }
    }
    entry(up, down) = sum;
  }

  // With B the inverse of φ, it also finds −∂B = B ∂φ B, and the `bend_` Σ B ∂φ B ∂φ B.
  void add_determinant() {
    pairing_.fill(pairs_, [&](int i, int j) { return entry(i, j).value; });
    invert(inverse_, pairing_);
    change_.fill(pairs_, [&](int i, int j) { return entry(i, j).rate; });
    logarithm_.rate = logarithm_.rate + trace_of_product(inverse_, change_);
    change_.fill(pairs_, [&](int i, int j) { return entry(i, j).laplacian; });
    logarithm_.laplacian = logarithm_.laplacian + trace_of_product(inverse_, change_);
    bend_.fill(pairs_, [](int, int) { return Complex{}; });
    for (int c = 0; c < coordinates_; ++c) {
      change_.fill(pairs_, [&](int i, int j) { return entry(i, j).gradient[c]; });
      multiply(relative_, inverse_, change_);
      for (int k = 0; k < pairs_; ++k)
        logarithm_.gradient[c] = logarithm_.gradient[c] + relative_(k, k);
      logarithm_.laplacian = logarithm_.laplacian - trace_of_product(relative_, relative_);
      if (!job_.tangents) continue;
      multiply(falls_[c], relative_, inverse_);
      bend_.fill(pairs_, [&](int j, int i) {
        return bend_(j, i) + product_entry(relative_, falls_[c], j, i);
      });
    }
  }

  void set_columns() {
    for (long k = 0; k < parameters_; ++k) tangents_[k] = slopes_[k] = Complex{};
    for (int k = 0; k < state_.jastrow.count; ++k) {
      const Dense& term = jastrow_[k];
      tangents_[k] = Complex{term.value, Real{}};
      slopes_[k] = moved(term) - times_i(along(logarithm_.gradient, term));
    }
    change_.fill(pairs_, [&](int i, int j) {
      return entry(i, j).rate - times_i(entry(i, j).laplacian * 0.5f);
    });
    multiply(relative_, inverse_, change_);
    for (int up = 0; up < pairs_; ++up)
      for (int down = 0; down < pairs_; ++down) add_columns(up, down);
  }

  // (∂/∂t − iΔ/2) a
  static Complex moved(const Dense& a) { return {a.rate, -0.5f * a.laplacian}; }

  static Complex along(const Complex* direction, const Dense& a) {
    Complex sums[2] = {};
    for (int c = 0; c < kSize; c += 2)
      for (int axis = 0; axis < 2; ++axis)
        add_product(sums[axis], direction[c + axis], a.gradient[c + axis]);
    return sums[0] + sums[1];
  }

  // A term f of this entry adds B f to O, and α f + β·∇f + B (∂/∂t − iΔ/2) f to S.
  void add_columns(int up, int down) {
    const int partner = pairs_ + down;
    const Complex b = inverse_(down, up);
    Complex drift{}, beta[kSize] = {};
    for (int c = 0; c < coordinates_; ++c) {
      add_product(drift, logarithm_.gradient[c], falls_[c](down, up));
      beta[c] = times_i(falls_[c](down, up) - logarithm_.gradient[c] * b);
    }
    const Complex alpha =
        times_i(drift - bend_(down, up)) - product_entry(relative_, inverse_, down, up);
    const PairJet* waves = features_.waves(up, partner);
    Complex *tangents = &tangents_[state_.jastrow.count], *slopes = &slopes_[state_.jastrow.count];
    Dense modifier;
    for (int index = 0, term = 0; index < state_.modifiers.count; ++index) {
      const Modifier& row = state_.modifiers[index];
      features_.modifier(modifier, row, up, partner);
      const Complex plain = b * modifier.value;
      const Complex of_value = alpha * modifier.value + along(beta, modifier) + b * moved(modifier);
      Complex of_gradient[2];
      for (int axis = 0; axis < 2; ++axis) {
        const int from = 2 * up + axis, to = 2 * partner + axis;
        of_gradient[axis] = (beta[from] - beta[to]) * modifier.value -
                            times_i(b * (modifier.gradient[from] - modifier.gradient[to]));
      }
      for (; term < row.end; ++term) {
        const PairJet& wave = waves[state_.pairing[term]];
        Complex slope = slopes[term];
        add_product(tangents[term], plain, wave.value);
        add_product(slope, of_value, wave.value);
        add_product(slope, of_gradient[0], wave.gradient[0]);
        add_product(slope, of_gradient[1], wave.gradient[1]);
        add_product(slope, plain, Complex{wave.rate, -wave.laplacian});
        slopes[term] = slope;
      }
    }
  }

  const State& state_;
  const Probe& job_;
  const int pairs_, coordinates_;
  const long parameters_;
  Features<Dense> features_;
  const std::unique_ptr<Dense[]> jastrow_;
  const std::unique_ptr<Total[]> entries_;
  const std::unique_ptr<Matrix[]> falls_;
  const std::unique_ptr<Complex[]> tangents_, slopes_;
  typename Features<Dense>::Positions positions_;
  Total logarithm_;
  Matrix pairing_, inverse_, change_, relative_, bend_;
};

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
