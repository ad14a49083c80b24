"""The names that plugins provide, and who has a name that several claim."""

import inspect
from collections.abc import Callable
from typing import Any

import attrs

BUILT_IN = "pqframe"
REGISTERED = " (registered)"

# The names of the first release. Methods and saved models rely on them, so no plugin can take one.
# Any other built-in name may be older in somebody's plugin, and gives way. Never add to this.
_RESERVED = {
    "loss": "huber lasso logdet logistic multinomial poisson squared squared-hinge",
    "regularizer": "elastic-net group l1 none ridge sparse-group",
    "hessian": "fixed identity lbfgs newton sampled-newton",
    "subsolver": "cd fista prox",
    "acceptance": "armijo relaxed strict",
    "driver": "accelerated eta-relaxed",
    "method": "apga apqna-fh apqna-lbfgs auto pga pqna-fh pqna-lbfgs",
}


@attrs.frozen
class Entry:
    """One name that a plugin provides."""

    kind: str
    name: str
    factory: Callable[..., Any]
    package: str

    @property
    def options(self) -> dict[str, inspect.Parameter]:
        return dict(inspect.signature(self.factory).parameters)

    @property
    def qualified(self) -> str:
        """The name that reaches this part whatever else is installed."""
        return f"{self.package.removesuffix(REGISTERED)}/{self.name}"

    @property
    def gives_way(self) -> bool:
        """Whether an outside plugin with the same name would keep it."""
        return self.package == BUILT_IN and self.name not in _RESERVED[self.kind].split()


@attrs.frozen
class Catalogue:
    """All that is installed or registered, and why any plugin failed to load."""

    entries: list[Entry]
    failures: list[str]

    def holders(self, kind: str, name: str) -> list[Entry]:
        """The different parts that a plain or qualified name stands for. Two are a clash."""
        of_kind = [entry for entry in self.entries if entry.kind == kind]
        claims = [entry for entry in of_kind if entry.name == name]
        claims = (
            [entry for entry in claims if not entry.gives_way]
            or claims
            or [entry for entry in of_kind if entry.qualified == name]
        )
        agreed = all(entry.factory is claims[0].factory for entry in claims)
        return claims[:1] if agreed else claims

    def shortest_name(self, entry: Entry) -> str:
        """The plain name if that reaches this part, or else the qualified one."""
        holders = self.holders(entry.kind, entry.name)
        reached = all(holder.factory is entry.factory for holder in holders)
        return entry.name if reached else entry.qualified
