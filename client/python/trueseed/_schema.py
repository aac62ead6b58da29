"""The API's message classes. They are built from a descriptor set, which any protobuf runtime can read."""
import datetime
import functools
import importlib
import pathlib
from typing import Any, Mapping

from .errors import InputError

# These libraries carry no types.
_sets, _pools, _factories = (importlib.import_module(f"google.protobuf.{name}")
                             for name in ("descriptor_pb2", "descriptor_pool", "message_factory"))

EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)
MICROSECOND = datetime.timedelta(microseconds=1)
POOL = _pools.DescriptorPool()  # of its own, so that generated stubs can be loaded too
_files = _sets.FileDescriptorSet.FromString(pathlib.Path(__file__).with_name("descriptors.binpb").read_bytes()).file
for _file in _files:
    POOL.AddSerializedFile(_file.SerializeToString())
STREAMING_BACK = {method.name for method in _files[-1].service[0].method if method.server_streaming}
SERVICE = POOL.FindServiceByName("trueseed.v1.TrueseedService")
_class_of = getattr(_factories, "GetMessageClass", None) or _factories.MessageFactory(POOL).GetPrototype


@functools.cache
def message_class(full_name: str) -> Any:
    return _class_of(POOL.FindMessageTypeByName(full_name))


def is_repeated(field: Any) -> bool:
    return bool(field.is_repeated if hasattr(field, "is_repeated") else field.label == field.LABEL_REPEATED)


def word_of(enum_name: str) -> str:
    """As the command writes it: RULE_WEIGHTED_CASCADE is "weighted-cascade"."""
    return enum_name.removeprefix("COLUMN_").partition("_")[2].lower().replace("_", "-")


def micros_of(moment: datetime.date) -> int:
    """Since 1970. A time with no zone is in UTC."""
    if not isinstance(moment, datetime.datetime):
        moment = datetime.datetime(moment.year, moment.month, moment.day)
    return ((moment if moment.tzinfo else moment.replace(tzinfo=datetime.timezone.utc)) - EPOCH) // MICROSECOND


def _converted(field: Any, value: Any) -> Any:
    if field.enum_type is not None:
        numbers = {word_of(entry.name): entry.number for entry in field.enum_type.values}
        if value not in numbers:
            raise InputError(f"{field.name} is {value!r}; give one of {', '.join(list(numbers)[1:])}")
        return numbers[value]
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if field.message_type is None:
        return value
    if isinstance(value, datetime.date):
        seconds, micros = divmod(micros_of(value), 1_000_000)
        value = {"seconds": seconds, "nanos": 1000 * micros}
    return build(field.message_type, value) if isinstance(value, Mapping) else getattr(value, "proto", value)


def build(descriptor: Any, fields: Mapping[str, Any]) -> Any:
    """A message from plain values. None leaves a field out, and one string is a list of one."""
    values: dict[str, Any] = {}
    for name, value in fields.items():
        field = descriptor.fields_by_name[name]
        if value is not None and is_repeated(field):
            values[name] = [_converted(field, entry) for entry in ([value] if isinstance(value, str) else value)]
        elif value is not None:
            values[name] = _converted(field, value)
    try:
        return message_class(descriptor.full_name)(**values)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"a value does not fit {descriptor.name}: {error}") from None
