// The waves, features and modifiers of ansatz/terms.py, as plain numbers or as jets.
#pragma once

#include <memory>
#include <type_traits>

#include "jets.h"
#include "job.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

template <class Item>
std::unique_ptr<Item[]> allocate(long count) {
  return std::unique_ptr<Item[]>(new Item[count]);
}

inline Complex broadcast(Parameter x) { return {broadcast(x.re), broadcast(x.im)}; }

template <class Number>
class Features {
  static constexpr bool kIsPlain = std::is_same_v<Number, Pack>;

 public:
  using OfPair = std::conditional_t<kIsPlain, Pack, PairJet>;
  using Plain = std::conditional_t<kIsPlain, Pack, Real>;
  using Positions = Plain[2 * kMostPairs][2];

  explicit Features(const State& state)
      : state_(state),
        pairs_(state.pairs),
        atoms_(2 * pairs_),
        waves_(allocate<OfPair>(atoms_ * atoms_ * state.waves.count)),
        features_(allocate<Number>(atoms_ * state.features.count)) {}

  void evaluate(const Positions& positions) {
    for (int from = 0; from < atoms_; ++from)
      for (int to = from + 1; to < atoms_; ++to) evaluate_waves(positions, from, to);
    for (int atom = 0; atom < atoms_; ++atom)
      for (int index = 0; index < state_.features.count; ++index)
        evaluate_feature(features_[atom * state_.features.count + index], positions, index, atom);
  }

  // All those of two atoms, of which `from` must be the earlier.
  const OfPair* waves(int from, int to) const { return &waves_[place_of(from, to)]; }

  const Number& feature(int index, int atom) const {
    return features_[atom * state_.features.count + index];
  }

  void modifier(Number& out, const Modifier& row, int up, int down) const {
    if (row.joint == Joint::kProduct) {
      multiply(out, feature(row.first, up), feature(row.second, down));
      if (row.first != row.second)
        multiply<true>(out, feature(row.second, up), feature(row.first, down));
      return;
    }
    const Feature& source = state_.features[row.first];
    const bool is_field = source.source == Source::kLike || source.source == Source::kUnlike;
    const Scalar sign = is_field ? sign_of(source.first) : 1;
    combine(out, 1, feature(row.first, up), sign, feature(row.first, down));
    if (source.source == Source::kUnlike)
      add_pair(out, -2, waves(up, down)[source.first], up, down);
  }

 private:
  long place_of(int from, int to) const { return (to * (to - 1) / 2 + from) * state_.waves.count; }

  // What a wave is multiplied by when its two atoms change places.
  Scalar sign_of(int wave) const {
    const Shape shape = state_.waves[wave].shape;
    return shape == Shape::kAlongX || shape == Shape::kAlongY ? -1 : 1;
  }

  static OfPair scaled(const Plain& separation, const Scale& scale, int axis) {
    const Plain value = separation * Scalar(scale.inverse[axis]);
    if constexpr (kIsPlain) {
      return value;
    } else {
      PairJet jet{value, value * Scalar(-scale.growth[axis])};
      jet.gradient[axis] = broadcast(scale.inverse[axis]);
      return jet;
    }
  }

  void evaluate_waves(const Positions& positions, int from, int to) {
    const Plain x = positions[from][0] - positions[to][0],
                y = positions[from][1] - positions[to][1];
    OfPair* out = &waves_[place_of(from, to)];
    OfPair u{}, v{}, uu{}, vv{}, gaussian{}, factor;
    for (int index = 0; index < state_.waves.count; ++index) {
      const Wave wave = state_.waves[index];
      switch (wave.shape) {
        case Shape::kPlain: {  // the other shapes of this Gaussian follow
          u = scaled(x, state_.scales[wave.gaussian], 0);
          v = scaled(y, state_.scales[wave.gaussian], 1);
          multiply(uu, u, u), multiply(vv, v, v), combine(factor, -0.5f, uu, -0.5f, vv);
          const Plain value = exponential(value_of(factor));
          compose(gaussian, factor, value, value, value);
          out[index] = gaussian;
          continue;
        }
        case Shape::kAlongX: factor = u; break;
        case Shape::kAlongY: factor = v; break;
        case Shape::kQuadrupole: combine(factor, 1, uu, -1, vv); break;
        default: multiply(factor, u, v);
      }
      multiply(out[index], gaussian, factor);
    }
  }

  void evaluate_feature(Number& out, const Positions& positions, int index, int atom) const {
    const Feature row = state_.features[index];
    switch (row.source) {
      case Source::kOne: return set_constant(out, 1);
      case Source::kPosition: return set_position(out, positions, row.first, atom);
      case Source::kLike: return set_field(out, row.first, atom, atom < pairs_ ? 0 : pairs_);
      case Source::kUnlike: return set_field(out, row.first, atom, atom < pairs_ ? pairs_ : 0);
      case Source::kBounded: return set_bounded(out, feature(row.first, atom));
      case Source::kProduct: multiply(out, feature(row.first, atom), feature(row.second, atom));
    }
  }

  // From the centre of mass, and in units of the cloud's size.
  void set_position(Number& out, const Positions& positions, int axis, int atom) const {
    const Scale& cloud = state_.scales[state_.scales.count - 1];
    const Scalar share = Scalar(1) / atoms_, inverse = cloud.inverse[axis];
    Plain value = positions[atom][axis];
    for (int other = 0; other < atoms_; ++other) value = value - positions[other][axis] * share;
    if constexpr (kIsPlain) {
      out = value * inverse;
    } else {
      out = Number{value * inverse, value * inverse * Scalar(-cloud.growth[axis])};
      for (int other = 0; other < atoms_; ++other)
        out.gradient[2 * other + axis] = broadcast(((other == atom) - share) * inverse);
    }
  }

  // That of the atoms of one spin, which begin at the `first`.
  void set_field(Number& out, int wave, int atom, int first) const {
    const Scalar sign = sign_of(wave);
    set_constant(out, 0);
    for (int other = first; other < first + pairs_; ++other)
      if (other < atom)
        add_pair(out, sign, waves(other, atom)[wave], other, atom);
      else if (other > atom)
        add_pair(out, 1, waves(atom, other)[wave], atom, other);
  }

  // z/√(1 + z²/6)
  static void set_bounded(Number& out, const Number& in) {
    const Plain& z = value_of(in);
    const Plain root = inverse_root(z * z * (Scalar(1) / 6) + 1);
    const Plain first = root * root * root;
    compose(out, in, z * root, first, z * first * root * root * -0.5f);
  }

  const State& state_;
  const int pairs_, atoms_;
  const std::unique_ptr<OfPair[]> waves_;
  const std::unique_ptr<Number[]> features_;
};

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
