"""Two synthetic rows, which the tests of the reader write in many ways."""

import numpy as np

import tdecg_opt as td

LAB = td.Lab(1000, 4000)
MS = 1e-3 / LAB.time_unit
WANTED = np.array([[2, 0.1 * MS, 0.8, 0.02], [4, 0.2 * MS, 1.25, 0.05]])
HEAD, ROWS = "N,t (ms),ratio,error\n", "2,0.1,0.8,0.02\n4,0.2,1.25,0.05\n"


def assert_right(points, wanted=WANTED):
    found = [(sum(p.atoms), p.time, p.value, p.error) for p in points]
    np.testing.assert_allclose(found, wanted, rtol=1e-4)


def ratios(titles, first, second):
    return f"N,t (ms),{titles}\n2,0.1,{first}\n4,0.2,{second}\n"


def times(title, first, second, above=""):
    return f"{above}N,{title},ratio,error\n2,{first},0.8,0.02\n4,{second},1.25,0.05\n"
