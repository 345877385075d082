"""Which of a run's fits, systems or maps a question is about."""

from collections.abc import Mapping
from typing import TypeVar

from herdlaw.core.errors import InputError, require_known
from herdlaw.core.results.run import Run

T = TypeVar("T")


def chosen(items: Mapping[str, T], name: str | None, what: str) -> T:
    """The named fit, system or map, or else the first."""
    if not items:
        remedy = " Add a predator with --parameters FILE." if what == "system" else ""
        raise InputError(f"This run has no {what}s.{remedy}")
    name = name or next(iter(items))
    require_known(name, items, what)
    return items[name]


def chosen_community(run: Run, name: str | None) -> str:
    """The named system, or else the first of several prey. A counted one is the last resort."""
    several = {key: system for key, system in run.communities_first.items() if len(system.prey) > 1}
    systems = several | run.counted_systems | run.communities_first
    system = chosen(systems, name, "system")
    if len(system.prey) == 1:
        raise InputError(f"The system '{system.title}' has one prey, so it has no community.")
    return name or next(iter(systems))


def chosen_counted(run: Run, name: str | None) -> str:
    """The named system, or else the first that was counted."""
    system = chosen(run.counted_systems | run.systems, name, "system")
    if not system.counted:
        raise InputError(
            f"A projection starts from counts, and “{system.title}” has none. Add a predator whose "
            "file gives its kill_rate or intake: herdlaw stability RUN --parameters FILE."
        )
    return name or next(iter(run.counted_systems))
