"""Ids, numbers, times and money as Python has them, in the forms that the API takes."""
import datetime
import decimal
import math
import numbers
import re
import sys
from typing import Any, Mapping, Sized

from .errors import InputError

Money = int | float | str | decimal.Decimal
Duration = float | datetime.timedelta  # a number is in seconds
MOST_ID_BYTES = 4096


def is_instance(value: Any, module: str, *kinds: str) -> bool:
    """Never imports the module: none of its objects can exist unless it is imported already."""
    return isinstance(value, tuple(getattr(sys.modules[module], kind) for kind in kinds if module in sys.modules))


def is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ in ("NAType", "NaTType") or (
        not isinstance(value, Sized) and bool(value != value))


def _is_plain_tuple(value: Any) -> bool:
    return type(value) is tuple and len(value) > 1 and all(
        type(part) in (int, str) or _is_plain_tuple(part) for part in value)


def id_of(value: Any, tuples: bool = False) -> str:
    """With `tuples`, a NetworkX node such as (0, 1) is that text. Otherwise nothing's repr is an id."""
    if type(value) is int:
        return str(value)
    if type(value) is not str:
        if is_missing(value):
            raise InputError(f"an id is missing ({value!r}); drop those rows, or fill them in")
        if isinstance(value, decimal.Decimal) and value == value.to_integral_value():
            value = int(value)
        if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
            raise InputError(f"the id {value!r} is a float, which may have lost digits; read the ids as integers or "
                             "text, as with dtype=str")
        if isinstance(value, (bytes, bytearray, memoryview)):
            value = bytes(value).decode(errors="surrogateescape")
        has_text = isinstance(value, (str, numbers.Integral)) or (
            not isinstance(value, Sized) and getattr(type(value), "__str__") is not object.__str__)
        if not has_text and not (tuples and _is_plain_tuple(value)):
            raise InputError(f"the {type(value).__name__} {value!r:.60} is not an id; give text or an integer")
        value = str(value)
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


def moment_of(value: Any) -> datetime.date | None:
    if is_instance(value, "numpy", "datetime64"):
        value = value.astype("datetime64[us]").item()
    return value if isinstance(value, datetime.date) else None


def text_of(value: Any) -> str:
    """As a file would have the cell."""
    if isinstance(value, (str, int)):
        return str(value)
    if is_missing(value):
        return ""
    if (moment := moment_of(value)) is not None:
        return moment.isoformat()
    if isinstance(value, numbers.Real) and float(value).is_integer():
        return str(int(float(value)))
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "{...}" if isinstance(value, Mapping) else str(value)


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


def ppm_of(commission: str | None) -> int | None:
    """A bare number could be a share or a percentage, so the sign is required."""
    if commission is None:
        return None
    if not re.fullmatch(r"[0-9]{1,3}(\.[0-9]{1,4})?%", str(commission)):
        raise InputError(f"the commission is {commission!r}; give a percentage such as '15%' or '12.5%'")
    return int(decimal.Decimal(commission[:-1]).scaleb(4))
