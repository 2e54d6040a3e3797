"""Times of day in a shift that runs past midnight, which count on from 24:00."""

from irpkit.core.clock import clock
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.measuring import CLOCK, Cell, Series
from irpkit.formats.spreadsheets.places import Entry

NOON, DAY = 12, 24


def pass_midnight(entries: list[Entry], horizon: Series | None, paced: bool, reading: Reading) -> None:
    """Put each window on the day on which it meets the depots' hours. If `paced`, plain times are hours."""

    def timed(cell: Cell | None) -> Cell | None:
        return cell if cell and not cell.bad and cell.unit in (CLOCK, *("", "h") * paced) else None

    depots, others = list[tuple[Cell | None, Cell | None]](), list[tuple[Cell | None, Cell | None]]()
    mornings = []
    for entry in entries:
        ready, due = (timed(entry.cells.get((field, ""))) for field in ("ready", "due"))
        if ready and due and due.value < ready.value < DAY:
            if due.value and ready.value <= NOON or ready.value - due.value < 1 and due.value > NOON:
                due.fail(
                    f"the window closes before it opens; for the next day, type {clock(due.value + DAY)}",
                    reading,
                )
            elif due.value or due.unit == CLOCK or ready.value > NOON:
                due.value += DAY
                mornings += [due.value] * (due.value > DAY)
        (depots if entry.kind == "depot" else others).append(
            (ready or timed(entry.cells.get(("opens", ""))), due)
        )
    start = min((ready.value for ready, _ in depots if ready), default=None)
    closings = [cell for cell in (*(due for _, due in depots), horizon and timed(horizon.cells[0])) if cell]
    dues = [due for due in (*closings, *(due for _, due in others)) if due and due.unit == CLOCK]
    if not mornings and not (start and start > NOON and any(0 < due.value < start for due in dues)):
        return
    sure, start = (
        start is not None and any(cell.value > DAY for cell in closings),
        NOON if start is None else start,
    )
    for cell in closings:
        cell.value += DAY * (0 < cell.value <= start)
    end = max((cell.value for cell in closings if cell.value), default=max([start + NOON, *mornings]))
    for ready, due in others:
        if ready and due:
            _meet(ready, due, start, end, reading)
        elif due:
            due.value += DAY * (due.value <= start and end > DAY)
        elif ready:
            ready.value += DAY * (0 < ready.value < end - DAY)
    if mornings or end > DAY:
        text = (
            f"The shift is taken to run from {clock(start)} to {clock(end)}, where 30:00 is 06:00 a day on"
        )
        (reading.note if sure else reading.doubt)(text)


def _meet(ready: Cell, due: Cell, start: float, end: float, reading: Reading) -> None:
    days = [day for day in (-DAY, 0, DAY) if ready.value + day < end and due.value + day > start]
    if ready.value >= DAY or not days:
        return
    if days[1:] and due.value - ready.value < DAY - 0.1:  # 00:00-23:59 has no gap
        parts = [f"{clock(max(start, ready.value + d))}-{clock(min(end, due.value + d))}" for d in days]
        due.fail(f"this window is open twice in the depot's hours; type {' or '.join(parts)}", reading)
    ready.value, due.value = max(0, ready.value + days[0]), due.value + days[-1]
