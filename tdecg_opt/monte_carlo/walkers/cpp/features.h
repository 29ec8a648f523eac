// The waves and features of ansatz/terms.py, as plain numbers or as jets.
//
// The jet of a wave is in the separation of its atoms. That of a feature has the Laplacian in all
// coordinates, but the slopes at its own atom alone. The rest of its gradient is sparse: a field
// has slopes at the atoms of one spin, and a function of the position at the centre of mass.
#pragma once

#include <vector>

#include "jets.h"
#include "job.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

struct Range {
  int first, count;
};

template <class Item>
class Features {
  static constexpr bool kIsPlain = std::is_same_v<Item, Pack>;

 public:
  using Plain = std::conditional_t<kIsPlain, Pack, Real>;
  using Positions = Plain[kMostAtoms][2];

  explicit Features(const State& state)
      : state_(state),
        atoms_(state.atoms()),
        count_(state.features.count),
        metric_(1 - Scalar(1) / atoms_),
        waves_(allocate<Item>((state.up * state.down + 1) * state.waves.count)),
        features_(allocate<Item>(atoms_ * count_)) {
    for (int index = 0; index < count_; ++index) {
      const Feature row = state.features[index];
      origins_.push_back(row.source == Source::kBounded ? origins_[row.first] : row.source);
      places_.push_back(is_field(index) ? fields_++ : 0);
      if (row.source == Source::kLike) like_.push_back(index);
      if (row.source == Source::kUnlike) unlike_.push_back(index);
    }
    if constexpr (!kIsPlain) slopes_ = allocate<Real>(atoms_ * fields_ * 2 * state.up);
  }

  [[gnu::flatten]] void evaluate(const Positions& positions) {
    for (int atom = 0; atom < atoms_; ++atom)
      for (const auto* fields : {&like_, &unlike_})
        for (int index : *fields) set_constant(own(index, atom), 0);
    for (int from = 0; from < atoms_; ++from)
      for (int to = from + 1; to < atoms_; ++to) add_pair(positions, from, to);
    for (int atom = 0; atom < atoms_; ++atom)
      for (int index = 0; index < count_; ++index) evaluate_feature(positions, index, atom);
  }

  // All those of an atom of spin up and one of spin down, each counted within its spin.
  const Item* waves(int up, int down) const {
    return &waves_[(1 + up * state_.down + down) * state_.waves.count];
  }

  const Item& feature(int index, int atom) const { return features_[atom * count_ + index]; }

  bool is_field(int index) const {
    return origins_[index] == Source::kLike || origins_[index] == Source::kUnlike;
  }

  // The atoms that a field sums over, and its slopes at those.
  Range sources(int index, int atom) const {
    const bool are_up = (atom < state_.up) == (origins_[index] == Source::kLike);
    return are_up ? Range{0, int(state_.up)} : Range{int(state_.up), int(state_.down)};
  }
  Real* slopes(int index, int atom) const {
    return &slopes_[(atom * fields_ + places_[index]) * 2 * state_.up];
  }

  // ∇first·∇second over all coordinates
  Real crossed(int first, int second, int atom) const {
    Real sum = dot(feature(first, atom).gradient, feature(second, atom).gradient);
    if (!is_field(first)) return is_field(second) ? sum : metric_ * sum;
    if (origins_[first] != origins_[second]) return sum;
    const Real *a = slopes(first, atom), *b = slopes(second, atom);
    for (int k = 0, count = sources(first, atom).count; k < count; ++k)
      sum += dot(a + 2 * k, b + 2 * k);
    return sum;
  }

  // What a wave is multiplied by when its two atoms change places.
  Scalar sign_of(int wave) const {
    const Shape shape = state_.waves[wave].shape;
    return shape == Shape::kAlongX || shape == Shape::kAlongY ? -1 : 1;
  }

 private:
  Item& own(int index, int atom) { return features_[atom * count_ + index]; }

  static Item scaled(const Plain& distance, const Scale& scale, int axis) {
    const Plain value = distance * Scalar(scale.inverse[axis]);
    if constexpr (kIsPlain) {
      return value;
    } else {
      Jet jet{value, value * Scalar(-scale.growth[axis])};
      jet.gradient[axis] = broadcast(scale.inverse[axis]);
      return jet;
    }
  }

  // The waves of like atoms are needed only for their fields, so all share one place.
  void add_pair(const Positions& positions, int from, int to) {
    const bool are_unlike = from < state_.up && to >= state_.up;
    Item* out = const_cast<Item*>(are_unlike ? waves(from, to - state_.up) : &waves_[0]);
    set_waves(out, positions[from][0] - positions[to][0], positions[from][1] - positions[to][1],
              are_unlike);
    for (int index : are_unlike ? unlike_ : like_) {
      const int wave = state_.features[index].first;
      add_to_field(index, from, to, out[wave], 1, 1);
      add_to_field(index, to, from, out[wave], sign_of(wave), -1);
    }
  }

  // `way` is the slope of the wave's separation at the atom.
  void add_to_field(int index, int atom, int source, const Item& wave, Scalar sign, Scalar way) {
    Item& field = own(index, atom);
    if constexpr (kIsPlain) {
      field = field + wave * sign;
    } else {
      field.value += sign * wave.value;
      field.rate += sign * wave.rate;
      field.laplacian += 2 * sign * wave.laplacian;
      Real* there = slopes(index, atom) + 2 * (source < state_.up ? source : source - state_.up);
      for (int axis = 0; axis < 2; ++axis) {
        there[axis] = -way * sign * wave.gradient[axis];
        field.gradient[axis] -= there[axis];
      }
    }
  }

  // Like atoms have no core, and so need none of the Gaussians before their first field's.
  void set_waves(Item* out, const Plain& x, const Plain& y, bool are_unlike) const {
    if (!are_unlike && like_.empty()) return;
    Item u{}, v{}, uu{}, vv{}, gaussian{};
    const int first = are_unlike ? 0 : state_.features[like_[0]].first;
    for (int index = first; index < state_.waves.count; ++index) {
      const Wave wave = state_.waves[index];
      switch (wave.shape) {
        case Shape::kPlain:  // the other shapes of this Gaussian follow
          u = scaled(x, state_.scales[wave.gaussian], 0);
          v = scaled(y, state_.scales[wave.gaussian], 1);
          uu = product(u, u), vv = product(v, v);
          out[index] = gaussian = exponential(combined(-0.5f, uu, -0.5f, vv));
          break;
        case Shape::kAlongX: out[index] = product(gaussian, u); break;
        case Shape::kAlongY: out[index] = product(gaussian, v); break;
        case Shape::kQuadrupole: out[index] = product(gaussian, combined(1, uu, -1, vv)); break;
        case Shape::kCross: out[index] = product(gaussian, product(u, v));
      }
    }
  }

  void evaluate_feature(const Positions& positions, int index, int atom) {
    const Feature row = state_.features[index];
    Item& out = own(index, atom);
    switch (row.source) {
      case Source::kOne: return set_constant(out, 1);
      case Source::kSpin: return set_constant(out, atom < state_.up ? 1 : -1);
      case Source::kPosition: out = position(positions, row.first, atom); return;
      case Source::kBounded: return set_bounded(index, row.first, atom);
      case Source::kProduct:
        out = product(feature(row.first, atom), feature(row.second, atom), metric_);
        return;
      case Source::kLike:  // it is summed already, and its own atom is no source of it
        if constexpr (!kIsPlain)
          for (int axis = 0; axis < 2; ++axis)
            slopes(index, atom)[2 * (atom - sources(index, atom).first) + axis] = Real{};
        return;
      case Source::kUnlike: return;
    }
  }

  // From the centre of mass, and in units of the cloud's size.
  Item position(const Positions& positions, int axis, int atom) const {
    Plain value = positions[atom][axis];
    for (int other = 0; other < atoms_; ++other)
      value = value - positions[other][axis] * (Scalar(1) / atoms_);
    return scaled(value, state_.scales[state_.scales.count - 1], axis);
  }

  // z/√(1 + z²/6)
  void set_bounded(int index, int inner, int atom) {
    const Plain& z = value_of(feature(inner, atom));
    const Plain root = inverse_root(z * z * (Scalar(1) / 6) + 1);
    if constexpr (kIsPlain) {
      own(index, atom) = z * root;
    } else {
      const Real first = root * root * root, second = z * first * root * root * -0.5f;
      own(index, atom) =
          composed(feature(inner, atom), z * root, first, second, crossed(inner, inner, atom));
      for (int c = 0; is_field(index) && c < 2 * sources(index, atom).count; ++c)
        slopes(index, atom)[c] = first * slopes(inner, atom)[c];
    }
  }

  const State& state_;
  const int atoms_, count_;
  const Scalar metric_;  // of a position from the centre of mass
  const std::unique_ptr<Item[]> waves_, features_;
  std::unique_ptr<Real[]> slopes_;
  std::vector<Source> origins_;
  std::vector<int> places_, like_, unlike_;
  int fields_ = 0;
};

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
