"""A column of dates, in whatever form a spreadsheet has rewritten them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"[T ]+\d\d?:\d\d.*")
_SERIAL = re.compile(r"([3-6]\d{4})([.,]\d+)?")  # Excel's count of days, from 1982 to 2091
_SERIAL_ZERO = date(1899, 12, 30)


def iso_dates(texts: Iterable[str]) -> dict[str, str]:
    """Each text as 2026-01-31, or empty unless it can mean only one day.

    01/02/2026 is read only if the others in its column show whether the day or the month is first.
    """
    readings = {text: _readings(_TIME.sub("", text)) for text in texts}
    orders = {"ymd", "dmy", "mdy"}.intersection(
        *(r for r in readings.values() if r and "" not in r)
    )
    found = {}
    for text, by_order in readings.items():
        days = {
            day for order, day in by_order.items() if order in orders or not order or not orders
        }
        found[text] = days.pop().isoformat() if len(days) == 1 else ""
    return found


def _readings(text: str) -> dict[str, date]:
    """By the order of the parts. One that says nothing of the column's order is under ""."""
    if serial := _SERIAL.fullmatch(text):
        return {"": _SERIAL_ZERO + timedelta(int(serial[1]))}
    parts = re.findall(r"\d+|[^\W\d]+", text.casefold())
    if len(parts) != 3:
        return {}
    is_year_first = len(parts[0]) == 4 and parts[0].isdecimal()
    found = {}
    for order in ("ymd", "dmy", "mdy"):
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        with suppress(ValueError):
            number = int(month) if month.isdecimal() else _MONTHS.index(month[:3]) + 1
            if len(year) == 4 or (len(year) == 2 and order != "ymd"):
                year_number = int(year) + 2000 * (len(year) == 2)
                key = order if month.isdecimal() and not is_year_first else ""
                found[key] = date(year_number, number, int(day))
    return found
