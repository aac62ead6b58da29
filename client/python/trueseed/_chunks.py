"""Rows with ids, as the encoded chunks of an upload. Memory follows the distinct ids, and not the rows."""
import array
import itertools
import sys
from typing import Any, Iterable, Iterator, TypeVar

from ._transport import wrapped

ROWS_PER_CHUNK = 1 << 16
IDS_PER_CHUNK = 2000  # the longest ids still fit a message

T = TypeVar("T")


def batches(entries: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(entries)
    while batch := list(itertools.islice(iterator, size)):
        yield batch


def slices(count: int) -> Iterator[slice]:
    return (slice(start, start + 4 * ROWS_PER_CHUNK) for start in range(0, count, 4 * ROWS_PER_CHUNK))


def packed(field_number: int, code: str, numbers: Any) -> bytes:
    """A repeated field of fixed width, from a list or a NumPy array. `code` is as in the module `array`."""
    if hasattr(numbers, "astype"):
        return wrapped(field_number, numbers.astype(f"<{code}", copy=False).tobytes())
    values = array.array(code, numbers)
    if sys.byteorder == "big":
        values.byteswap()
    return wrapped(field_number, values.tobytes())


def strings(field_number: int, texts: Iterable[str]) -> bytes:
    return b"".join([wrapped(field_number, text.encode()) for text in texts])


class Numbering:
    """Numbers ids from 0, and declares each once, in this field of a chunk."""

    def __init__(self, field_number: int) -> None:
        self._field_number = field_number
        self._numbers: dict[str, int] = {}
        self._undeclared: list[str] = []

    def __len__(self) -> int:
        return len(self._numbers)

    def number(self, text: str) -> int:
        number = self._numbers.get(text)
        if number is None:
            number = self._numbers[text] = len(self._numbers)
            self._undeclared.append(text)
        return number

    def declarations(self) -> Iterator[bytes]:
        new, self._undeclared = self._undeclared, []
        return (strings(self._field_number, batch) for batch in batches(new, IDS_PER_CHUNK))
