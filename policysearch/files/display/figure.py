"""Figures in one style. They use no pyplot, so they leave the caller's Matplotlib state alone.

Matplotlib is slow to import, so here and in the plots' modules that waits until one is drawn.
"""

import base64
import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from policysearch.process_settings import SharedSetting, ignored_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")  # safe for the colour-blind
GREY = "#6b7b8c"


@SharedSetting
def _rc_context(settings: Any) -> AbstractContextManager[None]:
    from matplotlib import rc_context

    return rc_context(settings)


class Plot:
    """A figure of axes one above the other, each drawn on inside its own `with plot.axes()`."""

    def __init__(
        self, height: float = 4.2, shares: Sequence[float] = (1,), width: float = 5.6
    ) -> None:
        from matplotlib.figure import Figure

        self._figure = Figure(figsize=(width, height), layout="constrained")
        self._places = self._figure.add_gridspec(len(shares), height_ratios=shares)

    def style(self) -> AbstractContextManager[None]:
        """Return a context in which Matplotlib draws in the package's style."""
        settings = {
            "text.parse_math": False,  # names may contain $
            "text.usetex": False,
            "svg.fonttype": "none",
            "svg.hashsalt": "policysearch",
            "font.size": 10.5,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "grid.color": "#e8e8e8",
            "legend.frameon": False,
        }
        return _rc_context(settings)

    @contextmanager
    def axes(self) -> Iterator["Axes"]:
        with self.style():
            yield self._figure.add_subplot(self._places[len(self._figure.axes)])

    def legend(self, entries: Sequence[tuple[Any, str]]) -> None:
        labels = [shortened(label) for _, label in entries]
        longest = max(map(len, labels), default=0)
        columns = max(int(11 * self._figure.get_figwidth()) // (longest + 2), 1)  # that fit
        handles = [handle for handle, _ in entries]
        self._figure.legend(
            handles,
            labels,
            loc="outside upper left",
            ncols=min(columns, 6),
            columnspacing=1,
            handlelength=1.5,
            handletextpad=0.4,
        )

    def caution(self, text: str) -> None:
        """Write a warning below the figure."""
        with self.style():
            self._figure.supxlabel(textwrap.fill(text, 80), fontsize=8.5, color="#8a5a00")

    def render(self, image_format: str) -> bytes:
        image, metadata = io.BytesIO(), {"Date": None} if image_format == "svg" else {}
        with self.style(), ignored_warnings("Glyph .* missing"):
            if layout := self._figure.get_layout_engine():  # or saving would draw it all twice
                layout.execute(self._figure)
                self._figure.set_layout_engine(None)
            self._figure.savefig(image, format=image_format, dpi=160, metadata=metadata)
        return image.getvalue()

    def data_url(self) -> str:
        """Return the plot as the `src` of an HTML image."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.render("svg")).decode()


@cache
def load_matplotlib() -> None:
    """Draw an empty plot, which imports Matplotlib and loads its fonts."""
    plot = Plot()
    with plot.axes():
        plot.data_url()


def shortened(label: str) -> str:
    return label if len(label) <= 30 else f"…{label[-29:]}"
