"""What every page shares: its templates, and figures as data. Jinja escapes every value."""

from base64 import b64encode
from collections.abc import Callable, Sequence
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from mnpl.plots.labels import NARROW, WIDTH


class Picture(NamedTuple):
    """Its images are SVG in base 64. Without any, the caption says why."""

    kind: str
    title: str
    caption: str
    svg: str = ""
    narrow_svg: str = ""  # the same, laid out for a phone. Without it, a phone shrinks the other
    tiles: Sequence[str] = ()  # in place of those: narrow panels, which stand abreast if they can


def embedded(drawn: Any) -> str:
    """A figure as SVG in base 64, with the same bytes every time."""
    buffer = BytesIO()
    drawn.fix_layout()
    with matplotlib.rc_context({"svg.hashsalt": "mnpl"}):
        drawn.savefig(buffer, format="svg", dpi=200, metadata={"Date": None})
    return b64encode(buffer.getvalue()).decode()


def at_both_widths(kind: str, title: str, caption: str, draw: Callable[[float], Figure]) -> Picture:
    return Picture(kind, title, caption, embedded(draw(WIDTH)), embedded(draw(NARROW)))


def render(template: str, **values: Any) -> str:
    """Fill a file of templates/. A page extends base.html and imports macros from parts.html."""
    environment = Environment(
        loader=PackageLoader("mnpl.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = "{:,.0f}".format
    return environment.get_template(template).render(values)
