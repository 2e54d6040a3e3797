"""irpkit's errors, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches

_TAKE_OPERATORS = (
    "operators and acceptance rules are only for the search of mdvrp, minmax, tmzt, rich and irp, which a "
    "policy reaches through its `settings`. irpsd and petrol take no operators"
)
# Parameters that a user may well expect of a method that lacks them, with what to say then.
ELSEWHERE = {
    "removals": _TAKE_OPERATORS,
    "acceptance": _TAKE_OPERATORS,
    "insertions": "insertion operators are only for the search of mdvrp, minmax, tmzt and rich",
}


class InputError(ValueError):
    """A file, instance or argument is wrong. The message names the place and the cause."""


class InfeasibleError(InputError):
    """No plan can serve the instance. The message says why."""


class MissingDataError(InputError):
    """A benchmark file is not on this machine and could not be downloaded."""


class SolverError(RuntimeError):
    """A solver failed or contradicted itself, so the run has no result."""


class RangeError(SolverError):
    """HiGHS was given numbers that are too far apart. The run keeps the plan and the bound that it had."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one as a hint."""
    names = list(known)
    if str(name) in ELSEWHERE and kind.endswith(("parameter", "setting")):
        return InputError(f"unknown {kind} {name!r}; {ELSEWHERE[str(name)]}")
    nearest = get_close_matches(str(name), names, n=1)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"known: {', '.join(names) or 'none'}"
    return InputError(f"unknown {kind} {name!r}; {hint}")
