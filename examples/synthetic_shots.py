"""Writes data/synthetic_shots.csv: 500 simulated shots of 2+2 atoms of ⁶Li at 700 G."""

import tdecg_opt as td

TIMES, SHOTS = ["150us", "400us"], 250

if __name__ == "__main__":
    lab = td.Lab(1280, 3380)
    run = td.simulate(td.Model((2, 2), lab, lab.at_field(700, (1, 3), 7400)), TIMES, basis=32)
    samples = [td.sample(state, 4 * SHOTS, seed=k) for k, state in enumerate(run.states)]
    pairs = list(zip(TIMES, samples, strict=True))
    td.write_shots("data/synthetic_shots.csv", pairs, lab, SHOTS, resolution=0.5, detection=0.95)
