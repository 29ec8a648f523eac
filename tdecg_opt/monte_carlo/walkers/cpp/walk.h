// The Metropolis moves of portable.py.
#pragma once

#include <initializer_list>

#include "features.h"
#include "matrix.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

using Positions = Real[2 * kMostPairs][2];

// The proposals for the walkers of one register.
class Mover {
 public:
  Mover(int pairs, Scalar reach, const Positions& now, Positions& trial)
      : pairs_(pairs), atoms_(2 * pairs), reach_(reach), now_(now), trial_(trial) {}

  // Sets `trial_`, and returns the chance of the way back over that of the way there.
  Real propose(Move move, const Real* draws) {
    const int atom = move.atom, first = atom < pairs_ ? pairs_ : 0;
    for (int other = 0; other < atoms_; ++other)
      for (int axis : {0, 1}) trial_[other][axis] = now_[other][axis];
    if (move.kind == Kind::kBesidePartner) {
      for (int k = 0; k < pairs_; ++k)
        for (int axis : {0, 1})
          trial_[atom][axis] = draws[2] * Scalar(pairs_) >= Scalar(k)
                                   ? now_[first + k][axis] + draws[axis]
                                   : trial_[atom][axis];
      return chance_beside(now_, atom, first) / chance_beside(trial_, atom, first);
    }
    for (int axis : {0, 1}) trial_[atom][axis] += draws[axis];
    if (move.kind == Kind::kAlone) return broadcast(1);
    const Real partner = nearest(now_, atom, first);
    for (int other = first; other < first + pairs_; ++other)
      for (int axis : {0, 1})
        trial_[other][axis] += partner == Scalar(other) ? draws[axis] : Real{};
    return nearest(trial_, atom, first) == partner ? broadcast(1) : Real{};
  }

 private:
  static Real squared_distance(const Positions& positions, int a, int b) {
    const Real x = positions[a][0] - positions[b][0], y = positions[a][1] - positions[b][1];
    return x * x + y * y;
  }

  Real nearest(const Positions& positions, int atom, int first) const {
    Real least = squared_distance(positions, atom, first), found = broadcast(first);
    for (int other = first + 1; other < first + pairs_; ++other) {
      const Real square = squared_distance(positions, atom, other);
      found = square < least ? broadcast(other) : found;
      least = square < least ? square : least;
    }
    return found;
  }

  Real chance_beside(const Positions& positions, int atom, int first) const {
    Real sum{};
    for (int other = first; other < first + pairs_; ++other) {
      const Real root = inverse_root(reach_ * reach_ + squared_distance(positions, atom, other));
      sum += root * root * root;
    }
    return sum;
  }

  const int pairs_, atoms_;
  const Scalar reach_;
  const Positions& now_;
  Positions& trial_;
};

class Walker {
 public:
  Walker(const State& state, const Walk& job)
      : state_(state),
        job_(job),
        pairs_(state.pairs),
        coordinates_(4 * pairs_),
        features_(state),
        real_(allocate<Scalar>(state.jastrow.count + state.pairing.count)),
        imaginary_(allocate<Scalar>(state.jastrow.count + state.pairing.count)) {
    for (long k = 0; k < state.jastrow.count + state.pairing.count; ++k)
      real_[k] = state.parameters[k].re, imaginary_[k] = state.parameters[k].im;
  }

  // The walkers that fill a `Pack`, from the `first` on.
  void walk(long first) {
    const auto stored = [&](int k) { return job_.positions + (first + k * kLanes) * coordinates_; };
    for (int k = 0; k < kParts; ++k)
      for (int c = 0; c < coordinates_; ++c)
        now_[k][c / 2][c % 2] = gather(stored(k) + c, coordinates_);
    set_densities(old_, now_);
    for (int index = 0; index < job_.moves.count; ++index) step(index, first);
    for (int k = 0; k < kParts; ++k)
      for (int c = 0; c < coordinates_; ++c)
        scatter(now_[k][c / 2][c % 2], stored(k) + c, coordinates_);
  }

 private:
  void step(int index, long first) {
    Real draws[kParts][4], hastings[kParts];
    for (int k = 0; k < kParts; ++k) {
      for (int row = 0; row < 4; ++row)
        draws[k][row] =
            gather(job_.draws + (4 * index + row) * job_.walkers + first + k * kLanes, 1);
      hastings[k] =
          Mover(pairs_, job_.reach, now_[k], trial_[k]).propose(job_.moves[index], draws[k]);
    }
    Scaled found[kParts];
    set_densities(found, trial_);
    for (int k = 0; k < kParts; ++k) {
      const Real rise = found[k].exponent - old_[k].exponent;
      const Real gain = rise > -kLargestExponent ? hastings[k] * exponential(rise) : Real{};
      const Mask is_kept = draws[k][3] * old_[k].factor < gain * found[k].factor;
      const auto keep = [&](Real& old, Real trial) { old = is_kept ? trial : old; };
      keep(old_[k].exponent, found[k].exponent), keep(old_[k].factor, found[k].factor);
      for (int c = 0; c < coordinates_; ++c) keep(now_[k][c / 2][c % 2], trial_[k][c / 2][c % 2]);
      for (int lane = 0; lane < kLanes; ++lane) job_.accepted[index] += is_kept[lane] != 0;
    }
  }

  void set_densities(Scaled* out, const Positions* positions) {
    for (int k = 0; k < kParts; ++k)
      for (int c = 0; c < coordinates_; ++c)
        packed_[c / 2][c % 2].parts[k] = positions[k][c / 2][c % 2];
    features_.evaluate(packed_);
    const Pack logarithm = jastrow();
    for (Matrix& each : pairing_) each.resize(pairs_);
    for (int up = 0; up < pairs_; ++up)
      for (int down = 0; down < pairs_; ++down) set_entry(up, down);
    for (int k = 0; k < kParts; ++k) {
      out[k] = invert(inverse_, pairing_[k]);
      out[k].multiply(1 + Scalar(job_.guide) * closeness(inverse_, pairing_[k]));
      out[k].exponent += 2 * logarithm.parts[k];
    }
  }

  // Its real part.
  Pack jastrow() const {
    Pack sum{};
    for (int atom = 0; atom < 2 * pairs_; ++atom)
      for (int k = 0; k < state_.jastrow.count; ++k) {
        const auto [first, second] = state_.jastrow[k];
        sum = sum + features_.feature(first, atom) * real_[k] * features_.feature(second, atom);
      }
    return sum;
  }

  void set_entry(int up, int down) {
    const long offset = state_.jastrow.count;
    const Pack* waves = features_.waves(up, pairs_ + down);
    Pack re{}, im{};
    for (int index = 0, term = 0; index < state_.modifiers.count; ++index) {
      const Modifier& row = state_.modifiers[index];
      Pack own_re{}, own_im{}, modifier;
      for (; term < row.end; ++term) {
        const Pack& wave = waves[state_.pairing[term]];
        own_re = own_re + wave * real_[offset + term];
        own_im = own_im + wave * imaginary_[offset + term];
      }
      features_.modifier(modifier, row, up, pairs_ + down);
      re = re + own_re * modifier, im = im + own_im * modifier;
    }
    for (int k = 0; k < kParts; ++k) pairing_[k](up, down) = Complex{re.parts[k], im.parts[k]};
  }

  const State& state_;
  const Walk& job_;
  const int pairs_, coordinates_;
  Features<Pack> features_;
  const std::unique_ptr<Scalar[]> real_, imaginary_;
  Positions now_[kParts], trial_[kParts];
  Features<Pack>::Positions packed_;
  Scaled old_[kParts];
  Matrix pairing_[kParts], inverse_;
};

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
