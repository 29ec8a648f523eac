"""Many models at once."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Unpack

from .._support.checks import check_type
from ..model import Model
from ..runs import Report, Run, Times, checked_times, job_for, reporter, run_all, times_for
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
    each = [checked_times(times_for(model, times)) for model in models]
    jobs = [job_for(model, **options) for model in models]
    for job, model, own in zip(jobs, models, each, strict=True):
        job.check(model, own)
        model.potential()  # refuse what cannot be calibrated here, before any worker starts
    with reporter(progress) as report:
        tasks = zip(jobs, models, each, strict=True)
        return run_all([(j._replace(report=report), m, t, None) for j, m, t in tasks], executor)
