"""Computing X, y, the weights and the offsets so that their rows stay in step.

Dask optimises each selection of columns by itself. Two selections from one shuffled frame then get
a shuffle each, and a shuffle on disk leaves the rows in the order in which they happened to arrive.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import attrs
from dask.core import flatten, get_dependencies
from dask.typing import DaskCollection, Key, NestedKeys

from pqframe.errors import InputError

Graph = dict[Key, object]

# Steps of a frame that give the same rows in the same order, however often they run.
_REPEATABLE_STEPS = {"ReadParquet", "FromPandas", "Elemwise", "Filter", "DropnaFrame"}
# How Dask names the task that every output of a shuffle on disk waits for.
_DISK_SHUFFLE = "barrier-"
# Words in the names of the other shuffles' tasks. Their order depends only on the partitions.
_STABLE_SHUFFLES = (
    "shuffle-transfer",
    "hash-join-transfer",
    "taskshuffle",
    "simpleshuffle",
    "broadcastjoin",
)


def is_array(collection: object) -> bool:
    """Whether this is a Dask array, as opposed to a frame or a series."""
    return hasattr(collection, "numblocks")


def one_graph(collections: Sequence[DaskCollection]) -> tuple[Graph, list[NestedKeys]]:
    """A graph in which what the collections share runs once, and the keys of each one's blocks."""
    plans = [None if is_array(c) else getattr(c, "expr", None) for c in collections]
    steps = [{step._name: step for step in plan.walk()} for plan in plans if plan is not None]
    users = Counter(name for own in steps for name in own)
    shared = (step for own in steps for name, step in own.items() if users[name] > 1)
    # Optimising spares reading unused columns, but runs a shared step once for each frame.
    repeatable = all(_REPEATABLE_STEPS & {c.__name__ for c in type(s).__mro__} for s in shared)
    graph: Graph = {}
    keys = []
    for collection, plan in zip(collections, plans, strict=True):
        if plan is not None:
            collection = plan.optimize() if repeatable else plan.lower_completely()
        graph.update(collection.__dask_graph__())
        keys.append(collection.__dask_keys__())
    return graph, keys


@attrs.frozen
class Shuffles:
    """The shuffles that a collection's blocks come from. None, for an array in memory."""

    on_disk: frozenset[Key] = frozenset()
    #: Those on disk that deal out the rows, rather than feed a figure that all blocks share.
    dealing: frozenset[Key] = frozenset()
    stable: frozenset[str] = frozenset()

    @classmethod
    def behind(cls, graph: Graph, keys: NestedKeys) -> "Shuffles":
        blocks = list(flatten(keys))
        needs = _ancestors(graph, blocks)
        names = {_name(key) for key in needs}
        on_disk = frozenset(key for key in needs if _name(key).startswith(_DISK_SHUFFLE))
        common: set[Key] = set()
        if on_disk and len(keys) > 1:
            common = _ancestors(graph, blocks[:1]).keys() & _ancestors(graph, blocks[-1:]).keys()
        dealing = {need for key in needs.keys() - common for need in needs[key] & on_disk}
        stable = {name for name in names if any(word in name for word in _STABLE_SHUFFLES)}
        return cls(on_disk, frozenset(dealing), frozenset(stable))

    def race(self, other: "Shuffles") -> bool:
        """Whether the two orders of rows are left to chance separately."""
        if self.on_disk and other.on_disk and self.on_disk.isdisjoint(other.on_disk):
            return True
        return not (self.dealing <= other.on_disk and other.dealing <= self.on_disk)

    def planned_apart(self, other: "Shuffles") -> bool:
        """Whether each has a stable shuffle of its own. They agree only if their partitions do."""
        return bool(self.stable - other.stable and other.stable - self.stable)


def out_of_step(role: str) -> InputError:
    return InputError(
        f"X and {role} do not come from one run of a shuffle (as in a merge or a sort), "
        "so their rows may be in different orders. Pass columns of one Dask frame without "
        "converting them, or call frame = frame.persist() before selecting them."
    )


def _name(key: Key) -> str:
    return str(key[0] if isinstance(key, tuple) else key)


def _ancestors(graph: Mapping[Key, object], keys: Iterable[Key]) -> dict[Key, set[Key]]:
    """The keys and all that they need, each with what it needs directly."""
    needs: dict[Key, set[Key]] = {}
    waiting = list(keys)
    while waiting:
        if (key := waiting.pop()) not in needs:
            needs[key] = get_dependencies(graph, key) if key in graph else set()
            waiting += needs[key]
    return needs
