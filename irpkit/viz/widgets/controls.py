"""Controls derived from a record's fields, with their help as tooltips."""

import dataclasses
import html
import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, get_args, get_origin, get_type_hints

import ipywidgets as widgets
import pandas as pd
import traitlets

from irpkit.core.errors import InputError, unknown
from irpkit.core.records import Record, parse_value, without_none
from irpkit.core.user_functions import Named
from irpkit.experiments.reporting.tables import as_texts

FORMS = {int: "integer", float: "number", bool: "true or false"}
LABEL, HINT = 15, 25  # letters that fit into a label, and into the box beside it


class Explained(widgets.Box):
    """Shows a control's tooltip all over it. If a control has a description, ipywidgets puts the
    tooltip on that label alone, and for a checkbox nowhere."""

    description = traitlets.Unicode("").tag(sync=True)  # the browser's side looks for an empty one

    def __init__(self, control: Any, **layout: str) -> None:
        super().__init__([control], layout=layout, tooltip=control.tooltip)
        self.add_class("irp-explained")
        traitlets.dlink((control, "tooltip"), (self, "tooltip"))


def labelled(name: str, tooltip: str) -> dict[str, Any]:
    return {
        "description": name.replace("_", " "),
        "tooltip": tooltip,
        "style": {"description_width": "100px"},
        "layout": {"width": "auto", "min_width": "0"},
    }


def action_button(name: str, tooltip: str, action: Callable[[], Any], **look: Any) -> Any:
    button = widgets.Button(description=name, tooltip=tooltip, layout={"width": "auto"}, **look)
    button.on_click(lambda _: action())
    return button


def as_text(text: str, tag: str = "div", style: str = "") -> str:
    """HTML in which neither markup nor dollar signs mean anything."""
    style = f"line-height: 1.4; margin: 3px 0; white-space: pre-wrap; {style}"
    return f"<{tag} class='tex2jax_ignore mathjax_ignore' style='{style}'>{html.escape(text)}</{tag}>"


def table_html(table: pd.DataFrame, digits: int) -> str:
    texts = as_texts(table, digits)
    if isinstance(headings := pd.DataFrame(table).columns, pd.MultiIndex):  # narrower, if grouped
        blank = [""] * (headings.nlevels - 1)
        labels = [(*blank, name) for name in texts.columns[: -len(headings)]]
        texts.columns = pd.MultiIndex.from_tuples([*labels, *headings])
    text = texts.to_html(index=False, border=0)
    return f"<div class='tex2jax_ignore mathjax_ignore jp-RenderedHTMLCommon'>{text}</div>"


def error_text(error: Exception | str) -> str:
    cause = str(error) if isinstance(error, InputError | str) else f"{type(error).__name__}: {error}"
    return as_text(cause, style="color: var(--jp-error-color1, #B00)")


class Form(widgets.VBox):
    """A control for each field. Those named in `first` are shown, and the others folded away."""

    def __init__(
        self, record: type[Record], values: Mapping[str, Any] | None = None, first: Iterable[str] = ()
    ) -> None:
        self.record, self._fields = record, {field.name: field for field in dataclasses.fields(record)}
        self._hints, self._given = get_type_hints(record), record.from_dict(values or {}, "parameter")
        self.controls = {
            name: _control(field, self._hints[name], getattr(self._given, name))
            for name, field in self._fields.items()
        }
        for name in self.controls:
            self.explain(name)
        rows = {name: Explained(control) for name, control in self.controls.items()}
        shown = list(dict.fromkeys([*first, *(values or ())])) or list(self.controls)[:4]
        for name in shown:
            if name not in self.controls:
                raise unknown("parameter", name, self.controls)
        rest = widgets.VBox([row for name, row in rows.items() if name not in shown])
        folded = [widgets.Accordion([rest], titles=["More"])] if rest.children else []
        super().__init__([*(rows[name] for name in shown), *folded])

    def explain(self, name: str, default: str = "") -> None:
        """Say what a field means, what its default is, and in a box also what to type.

        Unless it is given here, a default of None is what the field's help says after "by default".
        """
        field, control = self._fields[name], self.controls[name]
        meaning, *stated = re.split(r"(?:^|; )[Bb]y default ", field.metadata.get("help", ""), maxsplit=1)
        default = default or (stated[0] if stated else _written(field.default) or "none")
        lines = [meaning, f"Default: {default}"]
        if isinstance(control, widgets.Text):
            form = field.metadata.get("form") or _form(self._hints[name])
            lines.append(f"Form: {form}")
            control.placeholder = f"{form} · default: {default}"
            crowded = len(name) > LABEL or len(control.placeholder) > HINT
            (control.add_class if crowded else control.remove_class)("irp-stacked")
        control.tooltip = "\n".join(filter(None, lines))

    def values(self) -> dict[str, Any]:
        """The values that differ from the defaults. Raises InputError for a bad one."""
        given = self.record.from_dict({name: self._read(name) for name in self.controls})
        return {name: value for name, value in vars(given).items() if value != getattr(self.record(), name)}

    def _read(self, name: str) -> Any:
        value, hint = self.controls[name].value, without_none(self._hints[name])
        if not isinstance(self.controls[name], widgets.Text):
            return float(f"{value:.6g}") if isinstance(value, float) else value
        if (text := value.strip()) == _written(given := getattr(self._given, name)):
            return text if isinstance(given, Named) else given  # an operator may have been defined anew
        if not text:
            return self._fields[name].default
        if isinstance(hint, type) and issubclass(hint, str) and text[0] not in '[{"':
            return text
        typed = parse_value(text)
        if hint in (int, float) and isinstance(typed, list):  # as from "2,000"
            raise InputError(f"{name}: expected one number, without commas, got {text!r:.60}")
        return [typed] if ... in get_args(hint) and not isinstance(typed, list) else typed


def _control(field: dataclasses.Field[Any], hint: Any, value: Any) -> Any:
    look, limits = labelled(field.name, ""), field.metadata
    if hint is bool:
        return widgets.Checkbox(value, **look)
    if get_origin(hint) is Literal:
        return widgets.Dropdown(options=get_args(hint), value=value, **look)
    look["continuous_update"] = False
    high = limits.get("high")
    low = limits.get("above") if limits.get("low") is None else limits["low"]
    if hint in (int, float) and low is not None and (value or high):
        # A slider spans the values near the default, where the allowed range is far wider. Browsers
        # snap it to whole steps from its low end, so that end is put whole steps from the value.
        top = min(high or math.inf, 10 * value or math.inf)
        if hint is int:
            return widgets.IntSlider(value, min=low, max=top, **look)
        if value and limits.get("low") is None:
            look |= {"min": math.log10(value) - 1.5, "max": math.log10(top)}
            return widgets.FloatLogSlider(value, step=0.01, **look)
        step = 10 ** math.floor(math.log10((top - low) / 100))
        low = round(value - step * math.floor((value - low) / step + 1e-9), 12)
        look["readout_format"] = f".{max(0, -round(math.log10(step)))}f"
        return widgets.FloatSlider(value, min=low, max=top, step=step, **look)
    return widgets.Text(_written(value), **look)


def _written(value: Any) -> str:
    """A value as a person would type it."""
    if value is None or isinstance(value, str):
        return str(value or "")
    flat = isinstance(value, tuple) and len(value) > 1 and not isinstance(value[0], tuple)
    return json.dumps(value)[1:-1] if flat else json.dumps(value)


def _form(hint: Any) -> str:
    hint = without_none(hint)
    if get_origin(hint) is tuple:
        items = ("..." if each is ... else str(2 * n) for n, each in enumerate(get_args(hint), 1))
        return "list such as " + ", ".join(items)
    if get_origin(hint) is Literal:
        return " or ".join(get_args(hint))
    return 'mapping such as {"a": 2}' if get_origin(hint) is dict else FORMS.get(hint, "text")
