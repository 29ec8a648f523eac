import math
from types import SimpleNamespace

import distributed
import pytest

import tdecg_opt as td
from tdecg_opt.gaussians.integrals import Kernel
from tdecg_opt.gaussians.solvers import Eigenproblem
from tdecg_opt.gaussians.solvers.ground import growth
from tdecg_opt.gaussians.stages.cost import HESSIANS_IN_A_STEP
from tdecg_opt.runs.execution import cost


def on_cluster(workers, threads):
    client = object.__new__(distributed.Client)
    client.nthreads = lambda: dict.fromkeys(range(workers), 1)
    client.status = "running"
    kernel = td.DistributedKernel(client)
    object.__setattr__(kernel, "threads", threads)
    return kernel


@pytest.mark.parametrize("lanes", [4, 8])
@pytest.mark.parametrize(("workers", "threads"), [(0, 1), (0, 2), (0, 64), (128, 1), (16, 32)])
def test_the_estimate_holds_on_any_number_of_cores(monkeypatch, lanes, workers, threads):
    """On a made-up machine, where a core takes a minute for a register full of pairs."""
    clock = SimpleNamespace(now=0.0)

    def seconds(basis):
        return 60 * math.ceil(math.comb(basis + 1, 2) / (lanes * threads * max(workers, 1)))

    def hessian(self, state, operator):
        clock.now += seconds(len(state.weights))

    monkeypatch.setattr(Kernel, "hessian", hessian)
    monkeypatch.setattr(cost, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    kernel = on_cluster(workers, threads) if workers else td.NativeKernel(threads)
    found = td.estimate(td.Model((2, 2)), [1.0], 200, kernel=kernel)
    assert 0.8 < found.step / (HESSIANS_IN_A_STEP * seconds(200)) < 1.7


def test_the_estimate_knows_how_much_less_a_large_basis_is_relaxed(monkeypatch):
    """The pairs of Gaussians that two searches work through, if past eight a basis is large."""
    pairs, expansion = [], Eigenproblem.expansion

    def counted(problem, shapes, *others):
        pairs.append(math.comb(len(shapes) + 1, 2))
        return expansion(problem, shapes, *others)

    def work_over_estimate(basis):
        pairs.clear()
        td.ground_state(td.Model((2, 2)), basis)
        found = td.estimate(td.Model((2, 2)), None, basis)
        return sum(pairs) / pairs[-1] / (found.ground_state / found.step)

    monkeypatch.setattr(growth, "MOST_TERMS", 4 * 8**2)
    monkeypatch.setattr(Eigenproblem, "expansion", counted)
    assert 0.5 < work_over_estimate(12) / work_over_estimate(8) < 2
