"""Whether rows for the same point may be taken together."""

import collections
from collections.abc import Sequence

import numpy as np
import scipy.special

from ....errors import InputError
from ...data.rows import Measured, case_of
from ..frames.cells import Row
from ..meanings.conditions import ADVICE
from ..meanings.titles import Column, naming

UNLIKELY = 1e-3  # the chance of a scatter that counts as a clash


def check_pooling(
    points: Sequence[Measured], rows: Sequence[Row], unread: Sequence[Column]
) -> None:
    """Refuse rows that disagree at one point, if a column that was not read tells them apart."""
    groups = collections.defaultdict(list)
    for index, point in enumerate(points if any(column.title for column in unread) else ()):
        key = case_of(point.atoms, point.conditions), point.time, point.quantity, point.level
        groups[key].append(index)
    repeated = [group for group in groups.values() if len(group) > 1]
    scatters = [_chi2([points[index] for index in group]) for group in repeated]
    suspects = []
    for column in (column for column in unread if column.title and not _is_derived(column)):
        differs = [len({rows[k].at(column.position) for k in group}) > 1 for group in repeated]
        freedom = sum(len(group) - 1 for group, own in zip(repeated, differs, strict=True) if own)
        if freedom and scipy.special.chdtrc(freedom, np.dot(scatters, differs)) < UNLIKELY:
            suspects.append(column.title)
    if suspects:
        raise InputError(
            "rows for the same atoms and time disagree, and differ in "
            f"{', '.join(map(repr, suspects[:6]))}, which is not read. If it is a condition, give "
            f"{naming('field (G)', suspects[0])}, or another of {ADVICE}. If it changes nothing, "
            f"give {naming('ignore', suspects[0])}"
        )


def _is_derived(column: Column) -> bool:
    """Whether it holds another result of the same measurement, which differs as the value does."""
    return column.is_count or (column.role not in (None, "time", "atoms") and not column.unknown)


def _chi2(points: Sequence[Measured]) -> float:
    values, errors = np.array([(point.value, point.error) for point in points]).T
    return float((((values - np.average(values, weights=errors**-2)) / errors) ** 2).sum())
