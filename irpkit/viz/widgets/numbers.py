"""Controls for an instance's own numbers: its rules' arguments, and what all its types of vehicle share."""

from typing import Any

import ipywidgets as widgets

from irpkit.core.errors import InputError
from irpkit.core.model import Instance
from irpkit.core.records import parse_value
from irpkit.viz.widgets.controls import LABEL, Explained, labelled


def shared_numbers(instance: Instance) -> list[str]:
    """The instance's shortcuts, without the rules' arguments, which are among them under two names."""
    of_rules = getattr(instance, "numbers", None) or {}
    short = {name.partition(".")[2] for name in of_rules}
    return [name for name in instance.shortcuts if name not in of_rules and name not in short]


class Numbers(widgets.VBox):
    """A box for each number. An empty one leaves the instance's own value."""

    def __init__(self, instance: Any) -> None:
        self.given: dict[str, float] = instance.numbers or {}
        self.controls = {}
        for name, value in self.given.items():
            rule, _, argument = name.partition(".")
            meaning = f"The argument {argument} of your rule {rule}"
            self.controls[name] = _box(name, meaning, f"{value:.15g}", is_filled=True)
        for name in shared_numbers(instance):
            values = {getattr(each, name) for each in instance.vehicle_types}
            default = "by type" if len(values) > 1 else "none" if None in values else f"{values.pop():.15g}"
            self.controls[name] = _box(name, f"Sets the {name} of every type of vehicle", default)
        super().__init__([Explained(control) for control in self.controls.values()])

    def changes(self) -> dict[str, float]:
        """The numbers that differ from the instance's. Raises InputError for one that is no number."""
        changes = {}
        for name, control in self.controls.items():
            text = control.value.strip()
            if not text or (name in self.given and text == f"{self.given[name]:.15g}"):
                continue
            value = parse_value(text)
            if type(value) not in (int, float):
                raise InputError(f"{name}: expected a number, got {text!r:.60}")
            if value != self.given.get(name):
                changes[name] = value
        return changes

    def applied(self, instance: Instance, source: str) -> tuple[Instance, str]:
        """The instance with these numbers, and its expression. Its name tells it from other variants."""
        if not (changes := self.changes()):
            return instance, source
        settings = ", ".join(f"{name}={value:g}" for name, value in changes.items())
        name = f"{settings}: {instance.name.removesuffix(' (changed)')} (changed)"
        source = source and f"{source}.replace(name={name!r}, **{changes!r})"
        return instance.replace(name=name, **changes), source


def _box(name: str, meaning: str, default: str, is_filled: bool = False) -> widgets.Text:
    look = labelled(name, f"{meaning}\nDefault: {default}\nForm: number") | {"description": name}
    box = widgets.Text(default if is_filled else "", continuous_update=False, **look)
    box.placeholder = f"number · default: {default}"
    if len(name) > LABEL:
        box.add_class("irp-stacked")
    return box
