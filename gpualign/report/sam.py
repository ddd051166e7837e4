"""SAM. The target is the reference, and a query's best alignment is its primary one."""

import re
from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from gpualign import __version__
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import DECODING, GAP, on_strands
from gpualign.model.batch import Array, Batch
from gpualign.model.errors import InputError, warn
from gpualign.model.paths import OTHER, SAME
from gpualign.model.records import Records
from gpualign.seqio.scratch import scratch_file

_UNMAPPED, _REVERSE, _SECONDARY = 4, 16, 256
_LINES_AT_ONCE = 4096
_LETTERS = {
    "dna": np.frombuffer(re.sub(rb"[^ACGTMRWSYKVHDB]", b"N", DECODING.tobytes().replace(b"U", b"T")), np.uint8),
    "protein": np.frombuffer(DECODING.tobytes().replace(b"*", b"X"), np.uint8),
}


class _Line(NamedTuple):
    read: tuple[str, bytes]  # The query's id and letters.
    reference: tuple[str, int]  # The target's id, and which of the pair's optima this is.
    score: float
    flag: int
    rest: str


def score_tags(score: float) -> str:
    """AS is a whole number, so a fractional score stands in full beside it."""
    return f"AS:i:{round(score)}" + ("" if isinstance(score, int) else f"\tZS:f:{score}")


def edit_distances(batch: AlignmentColumns) -> Array:
    """NM, as samtools counts it: N differs even from N."""
    queries, targets = batch.aligned_codes
    letters = _LETTERS[batch.scheme.alphabet]
    differ = (letters[queries.data] != letters[targets.data]) | (queries.data == GAP) | (targets.data == GAP)
    if batch.scheme.alphabet == "dna":
        differ |= letters[queries.data] == ord("N")
    return queries.sums(differ)


def sam(
    batches: Iterable[AlignmentColumns], names: Sequence[str], references: Iterable[Records] | None = None
) -> Iterator[str]:
    """The header lists `references` or, without them, the targets that were met."""
    if references is not None:
        header = _header(references, {})
        body = _body(batches)
        yield header + next(body, "")
        yield from body
        return
    yield from _in_any_order(batches)


def _in_any_order(batches: Iterable[AlignmentColumns]) -> Iterator[str]:
    """For a list of pairs, where a read's lines may stand far apart. They wait on disk until its best is known."""
    lengths: dict[str, int] = {}
    primary: dict[bytes, tuple[bool, float, int]] = {}  # For each read: mapped or not, the score, and minus the line.

    def noting(batch: AlignmentColumns) -> AlignmentColumns:
        lengths.update(zip(map(_reference_name, batch.column("target")), batch.column("target_length"), strict=True))
        return batch

    with scratch_file() as spool:
        for number, line in enumerate(chain.from_iterable(_lines(map(noting, batches)))):
            read = blake2b(b"%s %s" % (line.read[0].encode(), line.read[1]), digest_size=16).hexdigest().encode()
            merit = (not line.flag & _UNMAPPED, line.score, -number)
            primary[read] = max(primary.get(read, merit), merit)
            spool.write(b"%s\t%s\t%d\t%s\n" % (read, _query_name(line.read[0]).encode(), line.flag, line.rest.encode()))
        yield _header((), lengths)
        spool.seek(0)
        text = []
        for number, spooled in enumerate(spool):
            read, name, flag, rest = spooled.split(b"\t", 3)
            is_primary = primary[read][2] == -number
            if is_primary or not int(flag) & _UNMAPPED:
                text.append(b"%s\t%d\t%s" % (name, int(flag) | _SECONDARY * (not is_primary), rest))
            if len(text) >= _LINES_AT_ONCE:
                yield b"".join(text).decode()
                text = []
        yield b"".join(text).decode()


def _query_name(name: str) -> str:
    return re.sub(r"[^!-?A-~]|^\*$", "_", name)[:254]


def _reference_name(name: str) -> str:
    """As in the FASTA file, which other tools look it up in, unless SAM gives its first character a meaning."""
    return f"_{name}" if name[0] in "*=" else name


def _header(references: Iterable[Records], lengths: dict[str, int]) -> str:
    for records in references:
        for name, length in zip(map(_reference_name, records.ids()), records.sequences.lengths.tolist(), strict=True):
            if name in lengths:
                raise InputError(f"two targets are named {name!r}, which SAM does not allow: rename one, or use tsv")
            lengths[name] = length
    sequences = "".join(f"@SQ\tSN:{name}\tLN:{length}\n" for name, length in lengths.items() if length)
    return f"@HD\tVN:1.6\tSO:unsorted\n{sequences}@PG\tID:gpualign\tPN:gpualign\tVN:{__version__}\n"


def _body(batches: Iterable[AlignmentColumns]) -> Iterator[str]:
    text: list[str] = []
    for (query, _), lines in groupby(chain.from_iterable(_lines(batches)), lambda line: line.read):
        name = _query_name(query)
        for group in _repeats(lines):
            mapped = [line for line in group if not line.flag & _UNMAPPED] or group[:1]
            best = max(mapped, key=lambda line: line.score)
            text += [f"{name}\t{line.flag | _SECONDARY * (line is not best)}\t{line.rest}\n" for line in mapped]
        if len(text) >= _LINES_AT_ONCE:
            yield "".join(text)
            text = []
    yield "".join(text)


def _repeats(lines: Iterable[_Line]) -> Iterator[list[_Line]]:
    """A query meets each target once, so a target that comes again belongs to a copy of the query."""
    group: dict[tuple[str, int], _Line] = {}
    for line in lines:
        if line.reference in group:
            yield list(group.values())
            group = {}
        group[line.reference] = line
    yield list(group.values())


def _lines(batches: Iterable[AlignmentColumns]) -> Iterator[list[_Line]]:
    for number, batch in enumerate(batches):
        if number == 0 and batch.scheme.alphabet != "dna":
            warn("SAM is made for DNA: converting it to BAM will lose protein letters")
        mapped = batch.letters_under(SAME) + batch.letters_under(OTHER) > 0
        minus = batch.minus & mapped
        oriented = on_strands(batch.queries.sequences, minus)
        letters = Batch.packed(_LETTERS[batch.scheme.alphabet][oriented.flat()], oriented.lengths).pieces()
        qualities = [b""] * len(batch) if batch.queries.qualities is None else batch.queries.qualities.pieces()
        reads = zip(batch.column("query"), batch.queries.sequences.pieces(), strict=True)
        results, distances = batch.paths.results, edit_distances(batch).tolist()
        starts, ends, places = (results[field].tolist() for field in ("query_start", "query_end", "target_start"))
        cigars, scores, targets = (batch.column(name) for name in ("cigar", "score", "target"))
        references, lines = list(zip(targets, batch.known.get("_optimum", [0] * len(batch)), strict=True)), []
        for row, (read, is_mapped, is_minus) in enumerate(zip(reads, mapped.tolist(), minus.tolist(), strict=True)):
            quality = qualities[row][::-1] if is_minus else qualities[row]
            ending = f"*\t0\t0\t{letters[row].decode() or '*'}\t{quality.decode() or '*'}"
            if not is_mapped:
                lines.append(_Line(read, references[row], 0, _UNMAPPED, f"*\t0\t0\t*\t{ending}"))
                continue
            before, after = (f"{count}S" if count else "" for count in (starts[row], len(letters[row]) - ends[row]))
            place = f"{_reference_name(targets[row])}\t{places[row] + 1}\t255\t{before}{cigars[row]}{after}"
            tags = f"NM:i:{distances[row]}\t{score_tags(scores[row])}"
            lines.append(_Line(read, references[row], scores[row], _REVERSE * is_minus, f"{place}\t{ending}\t{tags}"))
        yield lines
