"""irpkit's errors, and the wording that they share."""

import os
import traceback
from collections.abc import Iterable
from difflib import get_close_matches

from irpkit.core.libraries import is_users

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

    def _render_traceback_(self) -> list[str]:
        """What IPython shows: the user's lines that led here, and the message, without irpkit's insides."""
        lines = []
        for error in filter(None, (self, self.__cause__)):
            frames = traceback.walk_tb(error.__traceback__)
            own = (each for each in frames if is_users(each[0].f_globals.get("__name__")))
            for frame in traceback.StackSummary.extract(own):
                if frame.line:
                    is_cell = os.path.basename(frame.filename)[0] in "<0123456789"
                    place = "In a cell" if is_cell else f"In {frame.filename}"
                    lines.append(f"{place}, line {frame.lineno}: {frame.line}")
        return [*lines, f"{type(self).__name__}: {self}"]


class InfeasibleError(InputError):
    """No plan can serve the instance. The message says why."""


class MissingDataError(InputError):
    """A benchmark file is not on this machine and could not be downloaded."""


class InUseError(InputError):
    """A file cannot be replaced, most likely because another program has it open."""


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
