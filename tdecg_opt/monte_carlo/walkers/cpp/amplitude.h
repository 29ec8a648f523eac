// Ψ itself, for the walkers that fill a `Pack`.
#pragma once

#include <vector>

#include "features.h"
#include "matrix.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

using Positions = Real[kMostAtoms][2];

// The positions of the walkers of each part, from an array that begins with the first's.
inline void gather_parts(Positions* parts, const double* first, int atoms) {
  for (int k = 0; k < kParts; ++k)
    for (int c = 0; c < 2 * atoms; ++c)
      parts[k][c / 2][c % 2] = gather(first + k * kLanes * 2 * atoms + c, 2 * atoms);
}

template <class Number>
class Amplitude {
  static constexpr int kPlanes = kIsComplex<Number> ? 2 : 1;
  struct Sum {
    Pack planes[kPlanes];
    Number part(int k) const {
      return number<Number>(planes[0].parts[k], planes[kPlanes - 1].parts[k]);
    }
  };

 public:
  explicit Amplitude(const State& state) : state_(state), features_(state), inverse_(state.up) {
    for (long k = 0; k < state.terms(); ++k)
      parameters_.push_back({Scalar(state.parameters[k].re), Scalar(state.parameters[k].im)});
    for (int k = 0; k < kParts; ++k) pairing_.emplace_back(state.up);
  }

  // |Ψ|² (1 + guide × closeness), for each part.
  void set_densities(Scaled* out, const Positions* positions, Scalar guide) {
    set_pairing(positions);
    const Sum logarithm = jastrow<1>();
    for (int k = 0; k < kParts; ++k) {
      out[k] = invert(inverse_, pairing_[k]).square;
      out[k].multiply(1 + guide * closeness(inverse_, pairing_[k], state_.floor));
      out[k].exponent += 2 * logarithm.planes[0].parts[k];
    }
  }

  void write_logarithms(double* first, const Positions* positions) {
    set_pairing(positions);
    const Sum logarithm = jastrow<kPlanes>();
    for (int k = 0; k < kParts; ++k)
      invert(inverse_, pairing_[k]).write_logarithm(logarithm.part(k), first + 2 * k * kLanes);
  }

 private:
  template <int kWanted>
  void add_term(Sum& sum, long term, const Pack& value) const {
    for (int plane = 0; plane < kWanted; ++plane)
      sum.planes[plane] = sum.planes[plane] + value * parameters_[term].planes[plane];
  }

  template <int kWanted>
  void add_products(Sum& sum, long first_term, long end, int atom) const {
    for (long term = first_term; term < end; ++term) {
      const auto [first, second] = state_.product(term);
      add_term<kWanted>(sum, term, features_.feature(first, atom) * features_.feature(second, atom));
    }
  }

  template <int kWanted>
  Sum jastrow() const {
    Sum sum{};
    for (int atom = 0; atom < state_.atoms(); ++atom)
      add_products<kWanted>(sum, 0, state_.jastrow.count, atom);
    return sum;
  }

  void set_pairing(const Positions* positions) {
    for (int k = 0; k < kParts; ++k)
      for (int c = 0; c < 2 * state_.atoms(); ++c)
        packed_[c / 2][c % 2].parts[k] = positions[k][c / 2][c % 2];
    features_.evaluate(packed_);
    for (int up = 0; up < state_.up; ++up)
      for (int column = 0; column < state_.up; ++column) {
        const Sum entry = column < state_.down ? paired(up, column) : unpaired(up, column);
        for (int k = 0; k < kParts; ++k) pairing_[k](up, column) = entry.part(k);
      }
  }

  Sum unpaired(int up, int column) const {
    Sum sum{};
    add_products<kPlanes>(sum, state_.first_of_column(column), state_.first_of_column(column + 1),
                          up);
    return sum;
  }

  [[gnu::flatten]] Sum paired(int up, int down) const {
    const long offset = state_.first_of_pairing();
    const Pack* waves = features_.waves(up, down);
    Sum sum{};
    for (int index = 0, term = 0; index < state_.modifiers.count; ++index) {
      const Modifier& row = state_.modifiers[index];
      Sum weight{};
      for (; term < row.end; ++term)
        add_term<kPlanes>(weight, offset + term, waves[state_.pairing[term]]);
      const Pack factor = modifier(row, waves, up, state_.up + down);
      for (int plane = 0; plane < kPlanes; ++plane)
        sum.planes[plane] = sum.planes[plane] + weight.planes[plane] * factor;
    }
    return sum;
  }

  Pack modifier(const Modifier& row, const Pack* waves, int up, int partner) const {
    const Pack &here = features_.feature(row.first, up), &there = features_.feature(row.second, partner);
    if (row.joint == Joint::kProduct) {
      if (row.first == row.second) return here * there;
      return here * there + features_.feature(row.second, up) * features_.feature(row.first, partner);
    }
    if (!features_.is_field(row.first)) return here + there;
    const Feature& field = state_.features[row.first];
    const Pack both = here + there * features_.sign_of(field.first);
    return field.source == Source::kUnlike ? both + waves[field.first] * -2 : both;
  }

  struct Rounded {
    Scalar planes[2];
  };

  const State& state_;
  Features<Pack> features_;
  Features<Pack>::Positions packed_;
  std::vector<Rounded> parameters_;
  std::vector<Matrix<Number>> pairing_;
  Matrix<Number> inverse_;
};

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
