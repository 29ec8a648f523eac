"""Many models at once."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Unpack

from .._checks import check_type, real_array
from ..model import Model
from ..runs import Report, Run, Times, checked_times, job_for, reporter, run_all
from .options import JobOptions


def scan(
    models: Sequence[Model],
    times: Times,
    *,
    executor: Executor | None = None,
    progress: bool | Report = False,
    **options: Unpack[JobOptions],
) -> list[Run]:
    """`simulate` for each model, through the executor. The options are `simulate`'s.

    >>> import tdecg_opt as td
    >>> free = [td.Model((1, 1), td.Trap(w, 1), td.DoubleGaussian(0, 0)) for w in (1, 4)]
    >>> for run in scan(free, [0], basis=1):
    ...     print(*run.aspect_ratio)
    1.000
    0.500
    """
    check_type("models", models, list | tuple, "[Model((1, 1)), Model((2, 2))]")
    checked = checked_times(real_array("times", times, ndim=1))
    jobs = [job_for(model, **options) for model in models]
    for model in models:
        model.potential()  # refuse what cannot be calibrated here, before any worker starts
    with reporter(progress) as report:
        pairs = zip(jobs, models, strict=True)
        return run_all([(j._replace(report=report), m, checked, None) for j, m in pairs], executor)
