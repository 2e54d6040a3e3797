"""What the heading of a column or a setting means."""

import re
from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import cache, lru_cache
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from irpkit.core.errors import InputError, unknown
from irpkit.core.model import Instance, Place
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Columns
from irpkit.formats.spreadsheets.cells import CURRENCY, words
from irpkit.formats.spreadsheets.remarks import LABEL, RULE
from irpkit.formats.spreadsheets.units import is_load, is_unit, known
from irpkit.problems.registry import PROBLEMS, own_problem_named

CUSTOMER = "customer|cust|client|shop|store|station|stop|outlet|consignee"
DEPOT = "depot|warehouse|dc|distribution cent(re|er)|garage"
PLACE, TRUCK = f"{CUSTOMER}|site|location|place|node|point", "vehicle|truck|van|tanker"
WINDOW, WHEN = (
    "(tw|(time |delivery |service )?(window|slot)|delivery|time|arrival|arrive|available)",
    "( (time|date|hour|at|by|from|start|arrival|delivery|service|tw|window))*",
)
AXIS = "(coord|coordinate|pos|position|loc)"
# Other words for the fields. A problem's own fields come first, then these in this order.
COLUMNS = {
    "kind": f"(({PLACE}) )?(kind|type)|role",
    "name": f"({PLACE})s?( name)?|label|company",
    "id": f"(({PLACE}) )?(id|no|nr|number|code|#)|(matrix )?(index|idx)",
    "base": f"({DEPOT}|supply point|waiting station)s?( name| id)?",  # names, if no other column does
    "is_depot": f"is (a )?({DEPOT}|hub|base)|({DEPOT}|hub) (flag|indicator|y/?n|yes/no)",
    "longitude": "(lon|long|lng|longitude)( deg| dd)?",
    "latitude": "(lat|latitude)( deg| dd)?",
    "x": f"x {AXIS}|({AXIS}|utm) x|(utm )?easting",
    "y": f"y {AXIS}|({AXIS}|utm) y|(utm )?northing",
    "demand": "(order |delivery )?(demands?|qty|quantity|amount|load|weight|volume)|order size|units|dem",
    "ready": f"({WINDOW} )?(ready|early|earliest|opens?|opening|start|from|begin|not before|release){WHEN}"
    "|(tw|(time )?window) (a|e|lb|lo|low|lower( bound)?)",
    "due": f"({WINDOW} )?(due|late|latest|closes?|closing|end|to|until|till|deadline|not after){WHEN}"
    "|(tw|(time )?window) (b|l|ub|hi|high|upper( bound)?|finish)|deliver by",
    "window": "tw|(time |delivery )?(window|slot)|opening hours",
    "service": "(service|serv|svc|stop|visit|unload(ing)?|handling|dwell) (time|duration|dur)"
    "|unloading|duration|time on site",
    "vehicles": f"((no|nr|number|num|#)( of)? )?({TRUCK})s( available)?|fleet( size)?",
    "capacity": "tank (capacity|size|volume)|max(imum)? (stock|inventory|level)",
    "min_inventory": "(min(imum)?|safety) (stock|inventory|level)",
    "production": "production rate",
    "history": "hist|(demand|sales) history|(past|previous|earlier|historic(al)?) (demand|sale)s?",
    "shortage_cost": "(unit )?(shortage|stock out|lost sales?) (cost|penalty)",
    "inventory": "(initial |current |opening )?(stock|inventory)( level)?|(tank )?level",
    "consumption": "(consumption|usage)( rate)?",
    "min_delivery": "min(imum)? (delivery|drop)",
    "supply_point": "zone",
    "opens": "opening( time)?",
    "loading": "loading time",
}
SETTINGS = {
    "capacity": f"(({TRUCK}|load|max|maximum) )?(capacity|payload)|(max|maximum) load|({TRUCK}) (size|cap)",
    "vehicles": COLUMNS["vehicles"],
    "speed": f"((avg|average|mean|driving|travel|{TRUCK}) )*speed",
    "horizon": "(time|planning) horizon|latest return( time)?|(return|back) by",
    "max_duration": "(max|maximum|longest) ((route|tour|shift) )?duration",
    "service": COLUMNS["service"],
    "shortage_cost": COLUMNS["shortage_cost"],
    "loading": "(re)?loading time",
    "delivery_rate": "(pump|pumping|unloading|flow) rate",
    "periods": "(no|nr|number|num)( of)? periods",
    "policy": "(replenishment|inventory) policy",
    "decimal": "decimal (mark|separator)",
}
RICH = "rich"  # its words count only once a file is read as rich, so they change no other file's meaning
AMOUNT = "( (demand|qty|quantity|amount|load|weight|volume))?"
TYPES = f"(({TRUCK})s?( types?)?|types?)"
RICH_COLUMNS = {
    "pickup": f"(pick ups?|collect(ions?)?|returns?|back hauls?){AMOUNT}",
    "release": f"released?{WHEN}|goods (ready|available){WHEN}",
    "prize": "prizes?|profit|reward|penalty|(skip|drop|outsourcing|unserved) (cost|penalty)"
    "|(cost|penalty) (if|when) (skipped|unserved|not (served|visited))",
    "required": "(is )?(required|mandatory)|must (serve|visit|be served)",
    "optional": "is optional",
    "closed_to": f"(closed (to|for)|not allowed|forbidden|banned|excluded|incompatible)( {TYPES})?"
    f"|{TYPES} (not allowed|forbidden|banned|excluded)",
    "open_to": f"(open to|allowed|permitted|compatible|only)( {TYPES})?|{TYPES} (allowed|permitted)",
    **COLUMNS,
    "demand": f"{COLUMNS['demand']}|deliver(y|ies)?|line hauls?{AMOUNT}",
}
MOST = "(max|maximum|longest)( (route|tour|shift|daily|working|work))?"
# The columns of a table of vehicles, for rich.
VEHICLES = {
    "count": f"(({TRUCK}) )?(count|qty|quantity|amount|units|how many)|((number|no|num) )?available",
    "depot": f"((home|start|starting) )?({DEPOT}|base|hub|location)( id| name)?|home",
    "capacity": f"{SETTINGS['capacity']}|cap|(tank|cargo|load) (capacity|size|volume)"
    "|max(imum)? (weight|volume)",
    "fixed_cost": "fixed( costs?)?",
    "distance_cost": "(unit )?(distance|variable) costs?|costs? (per|by) (unit (of )?)?distance",
    "time_cost": "(unit )?(time|duration) costs?|costs? (per|by) (unit (of )?)?(time|duration)",
    "window": f"shift|working hours|{COLUMNS['window']}",
    "open": "open (routes?|ended)",
    "returns": f"(must )?returns?( to ({DEPOT}|base)| home)?|round trip",
    "ready": f"shift (start|begin|from)s?|earliest departure|{COLUMNS['ready']}",
    "due": f"shift (end|to|until)s?|{SETTINGS['horizon']}|{COLUMNS['due']}",
    "max_duration": f"{MOST} (duration|time)|shift (length|duration|limit)",
    "max_distance": f"{MOST} (distance|dist)|(max )?range|distance limit",
    "max_trips": f"({MOST} )?((no|number) of )?trips( per (day|shift|{TRUCK}))?",
}
COST = f"((fixed|variable|running|operating|distance|time|driver|fuel|{TRUCK}) )*(costs?|rate|wage|hire)"
COSTS = {"length": "distance_cost", "time": "time_cost"}  # by the kind of unit that they are for
LIMITS = {"length": "max_distance", "time": "max_duration", "mass": "capacity", "volume": "capacity"}
# Columns of the table of vehicles that a setting may give for all.
FOR_FLEET = ("capacity", "fixed_cost", *COSTS.values(), "max_duration", "max_distance", "max_trips", "open")
ACCESS = ("closed_to", "open_to")
DATA = re.compile(r"(?i:data) ?[.:] ?([^\W\d]\w*)")
END = f"( ?({PLACE}|city))?( ?(id|name|no|code|index))?"
# The columns of a list of roads.
ROADS = {
    "origin": f"(from|origin|orig|source|src|start|tail|i){END}|({PLACE}|id) ?(from|1|a)",
    "destination": f"(to|destination|dest|dst|target|end|head|j){END}|({PLACE}|id) ?(to|2|b)",
    "distance": "((road|travel|driv(e|ing)|total) ?)?(distance|dist|length|cost|weight|time|duration)s?"
    "|d|value",
}
TOTAL = re.compile(
    r"\b((grand|sub) ?)?(totals?|sum|summe|gesamt|totaal|totale|σ|average|mean)( demand| load)?\b"
)
# The names of places that probably are depots, if they have no demand.
BASE_NAME = re.compile(
    r"(d[eé]p[oô]t|dep[oó]sito|almac[eé]n|lager|\b(warehouse|wh|whse?|hub|[crn]?dc|base|yard|terminal|plant|factory|hq))(\b|\d)"
    r"|(distribution|logistics?|fulfill?ment) cent|cross ?dock|^d\d\d?$"
)


class Heading(NamedTuple):
    field: str  # empty if unknown, and SKIP if the user has it passed over
    part: str = ""  # a period or a product
    unit: str = ""


SKIP = "-"
ABOUT_MATRIX = ("distance_unit", "closed_road", "symmetric")
ABOUT_FILE = ("problem", "decimal", "depot", "matrix_order", *ABOUT_MATRIX)  # settings that no instance has
FOR_ALL = ("service", "vehicles", "shortage_cost")  # columns whose empty cells a setting fills
GOODS = ("demand", "orders", "capacity", "inventory", "consumption", "pickup", "prize")  # only customers'
LABELLING = ("base", "id", "name")  # columns that may name the places, the likeliest last


def hints_of(record: Any) -> dict[str, Any]:
    hints, renamed = get_type_hints(record), dict(getattr(record, "_headings", ()))
    return {renamed.get(field.name, field.name): hints[field.name] for field in fields(record)}


def required(record: Any) -> list[str]:
    return [field.name for field in fields(record) if field.default is MISSING]


def place_fields(instance: type[Instance]) -> dict[str, tuple[str, Any, bool]]:
    """For each kind of place: the instance's field, its record, and whether there are many."""
    found = {}
    for name, hint in hints_of(instance).items():
        record = get_args(hint)[0] if get_origin(hint) is tuple else hint
        if isinstance(record, type) and issubclass(record, Place):
            found[name.removesuffix("s")] = name, record, record is not hint
    return found


@cache
def fields_of(problem: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The columns and the settings of a problem, or of all but rich, with their types."""
    columns: dict[str, Any] = dict.fromkeys(("kind", "is_depot", "id", "base"), str)
    columns |= dict.fromkeys(("longitude", "latitude"), float)
    settings: dict[str, Any] = dict.fromkeys(ABOUT_FILE, str)
    problems = [problem] if problem else [name for name in PROBLEMS if name != RICH]
    for name in problems:
        record = own_problem_named(name).instance
        kinds = place_fields(record).values()
        for _, place, _ in kinds:
            columns = hints_of(place) | columns
        taken = ("matrix", "travel_times", "vehicle_types", *(field for field, _, _ in kinds))
        settings |= {field: hint for field, hint in hints_of(record).items() if field not in taken}
    if problem == RICH:
        columns |= {"vehicles": int} | dict.fromkeys((*ACCESS, "required", "optional", "data"), str)
        settings |= dict.fromkeys((*FOR_FLEET, "horizon"), float) | {"open": bool}
        settings |= dict.fromkeys(("rules", "numbers", "time_unit"), str)
    columns |= {"window": str} if "due" in columns else {}
    settings |= {field: float for field in FOR_ALL if field in columns} | settings
    return columns, settings | ({"speed": float} if "time_per_distance" in settings else {})


def hint_of(setting: str) -> Any:
    """A setting's type, in whichever problem has it."""
    return fields_of(None)[1].get(setting) or fields_of(RICH)[1].get(setting)


class Vocabulary:
    """The headings of one problem, or of all but rich. `columns` are the user's own."""

    def __init__(self, columns: Columns, problem: str | None = None) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError(f"columns: expected a mapping from headings to fields, got {columns!r:.40}")
        self.own = {text_of(heading).strip().lower(): field for heading, field in (columns or {}).items()}
        self.columns, self.settings = fields_of(problem)
        self.problem, self.met = problem, set[str]()  # `met` are the user's headings that were found
        self.rich = problem == RICH
        meanings: list[tuple[Any, str | None]] = [(_column, None), (_setting, None)]
        if problem in (None, RICH):
            meanings = [*meanings, (_column, RICH), (_setting, RICH), (_vehicle, RICH)]
        for heading, field in self.own.items():
            meant = any(meaning(text_of(field), which).field for meaning, which in meanings)
            if field and words(field) not in ROADS and not meant:
                cause = unknown("field", field, self.columns | self.settings)
                raise InputError(f"columns, {heading!r}: {cause}")

    def column(self, cell: Any) -> Heading:
        return self._meaning(cell, _column)

    def setting(self, cell: Any) -> Heading:
        """A known setting keeps its meaning, since a column may have the same heading."""
        usual = _setting(cell, self.problem) if isinstance(cell, str) else Heading("")
        return usual if usual.field else self._meaning(cell, _setting)

    def road(self, cell: Any) -> Heading:
        """What a heading would mean in a list of roads."""
        return self._meaning(cell, _road)

    def vehicle(self, cell: Any) -> Heading:
        """What a heading would mean in rich's table of vehicles."""
        found = self._meaning(cell, _vehicle)
        if found.field:
            return found
        for name, unit in _readings(text_of(cell)):  # among places or settings, these say something else
            if name in ("size", "volume", "weight") or (len(name) > 1 and is_load(name)):
                return Heading("capacity", "", name if is_load(name) else unit)
        return found

    def skips(self, text: str) -> bool:
        return self.column(text).field == SKIP

    def count(self, cells: list[Any]) -> int:
        """How many different columns a row would name."""
        return len({self.column(cell)[:2] for cell in cells[:100] if cell} - {("", ""), (SKIP, "")})

    def by_period(self, setting: str) -> bool:
        return get_origin(self.settings[setting]) is tuple

    def _meaning(self, cell: Any, meaning: Any) -> Heading:
        text = text_of(cell)
        for key in (text.lower(), re.sub(r"\s*[(\[].*", "", text.lower())):
            if key in self.own:
                self.met.add(key)
                if not self.own[key]:
                    return Heading(SKIP)
                found = meaning(self.own[key], self.problem)
                if found == Heading("data"):
                    return Heading("data", re.sub(r"\W+", "_", words(text)).strip("_"))
                return found._replace(unit=found.unit or _readings(text)[0][1] or meaning(text, None).unit)
        return meaning(text, self.problem) if isinstance(cell, str) else Heading("")


def _readings(text: str) -> list[tuple[str, str]]:
    """Ways to split a heading into its words and a unit."""
    text = text[:200]
    bracketed, tokens = re.search(r"[(\[](.*)[)\]]", text), words(text).replace("/", " / ").split()
    unit = bracketed[1].strip() if bracketed else ""
    splits = [(tokens, unit)]
    if tokens and (every := {"daily": "day", "hourly": "h", "weekly": "week"}.get(tokens[0])):
        splits.append((tokens[1:], f"{unit}/{every}"))
    for cut in range(1, min(len(tokens), 8)):
        tail = " ".join(tokens[cut:])
        for rest in (f"{unit} {tail}".strip(), tail.removeprefix("/ "), tail.replace(" ", "/")):
            if is_unit(rest) and (not unit or rest.startswith(unit)):
                splits.append((tokens[:cut], rest))
    return [(" ".join(name), unit) for name, unit in splits]


def _field(name: str, own: Mapping[str, Any], others: Mapping[str, str]) -> str:
    if (field := name.replace(" ", "_")) in own:
        return field
    patterns = ((field, others[field].replace(" ", " ?")) for field in others if field in own)
    return next((field for field, pattern in patterns if re.fullmatch(pattern, name)), "")


@lru_cache(10_000)
def _road(text: str, _: str | None) -> Heading:
    for name, unit in _readings(text):
        if is_load(unit.lower()):  # a shipment's weight, and not an arc's
            continue
        if field := next((field for field, pattern in ROADS.items() if re.fullmatch(pattern, name)), ""):
            return Heading(field, "", unit)
    alone = known(words(text))
    return (
        Heading("distance", "", words(text)) if alone and alone.kind in ("length", "time") else Heading("")
    )


@lru_cache(10_000)
def _setting(text: str, problem: str | None) -> Heading:
    for name, unit in _readings(text):
        if problem == RICH and (cost := _cost(name, unit)):
            return cost
        name = re.sub(f" per ({TRUCK}|stop|customer|depot)$", "", name)
        field = _field(name, fields_of(problem)[1], SETTINGS)
        if field and (field != "depot" or not unit):
            return Heading(field, "", unit)
    if problem == RICH and _vehicle(text, RICH).field in FOR_FLEET:
        return _vehicle(text, RICH)
    return Heading("")


@lru_cache(10_000)
def _vehicle(text: str, _: str | None) -> Heading:
    if data := DATA.fullmatch(text):
        return Heading("data", data[1])
    readings = _readings(text)
    for name, unit in readings:
        if cost := _cost(name, unit):
            return cost
    for name, unit in readings:
        if field := _field(name, VEHICLES | {"data": ""}, VEHICLES):
            return Heading(field, "", unit)
        measure = known(unit.lower())
        if measure and measure.kind in LIMITS and re.fullmatch(f"{MOST}( length)?", name):  # as in max km
            return Heading(LIMITS[measure.kind], "", unit)
    return Heading("")


def _cost(name: str, unit: str) -> Heading | None:
    """What a cost is for tells its field, as in "cost per km", "EUR/h" or "daily rate"."""
    found = re.fullmatch(rf"(?:{COST}|(?P<money>{CURRENCY}))(?: (?:per|/) (?P<per>\w+))?", name)
    money, *rates = re.split(r"\s*(?:/|\bper\b)\s*", unit)
    if not found or (per := found["per"] or "".join(rates).lower()) in ("", "distance", "time", "duration"):
        return None
    money = money or found["money"] or ""
    if re.fullmatch(f"day|shift|use|route|tour|trip|{TRUCK}", per):
        return Heading("fixed_cost", "", f"{money}/trip" if per == "trip" else money)
    if (measure := known(per)) and measure.kind in COSTS and measure.size < 24:
        return Heading(COSTS[measure.kind], "", f"{money}/{per}")
    return Heading("")


@lru_cache(10_000)
def _column(text: str, problem: str | None) -> Heading:
    columns = fields_of(problem)[0]
    others = RICH_COLUMNS if problem == RICH else COLUMNS
    if problem == RICH and (data := DATA.fullmatch(text)):
        return Heading("data", data[1])
    ticks = re.fullmatch(r"(closed|open)[ _]to[ _](.+)", text, re.I)  # a column for one type of vehicle
    if problem == RICH and ticks and not _field(words(text), columns, others):
        return Heading(f"{ticks[1].lower()}_to", ticks[2])
    if "orders" in columns and (product := re.fullmatch(r"orders?[\s_:]+(.+)", text, re.I | re.S)):
        bracketed = _readings(text)[0][1]
        name = words(text)
        other = LABEL.search(name) or RULE.search(name) or re.search(r" (total|sum)$", name)
        if text.startswith("orders ") or not (other or _field(name, columns, COLUMNS)):
            return Heading("orders", product[1], bracketed if is_unit(bracketed) else "")
    for name, unit in _readings(text):
        short = _field(re.sub(f"^({PLACE}|gps|geo) ", "", name), columns, others)  # as in customer_demand
        if field := _field(name, columns, others) or short * (short not in LABELLING):
            on_globe = field in "xy" and re.match("lon|lat|deg|°", unit, re.I)
            return Heading({"x": "longitude", "y": "latitude"}[field] if on_globe else field, "", unit)
        if period := re.fullmatch(r"(.+?)s?(?: (?:period|day|week))? ?(\d+)", name):
            field = _field(period[1], columns, COLUMNS)
            if get_origin(columns.get(field)) is tuple or field == "production" or (field and not problem):
                return Heading(field, period[2], unit)
        if problem == RICH and re.fullmatch("order(s|ed)?", name) and is_load(unit.lower()):
            return Heading("demand", "", unit)
        if "demand" in columns and len(name) > 1 and is_load(name):
            return Heading("demand", "", name)
    return Heading("")
