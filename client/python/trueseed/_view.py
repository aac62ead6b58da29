"""Replies as plain Python values."""
import datetime
import functools
import reprlib
from typing import Any

from . import _display, _schema

CLASSES: dict[str, type["View"]] = {}  # by the message's full name


def _plain(field: Any, value: Any) -> Any:
    if field.enum_type is not None:
        known = field.enum_type.values_by_number.get(value)
        return _schema.word_of(known.name) if known else str(value)
    if field.message_type is None:
        return value
    return view_of(value)


def view_of(message: Any) -> Any:
    if message.DESCRIPTOR.name == "Timestamp":
        return _schema.EPOCH + datetime.timedelta(seconds=message.seconds, microseconds=message.nanos // 1000)
    return None if message.DESCRIPTOR.name == "Empty" else CLASSES[message.DESCRIPTOR.full_name](message)


def _read(field: Any, view: "View") -> Any:
    value = getattr(view.proto, field.name)
    if _schema.is_repeated(field):
        return [_plain(field, entry) for entry in value]
    is_time = field.message_type is not None and field.message_type.name == "Timestamp"
    is_optional = field.containing_oneof is not None and field.containing_oneof.name.startswith("_")
    return None if (is_time or is_optional) and not view.proto.HasField(field.name) else _plain(field, value)


def _as_data(value: Any) -> Any:
    if isinstance(value, list):
        return [_as_data(entry) for entry in value]
    return value.to_dict() if isinstance(value, View) else value


def _unpickled(full_name: str, content: bytes) -> Any:
    return view_of(_schema.message_class(full_name).FromString(content))


class View:
    """A message of the API, with the proto's field names. Lists are lists, times are datetimes in UTC, and enums
    are words such as "ready". `proto` is the message itself."""

    def __init_subclass__(cls, kind: str) -> None:
        descriptor = _schema.POOL.FindMessageTypeByName(f"trueseed.v1.{kind}")
        CLASSES[descriptor.full_name] = cls
        for field in descriptor.fields:
            reader = functools.cached_property(functools.partial(_read, field))
            reader.__set_name__(cls, field.name)
            setattr(cls, field.name, reader)

    def __init__(self, proto: Any) -> None:
        self.proto = proto

    def to_dict(self) -> dict[str, Any]:
        return {field.name: _as_data(getattr(self, field.name)) for field in self.proto.DESCRIPTOR.fields}

    def to_frame(self) -> Any:
        """Its main table, as a pandas DataFrame."""
        return _display.frame_of(self.proto.DESCRIPTOR.name, self.to_dict())

    def _repr_html_(self) -> str:
        return _display.html_of(self.proto.DESCRIPTOR.name, self.to_dict())

    def __repr__(self) -> str:
        short = reprlib.Repr()
        short.maxstring, short.maxother = 80, 200
        fields = (f"{field.name}={short.repr(getattr(self, field.name))}" for field, _ in self.proto.ListFields())
        return f"{type(self).__name__}({', '.join(fields)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and bool(self.proto == other.proto)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.proto.DESCRIPTOR.full_name, self.proto.SerializeToString())
