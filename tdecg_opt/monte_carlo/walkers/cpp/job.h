// What native.py hands over. Its structures follow these field by field.
#pragma once

namespace walkers {

template <class Row>
struct Table {
  const Row* rows;
  long count;
  const Row& operator[](long index) const { return rows[index]; }
};

// ansatz/terms.py explains these rows, and numbers their kinds in the same order.
enum class Shape : int { kPlain, kAlongX, kAlongY, kQuadrupole, kCross };
struct Wave {
  int gaussian;
  Shape shape;
};

enum class Source : int { kOne, kPosition, kLike, kUnlike, kBounded, kProduct };
struct Feature {
  Source source;
  int first, second;
};

struct Product {
  int first, second;
};

enum class Joint : int { kProduct, kAround };
struct Modifier {
  Joint joint;
  int first, second;
  int end;  // of its terms, which follow those of the modifier before
};

// The lengths in x and y of a Gaussian, or of the cloud.
struct Scale {
  double inverse[2], growth[2];
};

struct Parameter {
  double re, im;
};

struct State {
  long pairs;  // the atoms of each spin
  Table<Wave> waves;
  Table<Feature> features;
  Table<Product> jastrow;
  Table<Modifier> modifiers;
  Table<int> pairing;     // the wave of each term
  Table<Scale> scales;    // the cloud's comes last
  const Parameter* parameters;  // those of the Jastrow factor first
  const Parameter* rates;
};

enum class Kind : int { kAlone, kWithPartner, kBesidePartner };
struct Move {
  Kind kind;
  int atom;
};

// Metropolis steps. All that is random comes from the caller.
struct Walk {
  long walkers;
  double* positions;  // (walkers, atoms, 2)
  Table<Move> moves;
  const double* draws;  // (moves, 4, walkers): a shift in x and y, and two uniform numbers
  double guide, reach;
  double* accepted;  // (moves)
};

// The derivatives of ln Ψ. Complex numbers are pairs.
struct Probe {
  long walkers;
  const double* positions;
  double* gradient;   // (walkers, atoms, 2), complex
  double* laplacian;  // (walkers), complex
  double* rate;       // (walkers), complex
  double* closeness;  // (walkers)
  float* tangents;    // (walkers, parameters), complex; or null
  float* slopes;      // likewise
};

// kernel.cpp is built once for each instruction set and precision.
struct Kernel {
  void (*walk)(const State&, const Walk&);
  void (*probe)(const State&, const Probe&);
};

constexpr int kMostPairs = 12;

}  // namespace walkers
