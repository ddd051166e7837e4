from typing import Annotated

from typer import Argument

EXAMPLE = "gpualign matrices BLOSUM62"


def command(
    name: Annotated[
        str | None, Argument(metavar="[NAME]", help="Print this one, in NCBI's format.", show_default=False)
    ] = None,
) -> None:
    """List the built-in matrices, or print one."""
    from gpualign.seqio.scoring_files.matrices import matrix_names, named_matrix

    if name is None:
        print("name\talphabet\tletters\tlowest\thighest")
        for matrix in map(named_matrix, matrix_names()):
            print(
                matrix.name,
                matrix.alphabet,
                matrix.row_letters,
                *(f"{end:g}" for end in (matrix.scores.min(), matrix.scores.max())),
                sep="\t",
            )
        return
    matrix = named_matrix(name)
    cells = [[f"{round(score, 3):g}" for score in row] for row in matrix.scores.tolist()]
    width = max(len(cell) for row in cells for cell in row)
    for label, row in zip(" " + matrix.row_letters, [list(matrix.column_letters), *cells], strict=True):
        print(label, *(cell.rjust(width) for cell in row))
