"""The user's code that a bundle needs in order to check a run's plan, and to make the run again."""

import ast
import sys
from collections.abc import Callable
from contextlib import suppress
from types import FunctionType
from typing import Any, NamedTuple

from irpkit.core.libraries import is_users
from irpkit.core.model import Instance
from irpkit.core.outside import OutsideInstance
from irpkit.core.problem import Method
from irpkit.core.records import Record
from irpkit.core.user_fingerprint import Walk
from irpkit.core.user_functions import UserFunction, functions_in
from irpkit.experiments.bundles.script import Script
from irpkit.experiments.bundles.sources import Unwritable, definition_of
from irpkit.experiments.running.code import users_entries, users_part
from irpkit.experiments.running.programs import Program
from irpkit.problems.custom import Custom, CustomPolicy

CHANGED = "it has changed since the run was made"


class Setup(NamedTuple):
    function: str = ""  # in the script; empty if no code is needed
    lacks: str = ""  # why there is none, though it is needed


class Setups:
    """Collects the code of a sweep's runs in one script."""

    def __init__(self) -> None:
        self.script = Script()
        self.libraries: set[str] = set()  # those that the user's code imports
        self.texts: dict[str, None] = {}  # the source of functions that could not be made to run

    def for_check(self, instance: Instance, digest: str) -> Setup:
        """The instance's rules, or its problem. `digest` is the instance's at the time of the run."""
        if isinstance(instance, OutsideInstance):
            definition = instance.definition
            arguments = definition.name, definition.kind

            def statements() -> list[str]:
                function = f"{self.script.module('irpkit')}.register_problem"
                return [self.script.call(function, *arguments, check=definition.check)]

            return self._added(statements, Walk([definition.kind, definition.check]))
        if not instance.functions:
            return Setup()
        if instance.replace().digest != digest:  # a copy looks at the rules anew
            return Setup(lacks=CHANGED)
        rules = instance.functions
        return self._added(
            lambda: list(map(self.script.expression, rules)), Walk([rule.function for rule in rules])
        )

    def for_run(
        self, instance: Instance, name: str, method: Method, parameters: Record, fingerprint: str
    ) -> Setup:
        """The method and operators, and those that they call by name."""
        walk = users_part(instance, method, parameters)
        if walk is None or method.function.__module__.startswith("irpkit.experiments.running.pyvrp"):
            return Setup()
        if not walk.unknown and walk.fingerprint not in fingerprint:
            return Setup(lacks=CHANGED)
        methods = {(instance.problem, name): method}
        functions = functions_in(parameters)
        for (table, called), each in users_entries().items():
            if called in walk.mentioned and isinstance(each, UserFunction):
                functions.insert(0, each)
            elif called in walk.mentioned:
                methods.setdefault((table, called), each)

        def statements() -> list[str]:
            lines = list(map(self.script.expression, functions))
            lines += [self._registration(*where, each) for where, each in methods.items()]
            if isinstance(method.function, Custom) and vars(parameters):  # JSON would change their types
                lines.append(f"return {self.script.expression(vars(parameters))}")
            return list(dict.fromkeys(filter(None, lines)))

        return self._added(statements, walk)

    def _registration(self, problem: str, name: str, method: Method) -> str:
        own = method.function
        if isinstance(own, Program):
            raise Unwritable(f"{name} is an outside program")
        if not isinstance(own, Custom):
            return ""
        if own.files:
            raise Unwritable(f"{name} depends on files of its own")
        options: dict[str, Any] = {"policy": True} if isinstance(own, CustomPolicy) else {}
        options |= {"data": dict(own.data.by_name)} if own.data else {}
        function = f"{self.script.module('irpkit')}.register"
        return self.script.call(function, name, own.function, problem=problem, **options)

    def _added(self, statements: Callable[[], list[str]], walk: Walk) -> Setup:
        self.libraries |= {name.partition(".")[0] for name in walk.libraries}
        own = [part for part in walk.parts if isinstance(part, FunctionType) and _is_written(part)]
        try:
            for function in own:
                definition_of(function)  # a module that is copied must be the one that ran, too
            return Setup(self.script.setup(statements))
        except Unwritable as error:
            for function in own:
                with suppress(Unwritable):
                    text, node = definition_of(function)
                    self.texts[ast.get_source_segment(text, node, padded=True) or ""] = None
            return Setup(lacks=str(error))


def _is_written(function: FunctionType) -> bool:
    """Whether the user wrote it, and not a library for the user, as `dataclass` does."""
    home = function.__globals__.get("__name__")
    return home in sys.modules and is_users(home) and function.__code__.co_filename != "<string>"
