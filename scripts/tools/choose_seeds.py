"""Measures what the designs of --method seeds keep of an exact search's hits, and what they cost.

Each table varies one part of the shipped design. That of the shapes adds, one at a time, the shape that keeps most.
"""

import argparse
import time
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

import gpualign
from gpualign.backends.selection import host_backend
from gpualign.jobs.scoring_setup import built
from gpualign.jobs.session import Session
from gpualign.model.batch import Array
from gpualign.model.records import Records
from gpualign.model.scoring import Scoring, completed
from gpualign.searching.prefilters.spaced_seeds import SeedDesign, SeedPrefilter
from gpualign.seqio.inputs import open_source
from gpualign.seqio.source import Limits
from scripts.tools.accuracy.harness import Row, print_table, share

_ALTERNATIVES = {
    "groups": (
        "AST C DN EQ KR G H P ILVM FYW",
        "A ST C DN EQ KR G H P ILVM FYW",
        "A S T C D N E Q KR G H P ILVM FYW",
        "A ST C DE NH KRQ G P IV LM FY W",
        "A S T C D N EQ KR G H P IV LM FY W",
        "AST C DNEQ KRH G P ILVM FYW",
    ),
    "window_nats": (10.0, 10.5, 11.0, 11.5, 12.0),
    "extension_nats": (12.0, 13.0, 14.0, 15.0),
    "band_reach": (64, 96, 160),
    "jump_nats": (4.0, 5.0, 6.0, 7.0),
    "margin_nats": (5.0, 6.0, 7.0, 7.5, 8.0, 9.0),
}
_WEIGHT = 4
_LONGEST_SHAPE = 9
_MOST_SHAPES = 4


class Trial:
    """Some queries, their targets, and the pairs that the exact search reports."""

    def __init__(self, queries: Records, targets: Records, pairs: list[list[str]]) -> None:
        self._queries = queries.sequences
        self._targets = targets.sequences
        self._scoring = built(completed(Scoring(), "protein"), None, Session())
        rows = {name: row for row, name in enumerate(queries.ids())}
        columns = {name: column for column, name in enumerate(targets.ids())}
        self._is_hit = np.zeros((len(queries), len(targets)), bool)
        for query, target in pairs:
            if query in rows:
                self._is_hit[rows[query], columns[target]] = True

    def passes(self, design: SeedDesign) -> tuple[Array, float]:
        """Returns whether each pair passes, and the CPU time that this took."""
        prefilter = SeedPrefilter(self._scoring, design)
        start = time.process_time()
        scores = host_backend().seed_scores(self._queries, self._targets, prefilter.rule)
        passes = np.zeros(scores.shape, bool)
        passes[prefilter.passing(scores, self._queries.lengths, self._targets.lengths)] = True
        return passes, time.process_time() - start

    def kept(self, passes: Array) -> int:
        return int(np.count_nonzero(passes & self._is_hit))

    def row(self, design: SeedDesign, varied: str) -> Row:
        passes, seconds = self.passes(design)
        cells = self._queries.lengths @ passes @ self._targets.lengths
        return {
            varied: str(getattr(design, varied)),
            "Hits kept": share(self.kept(passes), int(self._is_hit.sum())),
            "Pairs passed": share(int(passes.sum()), passes.size),
            "Cells to align": share(cells, self._queries.total * self._targets.total),
            "Filter's time": f"{seconds:.2f} s",
        }

    def best_shapes(self) -> Iterator[SeedDesign]:
        """Yields designs with ever more shapes."""
        kept_by = {shape: self.passes(SeedDesign(shapes=shape))[0][self._is_hit] for shape in _every_shape()}
        chosen: list[str] = []
        for _ in range(_MOST_SHAPES):
            kept = {
                shape: np.any([own, *(kept_by[other] for other in chosen)], axis=0).sum()
                for shape, own in kept_by.items()
            }
            chosen.append(max(kept, key=kept.__getitem__))
            yield SeedDesign(shapes=" ".join(chosen))


def _every_shape() -> Iterator[str]:
    for later in combinations(range(1, _LONGEST_SHAPE), _WEIGHT - 1):
        yield "1" + "".join("1" if place in later else "0" for place in range(1, later[-1] + 1))


def _read(path: Path) -> Records:
    return Records.join([records for records, _ in open_source(path, "target").batches(Limits())])


def _exact_pairs(queries: Path, targets: Path, table: Path | None) -> list[list[str]]:
    if table:
        return [line.split("\t")[:2] for line in table.read_text().splitlines()]
    return [[hit.query, hit.target] for hit in gpualign.search(queries, targets, evalue=1e-5, top=0)]


def main() -> None:
    parser = argparse.ArgumentParser("scripts/choose-seeds", description=__doc__)
    parser.add_argument("queries", type=Path, help="a proteome")
    parser.add_argument("targets", type=Path, help="another proteome")
    parser.add_argument("--exact", type=Path, help="the hits to keep, as blast6 (default: those at E <= 1e-5)")
    parser.add_argument("--every", type=int, default=4, help="take one query in this many (default: 4)")
    parser.add_argument("--only", nargs="+", choices=SeedDesign._fields, default=SeedDesign._fields)
    arguments = parser.parse_args()
    queries = _read(arguments.queries).take(slice(None, None, arguments.every))
    pairs = _exact_pairs(arguments.queries, arguments.targets, arguments.exact)
    trial = Trial(queries, _read(arguments.targets), pairs)
    for varied in arguments.only:
        if varied == "shapes":
            designs = trial.best_shapes()
        else:
            designs = (SeedDesign()._replace(**{varied: value}) for value in _ALTERNATIVES[varied])
        print_table(trial.row(design, varied) for design in designs)
        print()


if __name__ == "__main__":
    main()
