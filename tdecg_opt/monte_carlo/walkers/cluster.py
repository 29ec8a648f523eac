"""An ensemble whose blocks stay on the workers of a Dask cluster, which return only sums.

Dask would remake a lost result from all that led to it, which here is every earlier step. So the
workers keep their blocks themselves. Those of a dead worker are replaced by copies of others.
"""

import collections
import contextlib
import functools
import itertools
import uuid
import weakref
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from ...errors import WorkerError
from ...runs.execution.cluster import RESUMES, answers_from, reaching, workers_of
from ...runs.execution.threads import available_cores
from .ensemble import Ensemble, WalkerPool, added, blocks_of, joined, shares, work_on
from .native import default_kernel
from .sums import Sums, SweepRequest, WalkerBlock

if TYPE_CHECKING:
    from distributed import Client
Blocks = dict[int, WalkerBlock]
PARTING_SWEEPS = 8  # after which a copy has gone its own way
MOST_TRIES = 4

# On a worker: the blocks of each ensemble and share, for each job.
_HELD: dict[str, dict[tuple[int, range], Blocks]] = collections.defaultdict(dict)


@contextlib.contextmanager
def on_cluster(client: "Client") -> Iterator[WalkerPool]:
    cluster = _Cluster(client)
    try:
        with reaching(client):
            yield cluster.ensemble
    finally:
        with contextlib.suppress(Exception):  # the cluster may be gone, and its memory with it
            if client.status == "running":
                client.run(_forget, cluster.job, on_error="ignore")


class _Cluster:
    def __init__(self, client: Any) -> None:
        self.client, self.job, self.names = client, uuid.uuid4().hex, itertools.count()
        self.ensembles: weakref.WeakSet[ClusterEnsemble] = weakref.WeakSet()

    def ensemble(self, walkers: WalkerBlock) -> Ensemble:
        blocks = blocks_of(walkers)
        parts = shares(range(len(blocks)), len(workers_of(self.client)))
        return ClusterEnsemble(self, dict.fromkeys(parts, ""), blocks)


class ClusterEnsemble(Ensemble):
    """`places` has the worker of each share. Before its first sweep, it is still `here`."""

    def __init__(self, cluster: _Cluster, places: dict[range, str], here: Blocks) -> None:
        self.cluster, self.places, self.here = cluster, places, here
        self.name = next(cluster.names)
        cluster.ensembles.add(self)

    def after(self, request: SweepRequest) -> tuple[Ensemble, Sums]:
        later, sums = ClusterEnsemble(self.cluster, {}, {}), {}
        kept = {ensemble.name for ensemble in self.cluster.ensembles}
        work = functools.partial(_work, self.cluster.job, kept, self.name, later.name)
        for attempt in range(MOST_TRIES):
            places = self._balanced(
                [part for part in self.places if part not in sums], later.places
            )
            moving = [part for part in places if attempt or places[part] != self.places[part]]
            given, copied = self._fetched(moving)
            tasks: dict[range, tuple[str, Callable[[], Any]]] = {}
            for part, worker in places.items():
                own = request._replace(sweeps=request.sweeps + PARTING_SWEEPS * (part in copied))
                tasks[part] = worker, functools.partial(work, own, part, given.get(part))
            sums |= answers_from(self.cluster.client, tasks)
            later.places |= {part: places[part] for part in places if part in sums}
            if len(sums) == len(self.places):
                return later, added(range(sum(map(len, sums))), sums)
        raise WorkerError(f"workers died {MOST_TRIES} times within one step. {RESUMES}")

    def gathered(self) -> WalkerBlock:
        found, _ = self._fetched(list(self.places))
        return joined({number: block for own in found.values() for number, block in own.items()})

    def _balanced(self, parts: list[range], taken: dict[range, str]) -> dict[range, str]:
        """Each share stays where it is, unless that worker is gone or has more than its due."""
        loads = collections.Counter(dict.fromkeys(workers_of(self.cluster.client), 0))
        due, places = -(-len(self.places) // len(loads)), {}
        loads.update(worker for worker in taken.values() if worker in loads)
        for part in sorted(parts, key=lambda part: (self.places[part] not in loads, part.start)):
            worker = self.places[part]
            is_fit = worker in loads and loads[worker] < due
            places[part] = worker if is_fit else min(loads, key=loads.__getitem__)
            loads[places[part]] += 1
        return places

    def _fetched(self, parts: list[range]) -> tuple[dict[range, Blocks], list[range]]:
        """The blocks of the shares; and the shares that were lost, whose blocks are copies."""
        if self.here:
            return {part: {number: self.here[number] for number in part} for part in parts}, []
        found = self._asked(parts)
        if lost := [part for part in parts if part not in found]:
            survivors = self._asked(list(self.places)).values()
            if not (spare := [block for own in survivors for block in own.values()]):
                raise WorkerError(f"all workers died, and the walkers with them. {RESUMES}")
            copies = itertools.cycle(spare)
            found |= {part: {number: next(copies) for number in part} for part in lost}
        return found, lost

    def _asked(self, parts: list[range]) -> dict[range, Blocks]:
        fetch = functools.partial(_held, self.cluster.job, self.name)
        tasks = {part: (self.places[part], functools.partial(fetch, part)) for part in parts}
        return answers_from(self.cluster.client, tasks)


def _work(
    job: str,
    kept: set[int],
    old: int,
    new: int,
    request: SweepRequest,
    part: range,
    given: Blocks | None,
) -> Sums | None:
    """What a worker does; None, if it was restarted and has lost the blocks."""
    held = _HELD[job]
    for stale in [key for key in list(held) if key[0] not in kept]:
        held.pop(stale, None)
    if (blocks := given or held.get((old, part))) is None:
        return None
    held[new, part], sums = work_on(default_kernel(), request, blocks, available_cores())
    return sums


def _held(job: str, name: int, part: range) -> Blocks | None:
    return _HELD[job].get((name, part))


def _forget(job: str) -> None:
    _HELD.pop(job, None)
