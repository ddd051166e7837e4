"""What every plot shares. Matplotlib is an extra, and is imported only here."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from gpualign.model.errors import GpualignError, InputError
from gpualign.model.printable import printable
from gpualign.seqio.safe_files.atomic import output_file

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK = "#1f4e79"
ACCENT = "#c0392b"
MUTED = "#9db7d0"
GREY = "#666666"


def check_plot(path: Path) -> None:
    """Raises if a plot cannot be saved at this path. It is called before the work starts, so that no work is lost."""
    if path.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{path}: a plot's name must end in .png or .svg")
    if not os.path.isdir(path.parent):  # noqa: PTH112 (never raises)
        raise InputError(f"{path}: cannot be written (no such folder); check its folder")
    new_figure(1, 1)


def new_figure(width: float, height: float) -> "Figure":
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise GpualignError(
            "plots need Matplotlib: install gpualign's plot extra, or `pip install matplotlib`"
        ) from None
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def plain(text: str, longest: int = 40) -> str:
    """Returns text that is safe as a label. Matplotlib would read a pair of dollar signs as mathematics."""
    return printable(text if len(text) <= longest else text[: longest - 3] + "...").replace("$", r"\$")


def tidy(axes: "Axes") -> None:
    axes.spines[["top", "right"]].set_visible(False)


def save(figure: "Figure", path: Path) -> None:
    with output_file(path) as stream:
        figure.savefig(stream, format=path.suffix[1:].lower())
