"""A progress bar, where tqdm is installed and someone is watching."""
import importlib
import importlib.util
from typing import Any


class Progress:
    def __init__(self, title: str, wanted: bool) -> None:
        self._title = title
        self._bar: Any = None
        if wanted and importlib.util.find_spec("tqdm"):
            self._bar = importlib.import_module("tqdm.auto").tqdm(
                desc=title, total=1, leave=False, disable=None, delay=0.5, miniters=0,
                bar_format="{l_bar}{bar}| {elapsed}")

    def show(self, fraction: float, phase: str = "") -> None:
        if self._bar is not None:
            self._bar.set_description_str(f"{self._title}, {phase}" if phase else self._title, refresh=False)
            self._bar.update(min(1.0, fraction) - self._bar.n)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
