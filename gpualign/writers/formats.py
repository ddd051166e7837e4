"""The formats of alignments, by name."""

from gpualign.model.alignment_columns import ALIGNMENT_COLUMNS
from gpualign.writers.aligned import FASTA, PAF, PAIR
from gpualign.writers.sam import SAM
from gpualign.writers.tabular import BLAST6, TABLES

ALIGNMENT_FORMATS = {"pair": PAIR, **TABLES, "blast6": BLAST6, "sam": SAM, "paf": PAF, "fasta": FASTA}
USUAL_ALIGNMENT_COLUMNS = ALIGNMENT_COLUMNS[: ALIGNMENT_COLUMNS.index("gap_opens") + 1]
