"""What the groups of calls share."""
import warnings
from typing import Any, Iterable, Mapping, Sequence

from . import _schema
from ._transport import Transport
from ._values import Money, micros_in
from .errors import InputError

Names = str | Sequence[str]


class Calls:
    _transport: Transport
    _shows_progress: bool


def encoded(method: str, **fields: Any) -> bytes:
    """One message of an upload."""
    return bytes(_schema.build(_schema.SERVICE.methods_by_name[method].input_type, fields).SerializeToString())


def by_advertiser(advertisers: Mapping[str, Any], field: str, **others: Mapping[str, Any] | None) -> list[Any]:
    """An entry for each advertiser, with its value as `field`, and its values in the other mappings."""
    entries = {name: {"advertiser": name, field: value} for name, value in advertisers.items()}
    for other, values in others.items():
        for name, value in ({} if values is None else values).items():
            if name not in entries:
                raise InputError(f"{name!r} is given {other}, but takes no part; check the spelling")
            entries[name][other] = value
    return list(entries.values())


def seeds_or_money(seeds: Mapping[str, int] | None, micros: Mapping[str, int] | None,
                   amounts: Mapping[str, Money] | None, fields: tuple[str, str],
                   **others: Mapping[str, Any] | None) -> list[Any]:
    """As by_advertiser, for the one of the three that is given. `fields` are those for seeds and for micros."""
    if sum(given is not None for given in (seeds, micros, amounts)) != 1:
        raise InputError("give each advertiser's seeds, or else micros= or amounts= on a plan with costs")
    if seeds is not None:
        return by_advertiser(seeds, fields[0], **others)
    if amounts is not None:
        return by_advertiser({name: micros_in(amount, None) for name, amount in amounts.items()}, fields[1], **others)
    return by_advertiser({} if micros is None else micros, fields[1], **others)


def warn(texts: Iterable[str]) -> None:
    """On behalf of the caller's caller."""
    for text in texts:
        warnings.warn(text, stacklevel=3)
