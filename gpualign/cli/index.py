from pathlib import Path
from typing import Annotated

from typer import Argument

from gpualign.options.table import IndexOptions

EXAMPLE = "gpualign index swissprot.fa"
_DATABASE = "A file of sequences, or a BLAST database."


def command(
    database: Annotated[Path, Argument(metavar="DATABASE", help=_DATABASE, show_default=False)],
    *,
    options: IndexOptions,
) -> None:
    """Write the .fai index, and a packed copy that searches read without parsing."""
    from gpualign.cli.running import progress_bar
    from gpualign.seqio.indexing import index
    from gpualign.seqio.packed_copy.layout import PackedFile

    with progress_bar("Indexing", shares_terminal=False) as (progress, _):
        copy = index.run(database, options.updated(progress=progress))
    packed = PackedFile.open(copy)
    print(f"{copy}: {packed.count:,} sequences, {packed.letters:,} letters")
