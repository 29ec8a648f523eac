// The Metropolis moves of portable.py.
#pragma once

#include <initializer_list>

#include "amplitude.h"

namespace walkers::TDECG_ISA::TDECG_PRECISION {

// The proposals for the walkers of one register.
class Mover {
 public:
  Mover(const State& state, Move move, Scalar reach, const Positions& now, Positions& trial)
      : atoms_(state.atoms()),
        atom_(move.atom),
        first_(atom_ < state.up ? state.up : 0),
        end_(atom_ < state.up ? atoms_ : state.up),
        kind_(move.kind),
        reach_(reach),
        now_(now),
        trial_(trial) {}

  // Sets `trial_`, and returns the chance of the way back over that of the way there.
  Real propose(const Real* draws) {
    for (int other = 0; other < atoms_; ++other)
      for (int axis : {0, 1}) trial_[other][axis] = now_[other][axis];
    if (kind_ == Kind::kBesidePartner) {
      for (int other = first_; other < end_; ++other)
        for (int axis : {0, 1})
          trial_[atom_][axis] = draws[2] * Scalar(end_ - first_) >= Scalar(other - first_)
                                    ? now_[other][axis] + draws[axis]
                                    : trial_[atom_][axis];
      return chance_beside(now_) / chance_beside(trial_);
    }
    for (int axis : {0, 1}) trial_[atom_][axis] += draws[axis];
    if (kind_ == Kind::kAlone) return broadcast(1);
    const Real partner = nearest(now_);
    for (int other = first_; other < end_; ++other)
      for (int axis : {0, 1})
        trial_[other][axis] += partner == Scalar(other) ? draws[axis] : Real{};
    return nearest(trial_) == partner ? broadcast(1) : Real{};
  }

 private:
  Real squared_distance(const Positions& positions, int other) const {
    const Real x = positions[atom_][0] - positions[other][0];
    const Real y = positions[atom_][1] - positions[other][1];
    return x * x + y * y;
  }

  Real nearest(const Positions& positions) const {
    Real least = squared_distance(positions, first_), found = broadcast(first_);
    for (int other = first_ + 1; other < end_; ++other) {
      const Real square = squared_distance(positions, other);
      found = square < least ? broadcast(other) : found;
      least = square < least ? square : least;
    }
    return found;
  }

  Real chance_beside(const Positions& positions) const {
    Real sum{};
    for (int other = first_; other < end_; ++other) {
      const Real root = inverse_root(reach_ * reach_ + squared_distance(positions, other));
      sum += root * root * root;
    }
    return sum;
  }

  const int atoms_, atom_;
  const int first_, end_;  // of the atoms with the other spin
  const Kind kind_;
  const Scalar reach_;
  const Positions& now_;
  Positions& trial_;
};

template <class Number>
class Walker {
 public:
  Walker(const State& state, const Walk& job)
      : state_(state), job_(job), coordinates_(2 * state.atoms()), amplitude_(state) {}

  // The walkers that fill a `Pack`, from the `first` on.
  void walk(long first) {
    double* stored = job_.positions + first * coordinates_;
    gather_parts(now_, stored, state_.atoms());
    amplitude_.set_densities(old_, now_, job_.guide);
    for (int index = 0; index < job_.moves.count; ++index) step(index, first);
    for (int k = 0; k < kParts; ++k)
      for (int c = 0; c < coordinates_; ++c)
        scatter(now_[k][c / 2][c % 2], stored + k * kLanes * coordinates_ + c, coordinates_);
  }

 private:
  void step(int index, long first) {
    Real draws[kParts][4], hastings[kParts];
    for (int k = 0; k < kParts; ++k) {
      for (int row = 0; row < 4; ++row)
        draws[k][row] =
            gather(job_.draws + (4 * index + row) * job_.walkers + first + k * kLanes, 1);
      Mover mover(state_, job_.moves[index], job_.reach, now_[k], trial_[k]);
      hastings[k] = mover.propose(draws[k]);
    }
    Scaled found[kParts];
    amplitude_.set_densities(found, trial_, job_.guide);
    for (int k = 0; k < kParts; ++k) {
      const Real rise = found[k].exponent - old_[k].exponent;
      const Real gain = rise > -kLargestExponent ? hastings[k] * exponential(rise) : Real{};
      const Mask is_kept = draws[k][3] * old_[k].factor < gain * found[k].factor;
      const auto keep = [&](Real& old, Real trial) { old = is_kept ? trial : old; };
      keep(old_[k].exponent, found[k].exponent), keep(old_[k].factor, found[k].factor);
      for (int c = 0; c < coordinates_; ++c) keep(now_[k][c / 2][c % 2], trial_[k][c / 2][c % 2]);
      job_.accepted[index] += total(is_kept ? broadcast(1) : Real{});
    }
  }

  const State& state_;
  const Walk& job_;
  const int coordinates_;
  Amplitude<Number> amplitude_;
  Positions now_[kParts], trial_[kParts];
  Scaled old_[kParts];
};

}  // namespace walkers::TDECG_ISA::TDECG_PRECISION
