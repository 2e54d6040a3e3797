"""The code behind a run: its fingerprint, and whether a process really runs it."""

from dataclasses import dataclass

from irpkit.core.errors import InputError
from irpkit.core.fingerprint import fingerprint, patched
from irpkit.core.model import Instance
from irpkit.core.problem import Method
from irpkit.problems.custom import Custom
from irpkit.problems.custom_fingerprint import hash_of, imported_by, outdated_by_numba
from irpkit.problems.solving import modules_behind

REFUSAL = "so old and new code may be mixed, and runs cannot be stored; restart the kernel"

_confirmed: set[str] = set()  # the hashes of users' imports that this worker has found to be its own


@dataclass(frozen=True)
class Code:
    modules: list[str]  # of irpkit
    ours: str  # their fingerprint
    users: str = ""  # the fingerprint of a registered function
    imported: tuple[object, ...] = ()  # the parts of that function which a worker imports for itself
    imported_hash: str = ""

    @property
    def whole(self) -> str:
        return f"{self.ours}+{self.users}" if self.users else self.ours

    def runs_here(self) -> bool:
        """A user's imports are compared only once, since the runs may change their variables."""
        if self.users and (
            self.imported_hash in _confirmed or hash_of(self.imported) == self.imported_hash
        ):
            _confirmed.add(self.imported_hash)
        elif self.users:
            return False
        return fingerprint(*self.modules) == self.ours


def code_of(instance: Instance, method: Method) -> Code:
    """Everything that decides a run's numbers."""
    ours = fingerprint(*(modules := modules_behind(instance, method)))
    if not isinstance(custom := method.function, Custom):
        return Code(modules, ours)
    imported = tuple(imported_by(custom.function))
    return Code(modules, ours, custom.fingerprint(), imported, hash_of(imported))


def refuse_patched(code: Code) -> None:
    """Raise InputError if no fingerprint describes the code of ours that runs in this process."""
    if changed := patched(*code.modules):
        raise InputError(f"{changed[0]} was changed in this running Python, {REFUSAL}")


def refuse_outdated(method: Method) -> None:
    """The same for a user's functions that numba has compiled."""
    if isinstance(method.function, Custom) and (changed := outdated_by_numba(method.function.function)):
        raise InputError(f"what {changed[0]} uses was changed after numba compiled it, {REFUSAL}")
