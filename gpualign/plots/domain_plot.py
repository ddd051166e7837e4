"""Each protein as a line, with its domains as boxes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gpualign.families.results import Domain, Domains
from gpualign.model.batch import distinct_values
from gpualign.model.errors import warn
from gpualign.plots.figures import GREY, new_figure, plain, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_PROTEINS = 400  # Viewers refuse a much taller picture.
_WIDTH = 11.0  # Sizes are in inches.
_TALLEST = 480.0  # Matplotlib may refuse more than 65,536 pixels.
_MARGINS = 1.1
_LANE_HEIGHT = 0.24
_BOX_SHARE = 0.78  # Of a lane's height.
_CHARACTERS_ACROSS = 150  # So many characters of a box's label would span the axes.
_BESIDE: dict[str, Any] = {"xytext": (6, 0), "textcoords": "offset points", "annotation_clip": False, "va": "center"}
_SHARED_RESIDUES = 10  # The envelopes of neighbours often overlap by a few.


def domain_figure(domains: Domains) -> "Figure":
    """Draws the proteins in the order of their input. Domains that overlap lie in lanes of their own."""
    proteins = _by_protein(domains)
    lanes = [_in_lanes(own) for own in proteins]
    heights = np.array([len(own) for own in lanes], int)
    tops = np.cumsum(heights) - heights
    figure = new_figure(_WIDTH, min(_MARGINS + _LANE_HEIGHT * max(2, heights.sum()), _TALLEST))
    axes = figure.subplots()
    tidy(axes)
    lengths = [own[0].target_length for own in proteins]
    longest = max(lengths, default=1)
    axes.hlines(tops, 0, lengths, color=GREY, linewidth=1.2, zorder=0)
    every_lane = [lane for own in lanes for lane in own]
    placed = [(number, domain) for number, lane in enumerate(every_lane) for domain in lane]
    _draw_boxes(axes, placed, longest)
    axes.set_yticks(tops, [plain(own[0].target, 30) for own in proteins], fontsize=8)
    axes.set(xlim=(0, 1.01 * longest), ylim=(max(1, heights.sum()) - 0.3, -0.7), xlabel="Residue")
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.set_title("The envelopes of each protein's domains" if proteins else "No domain was found", loc="left")
    return figure


def _by_protein(domains: Domains) -> list[list[Domain]]:
    indices = domains.target_index
    drawn = distinct_values(indices)
    if len(drawn) > MOST_PROTEINS:
        warn(
            f"the plot shows the first {MOST_PROTEINS} of the {len(drawn):,} proteins that have domains: "
            "for the others, give them as the input, or select their rows in Python"
        )
    return [list(domains[indices == index]) for index in drawn[:MOST_PROTEINS]]


def _in_lanes(domains: Sequence[Domain]) -> list[list[Domain]]:
    """Gives each domain, best first, the first lane that has room for it."""
    lanes: list[list[Domain]] = []
    for domain in sorted(domains, key=lambda domain: -domain.bits):
        free = next((lane for lane in lanes if not any(_overlap(domain, other) for other in lane)), None)
        if free is None:
            lanes.append([domain])
        else:
            free.append(domain)
    return lanes


def _overlap(one: Domain, other: Domain) -> bool:
    shared = min(one.envelope_end, other.envelope_end) - max(one.envelope_start, other.envelope_start)
    return shared > _SHARED_RESIDUES


def _draw_boxes(axes: "Axes", placed: Sequence[tuple[int, Domain]], longest: int) -> None:
    """A family keeps its colour. A name that does not fit its box stands beside the protein, in that colour."""
    from matplotlib import colormaps

    palette = colormaps["Set3"]
    families = {name: number for number, name in enumerate(dict.fromkeys(domain.query for _, domain in placed))}
    unnamed: dict[int, list[Domain]] = {}
    for lane, domain in sorted(placed, key=lambda item: item[1].envelope_start):
        width = domain.envelope_end - domain.envelope_start
        colour = palette(families[domain.query] % palette.N)
        box = [(domain.envelope_start, width)], (lane - _BOX_SHARE / 2, _BOX_SHARE)
        axes.broken_barh(*box, facecolor=colour, edgecolor=GREY, linewidth=0.5)
        if len(domain.query) <= _CHARACTERS_ACROSS * width / longest:
            middle = domain.envelope_start + width / 2
            axes.text(middle, lane, plain(domain.query), ha="center", va="center", fontsize=7, in_layout=False)
        else:
            unnamed.setdefault(lane, []).append(domain)
    for lane, own in unnamed.items():
        anchor: Any = (own[0].target_length, lane)
        coordinates: Any = "data"
        for name in dict.fromkeys(domain.query for domain in own):
            tag = {"facecolor": palette(families[name] % palette.N), "edgecolor": "none", "pad": 1}
            coordinates = axes.annotate(plain(name), anchor, xycoords=coordinates, fontsize=7, bbox=tag, **_BESIDE)
            anchor = (1, 0.5)
