"""What the groups of calls share."""
import warnings
from typing import Any, Iterable, Mapping

from . import _schema
from ._transport import Transport
from .errors import InputError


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
                raise InputError(f"{name!r} has a {other}, but takes no part; check the spelling")
            entries[name][other] = value
    return list(entries.values())


def seeds_or_micros(seeds: Mapping[str, int] | None, micros: Mapping[str, int] | None, fields: tuple[str, str],
                    **others: Mapping[str, Any] | None) -> list[Any]:
    """As by_advertiser, for the one of the two that is given, under its name in `fields`."""
    if seeds is not None and micros is None:
        return by_advertiser(seeds, fields[0], **others)
    if micros is not None and seeds is None:
        return by_advertiser(micros, fields[1], **others)
    raise InputError("give each advertiser's seeds, or else micros= on a plan with costs")


def warn(texts: Iterable[str]) -> None:
    """On behalf of the caller's caller."""
    for text in texts:
        warnings.warn(text, stacklevel=3)
