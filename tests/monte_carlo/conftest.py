import pytest

import tdecg_opt as td


@pytest.fixture(scope="session")
def cheap():
    return td.MonteCarlo(walkers=1024, ansatz=1)


@pytest.fixture(scope="session")
def walked_pair(cheap):
    return td.simulate(td.Model((1, 1)), [0, 1, 2, 5, 10], method=cheap)
