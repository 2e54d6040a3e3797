"""irpkit's own JSON format."""

import json
import math
from collections import Counter
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import located
from irpkit.core.model import Instance, Solution
from irpkit.core.outside import OutsideInstance, OutsidePlan, unwrapped
from irpkit.core.plain import from_plain
from irpkit.core.problem import PROBLEMS, Problem
from irpkit.core.result import Result
from irpkit.formats.lines import without_point
from irpkit.formats.reading import Request
from irpkit.problems.registry import problem_named
from irpkit.problems.rich.rules import Rules

FORMAT = 1


def parse_instance(text: str, asked: Request) -> Instance:
    problem, content = _open(text)
    if definition := problem.definition:
        if "plan" in content and "name" not in content:
            raise InputError("this is a plan, where an instance was expected")
        return OutsideInstance.of(definition, from_plain(definition.kind, content))
    if "routes" in content:
        raise InputError("this is a solution, where an instance was expected")
    if problem.name == "rich":
        _bind_rules(content, asked)
    return problem.instance.from_dict(content)


def _bind_rules(content: dict[str, Any], asked: Request) -> None:
    """A file has only the names of its rules. Their code is the caller's, or defined in this Python."""
    saved = content.get("rules") or []
    if isinstance(saved, str):
        saved = [name.strip() for name in saved.split(",") if name.strip()]
    if not isinstance(saved, list) or not all(isinstance(name, str) for name in saved):
        raise InputError(f"rules: expected their names, got {saved!r:.60}")
    if "rules" not in asked.settings:
        if saved:
            asked.reading.note(
                f"Rules: {', '.join(saved)}, found by name among those defined in this Python"
            )
        return
    with located("rules"):
        given = Rules.from_dict(asked.settings.pop("rules") or []).functions
    left_out = [name for name in saved if name not in given]
    if left_out and given:
        asked.reading.warn(f"its rules {', '.join(left_out)} are left out, since rules= does not have them")
    elif left_out:
        asked.reading.note(f"Rules: {', '.join(left_out)} left out, as asked")
    order = dict.fromkeys([*(name for name in saved if name in given), *given])
    content["rules"] = [given[name] for name in order]
    if given:
        asked.reading.note(f"Rules: {', '.join(order)}, as given")
    if isinstance(numbers := content.get("numbers"), dict):
        content["numbers"] = {k: v for k, v in numbers.items() if k.partition(".")[0] not in left_out}
    if list(order) != saved and isinstance(name := content.get("name", "unnamed"), str):
        content["name"] = name.removesuffix(" (changed)") + " (changed)"


def parse_solution(text: str) -> Any:
    problem, content = _open(text)
    if problem.definition:
        if "plan" not in content or "name" in content:
            raise InputError("this is no plan, which has the key 'plan' and no 'name'")
        if content["plan"] is None:
            raise InputError("the file is of a run that found no plan")
        return unwrapped(OutsidePlan.of(problem.name, content["plan"]))
    if "routes" not in content:
        raise InputError("the key 'routes' is missing, so this is no solution")
    return problem.solution(routes=content["routes"], objective=content.get("objective"))


def _open(text: str) -> tuple[Problem, dict[str, Any]]:
    try:
        content = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("not valid JSON: nested too deeply, or a number too long") from None
    for key in ("format", "problem"):
        if not isinstance(content, dict) or key not in content:
            raise InputError(f"the key {key!r} is missing")
    version = content.pop("format")
    if version != FORMAT or isinstance(version, bool):
        newer = isinstance(version, int) and version > FORMAT
        advice = "upgrade irpkit to read it" if newer else f"expected {FORMAT}"
        raise InputError(f"format {version!r:.20} is {'newer' if newer else 'unknown'}; {advice}")
    return problem_named(content.pop("problem")), content


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise InputError(f"the key {key!r} stands twice in one object")
    return content


def to_json(item: Instance | Solution | Result) -> str:
    """The text of a file, with one place or route a line."""
    content: dict[str, Any]
    if isinstance(item, OutsideInstance):
        content = item.to_dict()
    elif isinstance(item, OutsidePlan):
        content = {"plan": item.routes}
    elif isinstance(item, Instance):
        content = {key: _tidy(v) for key, v in item.to_dict().items() if key != "matrix" or v is not None}
    elif isinstance(item, Solution):
        content = {"instance": None, "objective": item.objective} | item.to_dict()
    else:
        names = "instance objective feasible status seconds iterations method parameters seed"
        content = {name: getattr(item, name) for name in names.split()}
        if item.bound is not None:
            content |= {"bound": item.bound, "gap": item.gap}
        if item.message:
            content["message"] = item.message
        if item.problem in PROBLEMS:
            content["routes"] = item.solution.to_dict()["routes"] if item.solution else []
        else:
            content["plan"] = unwrapped(item.solution)
    lines = []
    for key, value in ({"format": FORMAT, "problem": item.problem} | content).items():
        text = _compact(value)
        if isinstance(value, list) and value and isinstance(value[0], dict | list):
            text = "[\n    " + ",\n    ".join(map(_compact, value)) + "\n  ]"
        lines.append(f'  "{key}": {text}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _tidy(value: Any) -> Any:
    """Write 3.0 as 3 and a closed road as null, and leave out what a place does not have."""
    if isinstance(value, dict):
        return {key: _tidy(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [_tidy(item) for item in value]
    return None if value == math.inf else without_point(value)
