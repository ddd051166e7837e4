"""The command line, and the report of what a fit changes."""

import argparse
import random
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

from gpualign.evalues.constants import TABLE, Constants
from scripts.tools import fit_constants
from scripts.tools.accuracy.command import INPUTS, existing, positive
from scripts.tools.accuracy.harness import Row, print_table
from scripts.tools.accuracy.scop import Scop, false_hit_cells, relatives_found
from scripts.tools.accuracy.sequences import drawn
from scripts.tools.fit_constants.candidates import CandidateFinder, Candidates
from scripts.tools.fit_constants.edge import with_fitted_edge
from scripts.tools.fit_constants.fitting import (
    climbed,
    mean_of_kinds,
    mean_relatives,
    with_fitted_tail,
    with_fitted_uncorrected_gain,
)
from scripts.tools.fit_constants.table import table_text

# Plain sequences come first, since a profile takes some of its rows from them.
_KINDS = {"sequence": CandidateFinder.of_sequences, "profile": CandidateFinder.of_profiles}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("scripts/fit-constants", description=fit_constants.__doc__)
    parser.add_argument("--domains", **INPUTS["domains"])
    parser.add_argument("--classes", **INPUTS["classes"])
    parser.add_argument(
        "--queries", type=positive, default=1000, metavar="N", help="fit to this many, and judge on as many more (1000)"
    )
    parser.add_argument("--seed", type=positive, default=1, help="draws the queries and the pieces (1)")
    parser.add_argument("--kinds", nargs="+", choices=_KINDS, default=list(_KINDS), help="of query (both)")
    parser.add_argument(
        "--passes",
        type=int,
        default=2,
        metavar="N",
        help="over the sum's weights; 0 fits only the statistics (2)",
    )
    parser.add_argument("--threads", type=positive, default=1, metavar="N", help="for searches and sums (1)")
    parser.add_argument("--table", type=existing, default=TABLE, metavar="FILE", help="the table (gpualign's own)")
    parser.add_argument("--write", action="store_true", help="write the new values to the table")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    scop = Scop.read(options.domains, options.classes)
    names = list(drawn(random.Random(options.seed), scop.domains, 2 * options.queries))
    with tempfile.TemporaryDirectory() as scratch:
        finder = CandidateFinder(scop, options.threads, Path(scratch))
        finders = {kind: partial(find, finder) for kind, find in _KINDS.items() if kind in options.kinds}
        fitted_to = {kind: find(names[: options.queries]) for kind, find in finders.items()}
        held_out = {kind: find(names[options.queries :]) for kind, find in finders.items()}
    old = Constants.parse(options.table.read_text())
    new = climbed(old, "shared", partial(mean_of_kinds, fitted_to.values()), options.passes)
    for kind, candidates in fitted_to.items():
        new = climbed(new, kind, partial(mean_relatives, candidates), options.passes)
    if "sequence" in fitted_to:
        new = with_fitted_edge(new, finder.unrelated_pieces(options.seed), options.queries)
    for kind, candidates in fitted_to.items():
        new = with_fitted_tail(new, kind, candidates)
    if "sequence" in fitted_to:
        new = with_fitted_uncorrected_gain(new, fitted_to["sequence"])
    print_table(_values(old, new))
    print()
    print_table(_effects({"Fitted to": fitted_to, "Held out": held_out}, {"Old": old, "New": new}))
    if options.write:
        options.table.write_text(table_text(new))


def _values(old: Constants, new: Constants) -> Iterator[Row]:
    for section, values in asdict(old).items():
        if section == "laws":
            continue
        for name, value in values.items():
            new_value = getattr(getattr(new, section), name)
            yield {"Constant": f"`{section}.{name}`", "Old": f"{value:g}", "New": f"{new_value:g}"}


def _effects(query_sets: dict[str, dict[str, Candidates]], tables: dict[str, Constants]) -> Iterator[Row]:
    for set_name, kinds in query_sets.items():
        for kind, candidates in kinds.items():
            count = len(candidates.queries)
            for table_name, constants in tables.items():
                evalues = candidates.evalues(constants)
                true = evalues[candidates.is_true]
                false = evalues[~candidates.is_true]
                yield {
                    "Queries": f"{set_name}: {count} {kind}s",
                    "Constants": table_name,
                    "Relatives found": f"{relatives_found(true, false, count):,}",
                    **false_hit_cells(false, count),
                }
