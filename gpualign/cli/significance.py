from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

import gpualign
from gpualign.cli import options as shared
from gpualign.cli.options import Group, option, with_options
from gpualign.model.choices import NullName, Shuffled

if TYPE_CHECKING:
    from gpualign.pairwise.job import Job
    from gpualign.stats.columns import SignificanceColumns

EXAMPLE = "gpualign significance globins.fa:HBA_HUMAN globins.fa:LGB2_LUPLU --shuffles 1000000"

_TEST: Group = {
    "shuffles": (Annotated[int | None, option("Test", "For each pair.", metavar="N", show_default="1000")], None),
    "seed": (shared.Seed, 0),
    "shuffle": (Annotated[Shuffled, option("Test", "Which side.")], "target"),
    "null": (
        Annotated[
            NullName | None,
            option("Test", "Keep composition, local composition or adjacent pairs.", show_default="permutation"),
        ],
        None,
    ),
    "window": (Annotated[int | None, option("Test", "For --null window.", metavar="W", show_default="20")], None),
    "stop_after": (
        Annotated[int | None, option("Test", "End a pair once K shuffles reach its score.", metavar="K")],
        None,
    ),
    "exact": (Annotated[bool, option("Test", "Score every distinct order of a short sequence.", "--exact")], False),
    "tail": (Annotated[bool, option("Test", "Estimate a p far below 1/N.", "--tail")], False),
    "tail_alignments": (Annotated[int, option("Test", "The most that --tail spends on a pair.", metavar="N")], 10**8),
}


@with_options(_TEST, shared.INPUT, shared.SCORING, shared.STRAND, shared.HARDWARE, shared.SCALE)
def command(
    query: shared.Query,
    target: shared.Target,
    all_pairs: shared.AllPairs = False,
    pairs: shared.PairList = None,
    format: Annotated[
        Literal["report", "tsv", "jsonl"] | None, option("Output", "How to write.", show_default="report")
    ] = None,
    columns: shared.ColumnList = None,
    output: shared.Output = None,
    plot: Annotated[Path | None, option("Output", "Draw the histogram, as PNG or SVG.", metavar="FILE")] = None,
    **options: Any,
) -> None:
    """Test each pair's score against those of shuffles."""
    from gpualign.cli.running import run_job
    from gpualign.report.formats import Layout, choose_layout
    from gpualign.stats.names import SIGNIFICANCE_COLUMNS as NAMES
    from gpualign.stats.significance import SignificanceOptions, resumable_tests, split_options, with_q_values

    plan, rest = split_options(cast(SignificanceOptions, options))
    layout = choose_layout(
        format, columns, default="report", fixed={"report": Layout(_reports, NAMES)}, usual=NAMES, offered=NAMES
    )

    def write(job: "Job") -> Iterator[str]:
        batches: Iterable[SignificanceColumns] = resumable_tests(job, all_pairs, pairs, plan)
        if plot or "qvalue" in layout.names:
            batches = with_q_values(batches)
        if plot:
            gpualign.plot(gpualign.Significances(batches), plot)
        yield from layout.text(batches)

    run_job("Shuffling", (query, target), dict(rest), output, write, other_inputs=[pairs], plot=plot)


def _reports(batches: Iterable["SignificanceColumns"], names: Sequence[str]) -> Iterator[str]:
    return (f"{test}\n" for test in gpualign.Significances(batches))
