"""Refusing a table with too many customers at a glance, since reading it takes half a minute."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.model import MOST_CUSTOMERS
from irpkit.formats.spreadsheets.cells import flag, words
from irpkit.formats.spreadsheets.headings import BASE_NAME, CUSTOMER, LABELLING, TOTAL, Vocabulary

Column = Callable[[int, bool], dict[int, Any]]  # the filled cells of a column by row, or only its first few
CELL = r'<c r="%s(\d+)"([^>]*)>(?:<f[^<]*(?:</f>)?)?(?:<v>|<is><t[^>]*>)([^<]+)'
FIGURE = re.compile(r"[-+.,]*\d")  # how a number begins


def refuse_too_many(sheet: str, column: Column, vocabulary: Vocabulary) -> None:
    """Counts only rows that surely are customers. The instance itself refuses what slips through."""
    heads = [(n, vocabulary.column(c).field, i) for i in range(26) for n, c in column(i, True).items()]
    top = min((number for number, field, _ in heads if field in ("x", "longitude")), default=0)
    at = {field: index for number, field, index in heads if number == top}

    def cells(*fields: str) -> list[dict[int, Any]]:
        return [column(at[field], False) for field in fields if field in at]

    x = cells("x", "longitude")
    if not x or vocabulary.skips(sheet.removeprefix("sheet ")):
        return
    y = cells("y", "latitude")
    goods = cells("demand", "orders", "consumption")
    labels = cells(*LABELLING)
    kinds = cells("kind")
    marks = cells("is_depot", "base", "vehicles")
    # These columns hold few different values.
    says_customer = cache(lambda cell: bool(re.fullmatch(f"({CUSTOMER})s?|c", words(cell))))
    says_no = cache(lambda cell: flag(cell) is False)
    count = 0
    unnamed = int(not marks and not kinds)  # a depot may show only by having no goods
    for row, position in x[0].items():
        name = " ".join([str(each.get(row, "")) for each in labels])
        if row > top + 1 and str(position)[:1].isalpha():  # the headings of another table
            break
        if row <= top or TOTAL.search(name.lower()):
            continue
        if goods and str(goods[0].get(row, "")).lstrip("0.,")[:1].isdigit():
            count += 1
        elif not y or not FIGURE.match(str(y[0].get(row))):  # perhaps a setting below the table
            continue
        elif kinds:
            count += says_customer(kinds[0].get(row))
        elif any(BASE_NAME.search(words(each.get(row))) for each in labels):
            unnamed = 0
        else:
            count += all(says_no(each.get(row)) for each in marks)
    if (count := count - unnamed) > MOST_CUSTOMERS:
        cause = f"there are {count:,} customers or more; the limit is {MOST_CUSTOMERS:,}"
        raise InputError(f"{sheet}: {cause}" if sheet else cause)


def skim_rows(sheet: str, rows: list[list[Any]], vocabulary: Vocabulary) -> None:
    def column(at: int, few: bool) -> dict[int, Any]:
        some = enumerate(rows[:50] if few else rows)
        return {number: row[at] for number, row in some if at < len(row) and row[at] is not None}

    if len(rows) > MOST_CUSTOMERS:
        refuse_too_many(sheet, column, vocabulary)


def skim_workbook(book: Any, vocabulary: Vocabulary) -> None:
    """Searches the XML behind an openpyxl ExcelReader, which would take many seconds to parse it."""

    def column(xml: str, texts: list[str], at: int, few: bool) -> dict[int, Any]:
        found = re.findall(CELL % chr(ord("A") + at), xml[:20_000] if few else xml)
        return {int(row): texts[int(value)] if 't="s"' in style else value for row, style, value in found}

    book.read_manifest()
    book.read_workbook()
    for sheet, part in book.parser.find_sheets():
        xml = book.archive.read(part.target) if part.target in book.valid_files else b""
        if xml.count(b"</row>") > MOST_CUSTOMERS:
            shared = b"".join(book.archive.read(n) for n in book.valid_files if n.endswith("Strings.xml"))
            texts = re.sub("<(?!si>)[^>]*>", "", shared.decode().replace("<si/>", "<si>")).split("<si>")[1:]
            refuse_too_many(f"sheet {sheet.name}", partial(column, xml.decode(), texts), vocabulary)
