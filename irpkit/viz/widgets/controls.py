"""Controls derived from a record's fields, with their help as tooltips."""

import dataclasses
import html
import json
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, get_args, get_origin, get_type_hints

import ipywidgets as widgets

from irpkit.core.errors import unknown
from irpkit.core.records import Record, parse_value


def labelled(name: str, tooltip: str = "") -> dict[str, Any]:
    return {
        "description": name.replace("_", " "),
        "tooltip": tooltip,
        "style": {"description_width": "122px"},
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


class Form(widgets.VBox):
    """One control a field. Those named in `first` are shown, and the others folded away."""

    def __init__(
        self, record: type[Record], values: Mapping[str, Any] | None = None, first: Iterable[str] = ()
    ) -> None:
        self.record = record
        hints = get_type_hints(record)
        given = record.from_dict(values or {}, "parameter")
        self.controls = {
            field.name: _control(field, hints[field.name], getattr(given, field.name))
            for field in dataclasses.fields(record)
        }
        shown = list(dict.fromkeys([*first, *(values or ())])) or list(self.controls)[:4]
        for name in shown:
            if name not in self.controls:
                raise unknown("parameter", name, self.controls)
        rest = widgets.VBox([control for name, control in self.controls.items() if name not in shown])
        folded = [widgets.Accordion([rest], titles=["More"])] if rest.children else []
        super().__init__([*(self.controls[name] for name in shown), *folded])

    def values(self) -> dict[str, Any]:
        """The values that differ from the defaults. Raises InputError for a bad one."""
        given = self.record.from_dict({name: _read(control) for name, control in self.controls.items()})
        return {name: value for name, value in vars(given).items() if value != getattr(self.record(), name)}


def _control(field: dataclasses.Field[Any], hint: Any, value: Any) -> Any:
    look, limits = labelled(field.name, field.metadata.get("help", "")), field.metadata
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
            return widgets.FloatLogSlider(
                value, min=math.log10(value) - 1.5, max=math.log10(top), step=0.01, **look
            )
        step = 10 ** math.floor(math.log10((top - low) / 100))
        low = round(value - step * math.floor((value - low) / step + 1e-9), 12)
        return widgets.FloatSlider(
            value,
            min=low,
            max=top,
            step=step,
            readout_format=f".{max(0, -round(math.log10(step)))}f",
            **look,
        )
    return widgets.Text("" if value is None else json.dumps(value), placeholder="default", **look)


def _read(control: Any) -> Any:
    if isinstance(control, widgets.Text):
        return parse_value(control.value) if control.value.strip() else None
    return float(f"{control.value:.6g}") if isinstance(control.value, float) else control.value
