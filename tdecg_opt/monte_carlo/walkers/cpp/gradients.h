// Gradients in all coordinates, summed from the sparse ones of features.h.
#pragma once

#include "features.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

// A vector in the space of all positions.
template <class Number>
class Gradient {
 public:
  Gradient(const Features<Jet>& features, int atoms) : features_(features), atoms_(atoms) {}

  Number& operator[](int coordinate) { return parts_[coordinate]; }
  const Number* at(int atom) const { return parts_ + 2 * atom; }

  void clear() {
    for (int c = 0; c < 2 * atoms_; ++c) parts_[c] = Number{};
  }

  // Each of these adds a factor times slopes. Those at the centre of mass are left to `centre`.
  void add(Number factor, const Real* slopes, Range atoms) {
    for (int c = 0; c < 2 * atoms.count; ++c)
      add_product(parts_[2 * atoms.first + c], factor, slopes[c]);
  }
  void add_sources(Number factor, int index, int atom) {
    add(factor, features_.slopes(index, atom), features_.sources(index, atom));
  }
  void add_feature(Number factor, int index, int atom) {
    add(factor, features_.feature(index, atom).gradient, {atom, 1});
    if (features_.is_field(index)) add_sources(factor, index, atom);
  }

  // No shift of all atoms changes Ψ. So the slopes at the centre of mass are minus all others.
  void centre() {
    for (int axis = 0; axis < 2; ++axis) {
      Number sum{};
      for (int atom = 0; atom < atoms_; ++atom) sum = sum + parts_[2 * atom + axis];
      for (int atom = 0; atom < atoms_; ++atom)
        parts_[2 * atom + axis] = parts_[2 * atom + axis] - sum * (Scalar(1) / atoms_);
    }
  }

  // Each of these gives its product with slopes. It must be centred.
  Number along(const Real* slopes, Range atoms) const {
    Number sums[2] = {};
    for (int k = 0; k < atoms.count; ++k)
      for (int axis = 0; axis < 2; ++axis)
        add_product(sums[axis], at(atoms.first + k)[axis], slopes[2 * k + axis]);
    return sums[0] + sums[1];
  }
  Number along_sources(int index, int atom) const {
    return along(features_.slopes(index, atom), features_.sources(index, atom));
  }
  Number along_feature(int index, int atom) const {
    const Number own = along(features_.feature(index, atom).gradient, {atom, 1});
    return features_.is_field(index) ? own + along_sources(index, atom) : own;
  }

 private:
  const Features<Jet>& features_;
  const int atoms_;
  Number parts_[2 * kMostAtoms];
};

// A modifier of a pair. If it joins fields, their slopes at the sources are not in here.
struct Joined {
  Real value, rate, laplacian;
  Real up[2], down[2];  // its slopes at the two atoms
  Real apart[2];        // their difference, with the slopes that the two have as sources
  Scalar sign;          // of the second field; 0 without fields

  Joined(const State& state, const Features<Jet>& features, const Modifier& row, const Jet* waves,
         int first, int second)
      : value{}, rate{}, laplacian{}, up{}, down{}, apart{}, sign(0) {
    const auto at = [&](int index, int atom) -> const Jet& { return features.feature(index, atom); };
    if (row.joint == Joint::kProduct) {
      add_product(at(row.first, first), at(row.second, second), state.atoms());
      if (row.first != row.second)
        add_product(at(row.second, first), at(row.first, second), state.atoms());
    } else {
      const Feature& source = state.features[row.first];
      if (features.is_field(row.first)) sign = features.sign_of(source.first);
      add_sum(at(row.first, first), sign ? sign : 1, at(row.first, second));
      if (source.source == Source::kUnlike) leave_out(waves[source.first]);
    }
    for (int axis = 0; axis < 2; ++axis) apart[axis] += up[axis] - down[axis];
  }

 private:
  void add_product(const Jet& a, const Jet& b, int atoms) {
    const Jet both = product(a, b, Scalar(-1) / atoms);
    value += both.value, rate += both.rate, laplacian += both.laplacian;
    for (int axis = 0; axis < 2; ++axis)
      up[axis] += a.gradient[axis] * b.value, down[axis] += b.gradient[axis] * a.value;
  }

  void add_sum(const Jet& a, Scalar factor, const Jet& b) {
    const Jet both = combined(1, a, factor, b);
    value = both.value, rate = both.rate, laplacian = both.laplacian;
    for (int axis = 0; axis < 2; ++axis)
      up[axis] = a.gradient[axis], down[axis] = factor * b.gradient[axis];
  }

  // What the pair itself adds to each of the two fields.
  void leave_out(const Jet& wave) {
    value -= 2 * wave.value, rate -= 2 * wave.rate, laplacian -= 4 * wave.laplacian;
    for (int axis = 0; axis < 2; ++axis) {
      apart[axis] = 2 * wave.gradient[axis];
      up[axis] -= apart[axis], down[axis] += apart[axis];
    }
  }
};

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
