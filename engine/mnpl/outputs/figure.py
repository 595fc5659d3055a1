"""Matplotlib's figure, with one warning for characters its font lacks. Importing this is slow."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import figure

from mnpl.errors import MnplWarning

_MISSING = re.compile(r"Glyph (\d+) .*missing from|Matplotlib currently does not support", re.S)
_SHOWN = 10


class Figure(figure.Figure):
    _warned = False

    def draw(self, renderer: Any) -> None:
        with self._one_glyph_warning():
            super().draw(renderer)

    def get_tightbbox(self, *args: Any, **kwargs: Any) -> Any:
        with self._one_glyph_warning():
            return super().get_tightbbox(*args, **kwargs)

    def fix_layout(self) -> None:
        """Place the panels for good. Saving then draws the figure once, and not twice."""
        if engine := self.get_layout_engine():
            with self._one_glyph_warning():
                engine.execute(self)
            self.set_layout_engine(None)

    def _repr_png_(self) -> bytes:
        """What a notebook shows, whether or not pyplot has been imported."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()

    @contextmanager
    def _one_glyph_warning(self) -> Iterator[None]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
        missing: dict[str, None] = {}
        for one in caught:
            if not (found := _MISSING.match(str(one.message))):
                warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
            elif found[1]:
                missing[chr(int(found[1]))] = None
        if missing and not self._warned:
            self._warned = True
            shown = " ".join(list(missing)[:_SHOWN]) + (" ..." if len(missing) > _SHOWN else "")
            warnings.warn(
                f"The figure's font lacks some characters ({shown}), so they are drawn as boxes. "
                "Name a font that has them under font.family in your matplotlibrc file.",
                MnplWarning,
                stacklevel=1,
            )
