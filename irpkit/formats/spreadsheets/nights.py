"""Times of day in a shift that runs past midnight, which count on from 24:00."""

from irpkit.core.clock import clock
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.measuring import CLOCK, Cell, Series
from irpkit.formats.spreadsheets.places import Entry

NOON, DAY = 12, 24
Window = tuple[Cell | None, Cell | None]


def pass_midnight(entries: list[Entry], horizon: Series | None, has_speed: bool, reading: Reading) -> None:
    """Move each window to the day when it meets the depots' hours. With a speed, plain times are hours."""

    def timed(entry: Entry, field: str) -> Cell | None:
        cell = entry.cells.get((field, ""))
        hours = cell and not cell.bad and (cell.unit == CLOCK or (has_speed and cell.unit in ("", "h")))
        return cell if hours else None

    windows = [(timed(e, "ready") or timed(e, "opens"), timed(e, "due")) for e in entries]
    kinds = list(zip(windows, (entry.kind for entry in entries), strict=True))
    depots = [window for window, kind in kinds if kind == "depot"]
    if not any(map(any, depots)):  # then the vehicles' shifts say when there is work
        depots += [window for window, kind in kinds if kind == "vehicle"]
    windows += [(release, None) for entry in entries if (release := timed(entry, "release"))]
    mornings = _wrap(windows, depots, reading)
    opening = min((ready.value for ready, _ in depots if ready), default=None)
    start = NOON if opening is None else opening
    closings = [due for _, due in depots if due and due.value]
    if horizon:
        closings += [cell for cell in horizon.cells if cell.unit == CLOCK]
    dues = [cell for cell in (*closings, *(due for _, due in windows)) if cell and cell.unit == CLOCK]
    if not mornings and not (start > NOON and any(0 < due.value < start for due in dues)):
        return
    say = reading.note if opening and any(cell.value > DAY for cell in closings) else reading.warn
    for cell in closings:
        cell.value += DAY * (cell.value <= start)
    end = max((cell.value for cell in closings), default=max([start + NOON, *mornings]))
    for ready, due in (window for window in windows if window not in depots):
        if ready and due:
            _move_into_shift(ready, due, start, end, reading)
        elif due:
            due.value += DAY * (due.value <= start and end > DAY)
        elif ready:
            ready.value += DAY * (0 < ready.value < end - DAY)
    if mornings or end > DAY:
        say(f"The shift is taken to run from {clock(start)} to {clock(end)}; 30:00 is 06:00 a day on")


def _wrap(windows: list[Window], depots: list[Window], reading: Reading) -> list[float]:
    """A window that closes before it opens closes on the next day. Returns the ends past midnight."""
    afternoon, ends = any(cell and cell.value > NOON for window in windows for cell in window), []
    for ready, due in windows:
        if ready and due and due.value < ready.value < DAY and (due.value or due.unit == CLOCK):
            if due.value and not afternoon:  # 9:00-5:00
                options = f"{clock(due.value + NOON)} or, for the next day, {clock(due.value + DAY)}"
                due.fail(f"the window closes before it opens; type {options}", reading)
            elif due.value and 1 < ready.value - due.value < 8 and (ready, due) not in depots:
                reading.warn(f"{due.row.place()}: the window is taken to close on the next day")
            due.value += DAY
            ends += [due.value] * (due.value > DAY)
    return ends


def _move_into_shift(ready: Cell, due: Cell, start: float, end: float, reading: Reading) -> None:
    days = [day for day in (-DAY, 0, DAY) if ready.value + day < end and due.value + day > start]
    if ready.value >= DAY or not days:
        return
    if days[1:] and due.value - ready.value < DAY - 0.1:  # 00:00-23:59 has no gap
        parts = [f"{clock(max(start, ready.value + d))}-{clock(min(end, due.value + d))}" for d in days]
        due.fail(f"this window is open twice in the depot's hours; type {' or '.join(parts)}", reading)
    ready.value, due.value = max(0, ready.value + days[0]), due.value + days[-1]
