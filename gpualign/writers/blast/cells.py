"""The columns of BLAST's tables, with its meanings and its spellings of values."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import GAP, u_as_t
from gpualign.model.batch import Array
from gpualign.model.blast_names import Names, names_of
from gpualign.model.frozen import frozen
from gpualign.model.records import Records
from gpualign.writers.blast.bit_scores import constants_for
from gpualign.writers.blast.coverage import Placement, percent
from gpualign.writers.tabular import AS_SPACES, blast_coordinates

UNDEFINED = "N/A"
_COMPLEMENTS = str.maketrans("ACGTRYKMBVDH", "TGCAYRMKVBHD")


@frozen
class BlastView:
    """A batch of alignments, as the BLAST program for these sequences would see them."""

    batch: AlignmentColumns

    @cached_property
    def program(self) -> str:
        if self.batch.scoring.alphabet == "dna":
            return "BLASTN"
        is_target_translated = self.batch.targets.origins is not None
        if self.batch.queries.origins is not None:
            return "TBLASTX" if is_target_translated else "BLASTX"
        return "TBLASTN" if is_target_translated else "BLASTP"

    @property
    def is_dna(self) -> bool:
        return self.program == "BLASTN"

    @cached_property
    def coordinates(self) -> dict[str, list[int]]:
        """An empty alignment has zeros."""
        return {name: [value or 0 for value in values] for name, values in blast_coordinates(self.batch).items()}

    @cached_property
    def subjects(self) -> list[list[Names]]:
        return _names(self.batch.targets)

    def of_subject(self, field: str) -> list[str]:
        return [getattr(names[0], field).translate(AS_SPACES) or UNDEFINED for names in self.subjects]

    def of_all_subjects(self, field: str, separator: str = ";") -> list[str]:
        joined = (separator.join(getattr(one, field) for one in names) for names in self.subjects)
        return [text.translate(AS_SPACES) or UNDEFINED for text in joined]

    def of_query(self, field: str) -> list[str]:
        return [getattr(names[0], field) for names in _names(self.batch.queries)]

    @cached_property
    def _is_identical(self) -> Array:
        """Compares the letters of each column. Whatever the scores are, N is identical to N and to nothing else."""
        queries, targets = map(u_as_t, self.batch.aligned_codes) if self.is_dna else self.batch.aligned_codes
        same: Array = queries.data == targets.data
        return same

    @cached_property
    def identical(self) -> Array:
        return self.batch.aligned_codes[0].sums(self._is_identical)

    @cached_property
    def positive(self) -> Array:
        if self.is_dna:
            return self.identical
        queries, targets = self.batch.aligned_codes
        scores_above_zero = self.batch.scoring.table[queries.data, targets.data] > 0
        is_paired = (queries.data != GAP) & (targets.data != GAP)
        return queries.sums(self._is_identical | (scores_above_zero & is_paired))

    def share(self, counts: Array, decimals: int) -> list[str]:
        shares = counts / np.maximum(self.batch.lengths, 1) * 100
        return [f"{share:.{decimals}f}" for share in shares.tolist()]

    @cached_property
    def is_minus(self) -> list[bool]:
        return [strand == "-" for strand in self.batch.column("strand")]

    def aligned(self, side: str) -> list[str]:
        """Returns a side's rows. In DNA, BLAST shows the query as it was given, and turns the subject round."""
        rows: list[str] = self.batch.column(f"{side}_aligned")
        if not self.is_dna:
            return rows
        in_dna = (row.replace("U", "T") for row in rows)
        strands = zip(in_dna, self.is_minus, strict=True)
        return [row[::-1].translate(_COMPLEMENTS) if is_minus else row for row, is_minus in strands]

    def frames(self, side: str) -> list[int]:
        if self.is_dna and side == "target":
            return [-1 if is_minus else 1 for is_minus in self.is_minus]
        if self.program in ("BLASTN", "BLASTP"):
            return [1] * len(self.batch)
        return [frame or 0 for frame in self.batch.column(f"{side}_frame")]

    def strands(self) -> list[str]:
        if not self.is_dna:
            return [UNDEFINED] * len(self.batch)
        return ["minus" if is_minus else "plus" for is_minus in self.is_minus]

    def bit_scores(self) -> Iterable[float | None]:
        constants = constants_for(self.batch.scoring)
        return self.batch.column("bits") if constants is None else map(constants.bits, self.batch.column("score"))

    def own_coverages(self) -> list[str]:
        """As in BLAST, the residues of a translated query are divided by its length in bases."""
        ends = self.batch.paths.results
        letters = (ends["query_end"] - ends["query_start"]).tolist()
        lengths = self.batch.column("query_length")
        return [percent(count, length) for count, length in zip(letters, lengths, strict=True)]

    def placements(self) -> list[Placement]:
        column = self.batch.column
        spans = (zip(column(f"{side}_start"), column(f"{side}_end"), strict=True) for side in ("query", "target"))
        return list(map(Placement, column("query_length"), *spans, self.is_minus))


def _names(records: Records) -> list[list[Names]]:
    titles, inverse = records.titles.distinct()
    names = [names_of(title) for title in titles.pieces()]
    return [names[row] for row in inverse.tolist()]


def spelled_evalue(evalue: float | None) -> str:
    if evalue is None:
        return UNDEFINED
    if evalue < 1e-180:
        return "0.0"
    for limit, spelling in ((0.0009, ".2e"), (0.1, ".3f"), (1, ".2f"), (10, ".1f")):
        if evalue < limit:
            return format(evalue, spelling)
    return f"{evalue:.0f}"


def spelled_bits(bits: float | None) -> str:
    if bits is None:
        return UNDEFINED
    if bits > 99_999:
        return f"{bits:.3e}"
    return str(int(bits)) if bits > 99.9 else f"{bits:.1f}"


def traceback_operations(query: str, subject: str) -> str:
    """Returns the BTOP: the length of each run of identities, and both letters of every other column."""
    runs = groupby(zip(query, subject, strict=True), key=lambda pair: pair[0] == pair[1])
    return "".join(str(len(list(pairs))) if is_same else "".join(map("".join, pairs)) for is_same, pairs in runs)


class Column(NamedTuple):
    label: str  # In the comments of format 7.
    values: Callable[[BlastView], Iterable[Any]]
    needs: Sequence[str] = ()  # Our columns that it needs beyond the ids and the score.


def _ours(label: str, name: str) -> Column:
    return Column(label, lambda view: view.batch.column(name), [name])


def _traced(label: str, values: Callable[[BlastView], Iterable[Any]]) -> Column:
    return Column(label, values, ["cigar"])


def _left_for_the_pair(view: BlastView) -> list[str]:
    """These cells are filled once all of a pair's rows are known."""
    return [UNDEFINED] * len(view.batch)


COLUMNS = {
    "qseqid": Column("query id", lambda view: view.batch.column("query")),
    "qgi": Column("query gi", lambda view: view.of_query("gi")),
    "qacc": Column("query acc.", lambda view: view.of_query("accession")),
    "qaccver": Column("query acc.ver", lambda view: view.batch.column("query")),
    "qlen": _ours("query length", "query_length"),
    "sseqid": Column("subject id", lambda view: view.of_subject("seqid")),
    "sallseqid": Column("subject ids", lambda view: view.of_all_subjects("seqid")),
    "sgi": Column("subject gi", lambda view: view.of_subject("gi")),
    "sallgi": Column("subject gis", lambda view: view.of_all_subjects("gi")),
    "sacc": Column("subject acc.", lambda view: view.of_subject("accession")),
    "saccver": Column("subject acc.ver", lambda view: view.batch.column("target")),
    "sallacc": Column("subject accs.", lambda view: view.of_all_subjects("accession")),
    "slen": _ours("subject length", "target_length"),
    "qstart": _traced("q. start", lambda view: view.coordinates["query_start"]),
    "qend": _traced("q. end", lambda view: view.coordinates["query_end"]),
    "sstart": _traced("s. start", lambda view: view.coordinates["target_start"]),
    "send": _traced("s. end", lambda view: view.coordinates["target_end"]),
    "qseq": _traced("query seq", lambda view: view.aligned("query")),
    "sseq": _traced("subject seq", lambda view: view.aligned("target")),
    "evalue": Column("evalue", lambda view: map(spelled_evalue, view.batch.column("evalue")), ["evalue"]),
    "bitscore": Column("bit score", lambda view: map(spelled_bits, view.bit_scores()), ["bits"]),
    "score": _ours("score", "score"),
    "length": _ours("alignment length", "length"),
    "pident": _traced("% identity", lambda view: view.share(view.identical, 3)),
    "nident": _traced("identical", lambda view: view.identical.tolist()),
    "mismatch": _traced("mismatches", lambda view: (view.batch.paired_letters - view.identical).tolist()),
    "positive": _traced("positives", lambda view: view.positive.tolist()),
    "gapopen": _ours("gap opens", "gap_opens"),
    "gaps": _ours("gaps", "gaps"),
    "ppos": _traced("% positives", lambda view: view.share(view.positive, 2)),
    "frames": Column(
        "query/sbjct frames", lambda view: map("{}/{}".format, view.frames("query"), view.frames("target"))
    ),
    "qframe": Column("query frame", lambda view: view.frames("query")),
    "sframe": Column("sbjct frame", lambda view: view.frames("target")),
    "btop": _traced("BTOP", lambda view: map(traceback_operations, view.aligned("query"), view.aligned("target"))),
    "stitle": Column("subject title", lambda view: view.of_subject("title")),
    "salltitles": Column("subject titles", lambda view: view.of_all_subjects("title", "<>")),
    "sstrand": Column("subject strand", BlastView.strands),
    # These two have the labels of early BLAST+, since Biopython knows no others.
    "qcovs": _traced("% subject coverage", _left_for_the_pair),
    "qcovhsp": _traced("% hsp coverage", BlastView.own_coverages),
    "qcovus": _traced("% query coverage per uniq subject", _left_for_the_pair),
}
