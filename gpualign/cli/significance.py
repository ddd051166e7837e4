from typing import Annotated, Any, Literal

from gpualign.cli import options as shared
from gpualign.cli.options import option, with_options

EXAMPLE = "gpualign significance globins.fa:HBA_HUMAN globins.fa:LGB2_LUPLU --shuffles 1000000"


@with_options(shared.SCORING, shared.STRAND, shared.HARDWARE)
def command(
    query: shared.Query,
    target: shared.Target,
    all_pairs: shared.AllPairs = False,
    pairs: shared.PairList = None,
    shuffles: Annotated[int, option("Test", "Shuffles for each pair.", metavar="N")] = 1000,
    seed: Annotated[int, option("Test", "The same seed gives the same shuffles.", metavar="N")] = 0,
    format: Annotated[
        Literal["report", "tsv", "jsonl"] | None, option("Output", "How to write.", show_default="report")
    ] = None,
    columns: shared.ColumnList = None,
    output: shared.Output = None,
    **options: Any,
) -> None:
    """Test each pair's score against those of shuffles."""
    from gpualign.cli.running import run_job
    from gpualign.report.formats import Layout, choose_layout
    from gpualign.report.significance import report
    from gpualign.stats.results import SIGNIFICANCE_COLUMNS as NAMES
    from gpualign.stats.significance import tested_batches

    layout = choose_layout(
        format, columns, default="report", fixed={"report": Layout(report, NAMES)}, usual=NAMES, offered=NAMES
    )
    run_job(
        "Shuffling",
        (query, target),
        options,
        output,
        lambda job: layout.text(tested_batches(job, job.meetings(all_pairs=all_pairs, pairs=pairs), shuffles, seed)),
        other_inputs=[pairs],
    )
