// The derivatives of ln Ψ in space and time, and their slopes in the parameters.
//
// With G = ∇ ln Ψ, a tangent O = ∂ ln Ψ/∂θ has the slope S = ∂O/∂t − i ΔO/2 − i G·∇O; for a real
// state that is without the i. Both are linear in the jet of their term, so each entry of the
// determinant needs one set of weights for all its terms.
#pragma once

#include <set>

#include "gradients.h"
#include "matrix.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

template <class Number>
class Prober {
  using Square = Matrix<Number>;
  using Total = JetOf<Number>;  // its slopes are in a `Gradient`

  // The terms of the Jastrow factor or of one orbital, and the features that they use.
  struct Products {
    long first, end;
    std::vector<int> features;
  };

 public:
  Prober(const State& state, const Probe& job)
      : state_(state),
        job_(job),
        coordinates_(2 * state.atoms()),
        features_(state),
        gradient_(features_, state.atoms()),
        own_(features_, state.atoms()),
        tangents_(allocate<Number>(state.terms())),
        slopes_(allocate<Number>(state.terms())),
        factors_(allocate<Number>(state.features.count)),
        pairing_(state.up), inverse_(state.up), rates_(state.up), laplacians_(state.up),
        relative_(state.up), bend_(state.up) {
    for (int c = 0; c < coordinates_; ++c) changes_.emplace_back(state.up);
    for (long k = 0; k < state.terms(); ++k)
      for (const Parameter* each : {state.parameters + k, state.rates + k})
        numbers_.insert(numbers_.end(), {Scalar(each->re), Scalar(each->im)});
    jastrow_ = products(0, state.jastrow.count);
    for (int column = state.down; column < state.up; ++column)
      orbitals_.push_back(products(state.first_of_column(column), state.first_of_column(column + 1)));
  }

  // The walkers that fill the lanes, from the `first` on.
  void probe(long first) {
    for (int c = 0; c < coordinates_; ++c)
      positions_[c / 2][c % 2] = gather(job_.positions + first * coordinates_ + c, coordinates_);
    features_.evaluate(positions_);
    Total logarithm{};
    gradient_.clear();
    for (int atom = 0; atom < state_.atoms(); ++atom)
      add_products(logarithm, gradient_, jastrow_, atom);
    gradient_.centre();
    for (int up = 0; up < state_.up; ++up)
      for (int column = 0; column < state_.up; ++column) set_entry(up, column);
    invert(inverse_, pairing_).write_logarithm(logarithm.value, job_.logarithm + 2 * first);
    add_determinant(logarithm);
    for (int c = 0; c < coordinates_; ++c)
      scatter(gradient_[c], job_.gradient, first * coordinates_ + c, coordinates_);
    scatter(logarithm.laplacian, job_.laplacian, first, 1);
    scatter(logarithm.rate, job_.rate, first, 1);
    scatter(closeness(inverse_, pairing_, state_.floor), job_.closeness, first, 1);
    if (!job_.tangents) return;

    set_columns();
    for (long k = 0, plane = state_.terms() * job_.walkers; k < state_.terms(); ++k) {
      store(tangents_[k], job_.tangents + k * job_.walkers + first, plane);
      store(slopes_[k], job_.slopes + k * job_.walkers + first, plane);
    }
  }

 private:
  Products products(long first, long end) const {
    std::set<int> used;
    for (long term = first; term < end; ++term)
      used.insert({state_.product(term).first, state_.product(term).second});
    return {first, end, {used.begin(), used.end()}};
  }

  Number stored(long place) const {
    return number<Number>(broadcast(numbers_[place]), broadcast(numbers_[place + 1]));
  }
  Number parameter(long term) const { return stored(4 * term); }

  void add_term(Total& sum, long term, const Jet& jet) const {
    add_product(sum, parameter(term), jet);
    if constexpr (kIsComplex<Number>) add_product(sum.rate, stored(4 * term + 2), jet.value);
  }

  Jet product_at(long term, int atom) const {
    const auto [first, second] = state_.product(term);
    return product(features_.feature(first, atom), features_.feature(second, atom),
                   features_.crossed(first, second, atom));
  }

  [[gnu::flatten]] void add_products(Total& sum, Gradient<Number>& gradient, const Products& terms, int atom) {
    for (int index : terms.features) factors_[index] = Number{};
    Total own{};
    for (long term = terms.first; term < terms.end; ++term) {
      const auto [first, second] = state_.product(term);
      add_term(own, term, product_at(term, atom));
      add_product(factors_[first], parameter(term), features_.feature(second, atom).value);
      add_product(factors_[second], parameter(term), features_.feature(first, atom).value);
    }
    for (int index : terms.features) gradient.add_feature(factors_[index], index, atom);
    sum = {sum.value + own.value, sum.rate + own.rate, sum.laplacian + own.laplacian};
  }

  void set_entry(int up, int column) {
    Total sum{};
    own_.clear();
    if (column < state_.down) sum = paired(up, column);
    else add_products(sum, own_, orbitals_[column - state_.down], up);
    own_.centre();
    pairing_(up, column) = sum.value;
    rates_(up, column) = sum.rate;
    laplacians_(up, column) = sum.laplacian;
    for (int c = 0; c < coordinates_; ++c) changes_[c](up, column) = own_[c];
  }

  // An entry of two atoms. It adds the gradient to `own_`.
  [[gnu::flatten]] Total paired(int up, int down) {
    const int partner = state_.up + down;
    const long offset = state_.first_of_pairing();
    const Jet* waves = features_.waves(up, down);
    Total sum{};  // with the slopes of the waves alone
    for (int index = 0, term = 0; index < state_.modifiers.count; ++index) {
      const Modifier& row = state_.modifiers[index];
      Total weight{};
      for (; term < row.end; ++term) add_term(weight, offset + term, waves[state_.pairing[term]]);
      const Joined modifier(state_, features_, row, waves, up, partner);
      add_product(sum.value, weight.value, modifier.value);
      if constexpr (kIsComplex<Number>) {
        add_product(sum.rate, weight.value, modifier.rate);
        add_product(sum.rate, weight.rate, modifier.value);
      }
      Number bend = weight.laplacian * modifier.value;
      for (int axis = 0; axis < 2; ++axis) {
        add_product(bend, weight.gradient[axis], modifier.apart[axis]);
        add_product(sum.gradient[axis], weight.gradient[axis], modifier.value);
      }
      sum.laplacian = sum.laplacian + (weight.value * modifier.laplacian + bend * Scalar(2));
      own_.add(weight.value, modifier.up, {up, 1});
      own_.add(weight.value, modifier.down, {partner, 1});
      if (!modifier.sign) continue;
      own_.add_sources(weight.value, row.first, up);
      own_.add_sources(weight.value * modifier.sign, row.first, partner);
    }
    for (int axis = 0; axis < 2; ++axis) {
      own_[2 * up + axis] = own_[2 * up + axis] + sum.gradient[axis];
      own_[2 * partner + axis] = own_[2 * partner + axis] - sum.gradient[axis];
    }
    return sum;
  }

  // With B the inverse of φ, it turns each of the `changes_` ∂φ into −∂B = B ∂φ B, and finds the
  // `bend_` Σ B ∂φ B ∂φ B.
  void add_determinant(Total& logarithm) {
    logarithm.rate = logarithm.rate + trace_of_product(inverse_, rates_);
    logarithm.laplacian = logarithm.laplacian + trace_of_product(inverse_, laplacians_);
    bend_.fill([](int, int) { return Number{}; });
    for (int c = 0; c < coordinates_; ++c) {
      multiply(relative_, inverse_, changes_[c]);
      for (int k = 0; k < state_.up; ++k) gradient_[c] = gradient_[c] + relative_(k, k);
      logarithm.laplacian = logarithm.laplacian - trace_of_product(relative_, relative_);
      if (!job_.tangents) continue;
      multiply(changes_[c], relative_, inverse_);
      bend_.fill([&](int j, int i) { return bend_(j, i) + product_entry(relative_, changes_[c], j, i); });
    }
  }

  // (∂/∂t − iΔ/2) of a function
  static Number moved(Real rate, Real laplacian) {
    if constexpr (kIsComplex<Number>) return {rate, -0.5f * laplacian};
    else return -0.5f * laplacian;
  }

  // A term f of an entry adds b f to O, and α f + β·∇f + b (∂/∂t − iΔ/2) f to S. `own_` holds β.
  void set_columns() {
    for (long k = 0; k < state_.terms(); ++k) tangents_[k] = slopes_[k] = Number{};
    for (int c = 0; c < coordinates_; ++c) own_[c] = turned(gradient_[c]);
    for (int atom = 0; atom < state_.atoms(); ++atom)
      add_product_columns<true>(jastrow_, atom, Number{}, Number{});
    rates_.fill([&](int i, int j) { return rates_(i, j) + turned(laplacians_(i, j) * Scalar(0.5)); });
    multiply(relative_, inverse_, rates_);
    for (int up = 0; up < state_.up; ++up)
      for (int column = 0; column < state_.up; ++column) {
        const Number b = inverse_(column, up);
        Number drift{};
        for (int c = 0; c < coordinates_; ++c) {
          add_product(drift, gradient_[c], changes_[c](column, up));
          own_[c] = turned(gradient_[c] * b - changes_[c](column, up));
        }
        const Number alpha =
            turned(bend_(column, up) - drift) - product_entry(relative_, inverse_, column, up);
        if (column < state_.down) add_pair_columns(up, column, alpha, b);
        else add_product_columns<false>(orbitals_[column - state_.down], up, alpha, b);
      }
  }

  // In the Jastrow factor α is 0, and b is 1.
  template <bool kIsJastrow>
  [[gnu::flatten]] void add_product_columns(const Products& terms, int atom, Number alpha, Number b) {
    for (int index : terms.features) factors_[index] = own_.along_feature(index, atom);
    for (long term = terms.first; term < terms.end; ++term) {
      const auto [first, second] = state_.product(term);
      const Jet jet = product_at(term, atom);
      Number tangent = number<Number>(jet.value), slope = moved(jet.rate, jet.laplacian);
      if constexpr (!kIsJastrow) tangent = b * jet.value, slope = b * slope + alpha * jet.value;
      add_product(slope, factors_[first], features_.feature(second, atom).value);
      add_product(slope, factors_[second], features_.feature(first, atom).value);
      tangents_[term] = tangents_[term] + tangent;
      slopes_[term] = slopes_[term] + slope;
    }
  }

  [[gnu::flatten]] void add_pair_columns(int up, int down, Number alpha, Number b) {
    const int partner = state_.up + down;
    const Jet* waves = features_.waves(up, down);
    const long offset = state_.first_of_pairing();
    const Number apart[2] = {own_.at(up)[0] - own_.at(partner)[0],
                             own_.at(up)[1] - own_.at(partner)[1]};
    for (int index = 0, term = 0; index < state_.modifiers.count; ++index) {
      const Modifier& row = state_.modifiers[index];
      const Joined modifier(state_, features_, row, waves, up, partner);
      const Number plain = b * modifier.value;
      Number of_value = alpha * modifier.value + b * moved(modifier.rate, modifier.laplacian) +
                        own_.along(modifier.up, {up, 1}) + own_.along(modifier.down, {partner, 1});
      if (modifier.sign)
        of_value = of_value + own_.along_sources(row.first, up) +
                   own_.along_sources(row.first, partner) * modifier.sign;
      Number of_gradient[2];
      for (int axis = 0; axis < 2; ++axis)
        of_gradient[axis] = apart[axis] * modifier.value + turned(b) * modifier.apart[axis];
      for (; term < row.end; ++term) {
        const Jet& wave = waves[state_.pairing[term]];
        Number slope = slopes_[offset + term];
        add_product(tangents_[offset + term], plain, wave.value);
        add_product(slope, of_value, wave.value);
        add_product(slope, of_gradient[0], wave.gradient[0]);
        add_product(slope, of_gradient[1], wave.gradient[1]);
        add_product(slope, turned(plain), wave.laplacian);
        if constexpr (kIsComplex<Number>) add_product(slope, plain, wave.rate);
        slopes_[offset + term] = slope;
      }
    }
  }

  const State& state_;
  const Probe& job_;
  const int coordinates_;
  Features<Jet> features_;
  Features<Jet>::Positions positions_;
  Gradient<Number> gradient_, own_;  // that of ln Ψ, and one for the entry at hand
  const std::unique_ptr<Number[]> tangents_, slopes_, factors_;
  Square pairing_, inverse_, rates_, laplacians_, relative_, bend_;
  std::vector<Square> changes_;
  std::vector<Scalar> numbers_;  // for each term: its parameter and its rate, both complex
  Products jastrow_;
  std::vector<Products> orbitals_;
};

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
