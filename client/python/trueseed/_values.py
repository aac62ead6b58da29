"""Ids, numbers, times and money as Python has them, in the forms that the API takes."""
import datetime
import decimal
import math
import numbers
import sys
from typing import Any

from ._schema import micros_of
from .errors import InputError

Money = int | float | str | decimal.Decimal
Duration = float | datetime.timedelta  # a number is in seconds
MOST_ID_BYTES = 4096


def is_instance(value: Any, module: str, *kinds: str) -> bool:
    """Never imports the module: none of its objects can exist unless it is imported already."""
    return isinstance(value, tuple(getattr(sys.modules[module], kind) for kind in kinds if module in sys.modules))


def _is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ in ("NAType", "NaTType") or bool(value != value)


def id_of(value: Any) -> str:
    if type(value) is int:
        return str(value)
    if type(value) is not str:
        if _is_missing(value):
            raise InputError(f"an id is missing ({value!r}); drop those rows, or fill them in")
        if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
            raise InputError(f"the id {value!r} is a float, which may have lost digits; read the ids as integers or "
                             "text, as with dtype=str")
        value = value.decode(errors="surrogateescape") if isinstance(value, bytes) else str(value)
    if value.isascii() and 0 < len(value) <= MOST_ID_BYTES:
        return str(value)
    if 0 < len(value.encode(errors="replace")) <= MOST_ID_BYTES and not any(
            "\ud800" <= letter <= "\udfff" for letter in value):
        return str(value)
    raise InputError(f"the id {value[:40]!r} is not 1 to {MOST_ID_BYTES} bytes of UTF-8")


def number_of(value: Any, what: str) -> float:
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} is {value!r}; give a finite number")


def time_of(value: Any) -> int:
    """Microseconds since 1970. The size of a count tells seconds from milli-, micro- and nanoseconds."""
    if _is_missing(value):
        raise InputError("a time is missing; drop those rows, or fill them in")
    if is_instance(value, "numpy", "datetime64"):
        return int(value.astype("datetime64[us]").astype("int64"))
    if isinstance(value, str):
        try:
            value = float(value) if value.replace(".", "", 1).isdigit() else datetime.datetime.fromisoformat(
                value.replace("Z", "+00:00"))
        except ValueError:
            raise InputError(f"{value!r} is not a time in ISO 8601; convert it, as with pandas.to_datetime") from None
    if isinstance(value, datetime.date):
        return micros_of(value)
    count = int(value) if isinstance(value, numbers.Integral) else number_of(value, "a time")
    if abs(count) >= 1e17:
        return int(count // 1000)
    return round(count * (1_000_000 if abs(count) < 1e11 else 1000 if abs(count) < 1e14 else 1))


def micros_in(amount: Money | None, micros: int | None) -> int | None:
    """Of money that is given in currency units, or else in micros."""
    if amount is None:
        return micros
    try:
        exact = decimal.Decimal(str(amount)).scaleb(6)
        if micros is None and exact == exact.to_integral_value():
            return int(exact)
    except ArithmeticError:
        pass
    raise InputError(f"the amount is {amount!r}; give a number with at most six decimals, or micros, and not both")
