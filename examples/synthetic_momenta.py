"""Writes data/synthetic_momenta.csv: 1,000 simulated shots of 2+2 atoms of ⁶Li at 700 G."""

import tdecg_opt as td

TIME, SHOTS = "40us", 1000
CAMERA = td.Camera(resolution="0.15/um", detection=0.95, field_of_view="7/um", rotation=12)

if __name__ == "__main__":
    lab = td.Lab(1280, 3380)
    run = td.simulate(td.Model((2, 2), lab, lab.at_field(700, (1, 3), 7400)), [TIME], basis=32)
    sample = td.sample(run.states[0], 4 * SHOTS, "momentum")
    td.write_shots("data/synthetic_momenta.csv", [(TIME, sample)], lab, SHOTS, camera=CAMERA)
