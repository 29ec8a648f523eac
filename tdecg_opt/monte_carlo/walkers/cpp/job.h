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

enum class Source : int { kOne, kPosition, kLike, kUnlike, kBounded, kProduct, kSpin };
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
  long up, down;  // the atoms of each spin. Those of spin up come first, and are no fewer
  Table<Wave> waves;
  Table<Feature> features;
  Table<Product> jastrow;
  Table<Product> orbitals;  // equally many terms for each unpaired atom
  Table<Modifier> modifiers;
  Table<int> pairing;           // the wave of each term
  Table<Scale> scales;          // the cloud's comes last
  const Parameter* parameters;  // in the order of the three tables of terms
  const Parameter* rates;
  double floor;  // under each |φ|² in the closeness
  int atoms() const { return up + down; }
  long terms() const { return first_of_pairing() + pairing.count; }
  long first_of_pairing() const { return jastrow.count + orbitals.count; }
  // The products of the Jastrow factor and of the orbitals are numbered as their parameters are.
  const Product& product(long term) const {
    return term < jastrow.count ? jastrow[term] : orbitals[term - jastrow.count];
  }
  // The first term in a column of the determinant. The columns from `down` on are unpaired.
  long first_of_column(int column) const {
    return jastrow.count + orbitals.count / (up - down) * (column - down);
  }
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

// Below, a number is real for a real state, and else a pair.
struct Values {
  long walkers;
  const double* positions;
  double* logarithm;  // (walkers), always complex
};

// The derivatives of ln Ψ.
struct Probe {
  long walkers;
  const double* positions;
  double* logarithm;  // (walkers), always complex
  double* gradient;   // (walkers, atoms, 2)
  double* laplacian;  // (walkers)
  double* rate;       // (walkers)
  double* closeness;  // (walkers), real
  float* tangents;    // (real and imaginary part, parameters, walkers); or null
  float* slopes;      // likewise
};

// The two factors of a Newton step's matrix. `WalkerKernel.columns` defines them.
struct Columns {
  long walkers, parameters, rows;
  const float *tangents, *slopes, *residuals, *weights;
  double time, tested;
  float* tests;    // (factors, parameters, walkers)
  float* columns;  // (factors, rows, walkers)
  double *squares, *fourths;
};

// Which kernel a call takes. kernel.cpp is built once for each instruction set and precision.
struct Choice {
  long instruction_set, is_single, is_complex;
};

struct Kernel {
  void (*walk)(const State&, const Walk&);
  void (*values)(const State&, const Values&);
  void (*probe)(const State&, const Probe&);
  void (*columns)(const Columns&);
};

constexpr int kMostOfOneSpin = 12, kMostAtoms = 2 * kMostOfOneSpin;

}  // namespace walkers
