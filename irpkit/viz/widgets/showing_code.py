"""The explorer's work as Python, with an honest word on whether that gives the same plans."""

import sys
from collections.abc import Sequence
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.model import Instance
from irpkit.core.outside import OutsideInstance
from irpkit.core.user_functions import Named
from irpkit.experiments.running.code import functions_of, users_part
from irpkit.problems.custom import Custom
from irpkit.problems.registry import as_instance, problem_of
from irpkit.viz.widgets.choices import Choice

LONGEST = 300_000  # characters of an instance that is written out
SAME = "# There is no time limit, so this gives the same plans again"


def instance_code(choice: Choice) -> str:
    """Statements that set `instance`, also after a restart. If its source fails, it is written out."""
    instance = choice.instance
    if _gives(choice.source, instance):
        return f"instance = {choice.source}"
    if not isinstance(instance, OutsideInstance):
        lines = [f"    {name}={_written(value)}," for name, value in instance.to_dict().items()]
        if sum(map(len, lines)) <= LONGEST:
            imports = "from math import inf\n" * any("inf" in line for line in lines)
            imports += f"from irpkit.problems.{instance.problem} import Instance\n"
            return "\n".join([imports, "instance = Instance(", *lines, ")"])
    return (
        "# Only the explorer has this instance, so the code ends with this kernel.\n"
        "# To keep it, save the instance and load it here.\n"
        f"instance = explorer.instances[{choice.keep(instance)}]"
        + f"\nassert instance.data_digest == {instance.data_digest!r}"
        * (not isinstance(instance, OutsideInstance))
    )


def _gives(source: str, instance: Instance) -> bool:
    """A variable may have been set anew since, or a file edited."""
    try:
        found = as_instance(eval(source, vars(sys.modules["__main__"]) | {"irpkit": sys.modules["irpkit"]}))
    except Exception:  # whatever it is, the user's cell would meet it too
        return False
    return found.digest == instance.digest


def _written(value: Any) -> str:
    """A list of places, or of a matrix's rows, has one to a line."""
    if isinstance(value, list | tuple) and value and isinstance(value[0], dict | list | tuple):
        return "[\n" + "".join(f"        {item!r},\n" for item in value) + "    ]"
    return repr(value)


def remark(choices: Sequence[Choice]) -> str:
    """A comment on whether the same calls give the same plans again."""
    own: dict[str, None] = {}
    for choice in choices:
        method = problem_of(choice.instance).method(choice.method)
        names = [choice.method] * isinstance(method.function, Custom)
        names += [
            each.name
            for each in functions_of(choice.instance, method.parameters.from_dict(choice.parameters))
        ]
        if _has_changed(choice):
            return (
                f"# The same settings, but not the same plans: your code ({', '.join(names)}) has changed\n"
                "# since that run, and this runs it as it is now."
            )
        own |= dict.fromkeys(names)
        own |= {choice.source: None} if choice.source.isidentifier() else {}
    for choice in choices:
        method = problem_of(choice.instance).method(choice.method)
        if not method.counts_iterations or not method.repeats:
            return (
                f"# The same settings. `{choice.method}` may depend on the clock, so its plans can differ."
            )
        if method.budget(choice.budget).seconds is not None:
            return (
                "# The same settings, but not the same plans: a run with a time limit follows the clock.\n"
                "# For runs that repeat exactly, clear `seconds` and set `iterations`."
            )
    return f"{SAME},\n# if you first define these as they are now: {', '.join(own)}." if own else f"{SAME}."


def _has_changed(choice: Choice) -> bool:
    """Whether the names in the code would find other functions than those which ran."""
    if not choice.code:
        return False
    instance: Any = choice.instance
    try:
        if instance.functions and not _gives(choice.source, instance):
            instance = instance.replace(rules=str(instance.rules))
        instance = as_instance(instance)
        method = problem_of(instance).method(choice.method)
        given = {name: str(v) if isinstance(v, Named) else v for name, v in choice.parameters.items()}
        walk = users_part(instance, method, method.parameters.from_dict(given))
    except InputError:
        return True
    return walk is None or walk.digest != choice.code
