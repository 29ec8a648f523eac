import gc
import importlib.metadata
import json
import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("MPLBACKEND", "Agg")
if "PYTEST_XDIST_WORKER" in os.environ:  # the workers share the cores
    os.environ |= {"OMP_NUM_THREADS": "1", "NPROC": "1", "JAX_CPU_ENABLE_ASYNC_DISPATCH": "0"}
if "JAX_COMPILATION_CACHE_DIR" not in os.environ:  # workers and subprocesses compile the same
    COMPILED = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    os.environ["JAX_COMPILATION_CACHE_DIR"] = COMPILED.name
    os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
# Most of a test's time is compilation, which these cut to a third. XLA aborts on a flag it lacks.
if importlib.metadata.version("jaxlib").startswith("0.10."):
    os.environ.setdefault(
        "XLA_FLAGS",
        f"--xla_backend_optimization_level={int('--slow' in ' '.join(sys.argv))} "
        "--xla_llvm_disable_expensive_passes=true --xla_cpu_use_fusion_emitters=false "
        "--xla_cpu_parallel_codegen_split_count=1",
    )
os.environ.setdefault("JAX_TRACEBACK_IN_LOCATIONS_LIMIT", "0")

import hypothesis
import matplotlib.font_manager  # noqa: F401  (before the tests move the folder for caches)
import numpy as np
import pytest

import tdecg_opt as td
from tests.two_atoms_in_a_box import Box

gc.set_threshold(200_000, 50, 100)  # tracing makes many objects, and few cycles
hypothesis.settings.register_profile(
    "quick", max_examples=15, deadline=None, derandomize=True, database=None
)
hypothesis.settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the tests that take minutes")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        items[:] = [item for item in items if "slow" not in item.keywords]
    # The slow ones first, so that no worker is left alone with one at the end.
    items.sort(key=lambda item: "slow" not in item.keywords)


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def exact():
    """1+1 atoms at the paper's point, from partial waves on B-splines."""
    return json.loads(Path(__file__).with_name("reference").joinpath("two_atoms.json").read_text())


@pytest.fixture(scope="session")
def pair_run(exact):
    return td.simulate(td.Model((1, 1)), exact["times"])


@pytest.fixture(scope="session")
def small_run():
    return td.simulate(td.Model((2, 2)), [0.0, 1.0], basis=8)


@pytest.fixture(scope="session")
def box(pair_run):
    return Box(lambda r: np.asarray(pair_run.ground.potential(r)))


@pytest.fixture(scope="session")
def six_atoms():
    return td.load(Path(__file__).parents[1] / "data/six_atoms.h5")


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
