from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument

from gpualign.cli.options import OutputPath, format_option, option
from gpualign.options.table import DomainOptions

EXAMPLE = "gpualign domains Pfam-A.hmm.gz proteome.faa --cutoffs gathering -o domains.tsv"
_LIBRARY = "A file of HMMER's models in text or pressed form, a folder of them, FILE:NAME, or - for standard input."
_COLUMNS = "The columns of tsv or jsonl, such as query,target,envelope_start,envelope_end,evalue."
_PROTEINS = "A file of proteins, - for standard input, seq:LETTERS, or FILE:ID. Several are searched as one database."


def command(
    library: Annotated[str, Argument(metavar="LIBRARY", help=_LIBRARY, show_default=False)],
    proteins: Annotated[list[str], Argument(metavar="PROTEINS...", help=_PROTEINS, show_default=False)],
    *,
    format: Annotated[Literal["tsv", "jsonl", "domtblout", "tblout", "gff"] | None, format_option("tsv")] = None,
    columns: Annotated[str | None, option("Output", _COLUMNS, metavar="A,B,C")] = None,
    no_header: Annotated[bool, option("Output", "Write only the rows.", "--no-header")] = False,
    output: OutputPath = None,
    plot: Annotated[
        Path | None, option("Output", "Draw each protein's domains, as PNG or SVG.", metavar="FILE")
    ] = None,
    options: DomainOptions,
) -> None:
    """Find the domains of a library of families, such as Pfam, with the scores of hmmsearch.

    Each model is a query, and each protein is a target. It needs the hmmer extra.
    """
    from gpualign.cli.running import fitted, run_command, warn_if_misnamed
    from gpualign.families.plan import plan_domains
    from gpualign.families.results import DOMAIN_OUTPUT, Domains
    from gpualign.model.domain_columns import DomainColumns
    from gpualign.writers.output import whole_batches

    layout = fitted(DOMAIN_OUTPUT.layout(format, columns), output, no_header=no_header)
    warn_if_misnamed(output, format, DOMAIN_OUTPUT.formats)

    def text(library: str, *proteins: str, options: DomainOptions) -> Iterator[str]:
        plan = plan_domains(library, proteins, options)
        batches: Iterable[DomainColumns] = plan.run()
        if plot:
            from gpualign.plots.plot import plot as draw

            batches = list(batches)
            draw(Domains(batches, DOMAIN_OUTPUT), plot)
        return layout.text(plan.job.completed(DOMAIN_OUTPUT), whole_batches(batches))

    run_command("Searching", text, [library, *proteins], options, output, plot=plot)
