"""SAM. The target is the reference, and a query's best alignment is its primary one."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from gpualign import __version__
from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.model.alphabet import DECODING, GAP
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Alphabet
from gpualign.model.columns import Rows, picked
from gpualign.model.errors import InputError, warn
from gpualign.model.frames import FORWARD, in_own_frames, is_minus
from gpualign.model.records import Records
from gpualign.seqio.safe_files.scratch import scratch_file
from gpualign.writers.output import Context, Format, Groups

_UNMAPPED = 4
_REVERSE = 16
_SECONDARY = 256
_SUPPLEMENTARY = 2048
_LEAST_MATCHES_OF_A_PART = 30  # Fewer may match by chance, as in a read's adapter.
_LINES_AT_ONCE = 4096
_LETTERS = {
    "dna": np.frombuffer(re.sub(rb"[^ACGTMRWSYKVHDB]", b"N", DECODING.tobytes().replace(b"U", b"T")), np.uint8),
    "protein": np.frombuffer(DECODING.tobytes().replace(b"*", b"X"), np.uint8),
}


class _Span(NamedTuple):
    """The letters of a read that an alignment covers, on the read as it was given."""

    start: int
    end: int
    matches: int

    def repeats(self, other: "_Span") -> bool:
        """Returns whether they share half of the shorter one, or more."""
        shared = min(self.end, other.end) - max(self.start, other.start)
        return 2 * shared >= min(self.end - self.start, other.end - other.start)


class _Line(NamedTuple):
    read: tuple[str, bytes]  # The query's id and letters.
    reference: tuple[str, Hashable]  # The target's id, and what tells this alignment from the pair's others.
    score: float
    flag: int
    rest: str
    target_length: int
    alphabet: Alphabet
    span: _Span = _Span(0, 0, 0)


def score_tags(score: float) -> str:
    """Returns the score's tags. AS must be a whole number, so a fractional score is also given in full as ZS."""
    return f"AS:i:{round(score)}" + ("" if isinstance(score, int) else f"\tZS:f:{score}")


def edit_distances(batch: AlignmentColumns) -> Array:
    """Returns each alignment's NM tag. As in samtools, N differs even from N."""
    queries, targets = batch.aligned_codes
    letters = _LETTERS[batch.scoring.alphabet]
    differ = (letters[queries.data] != letters[targets.data]) | (queries.data == GAP) | (targets.data == GAP)
    if batch.scoring.alphabet == "dna":
        differ |= letters[queries.data] == ord("N")
    return queries.sums(differ)


def _assemble(groups: Groups, context: Context) -> Iterator[str]:
    """Yields the header and the lines. The header lists every target or, if those are unknown, the ones with rows."""
    lines = _with_a_warning_for_proteins(chain.from_iterable(groups))
    targets = context.output.targets
    lengths = _lengths_of(targets()) if targets and context.header else {}
    if context.output.is_grouped_by_query and (targets or not context.header):
        body = _body(lines)
        header = _header(lengths) if context.header else ""
        yield header + next(body, "")
        yield from body
    else:
        yield from _in_any_order(lines, lengths, context.header)


def _with_a_warning_for_proteins(lines: Iterator[_Line]) -> Iterator[_Line]:
    for first in lines:
        if first.alphabet != "dna":
            warn("SAM is made for DNA: converting it to BAM will lose protein letters")
        yield first
        yield from lines


def _in_any_order(lines: Iterable[_Line], lengths: dict[str, int], with_header: bool) -> Iterator[str]:
    """Yields SAM for lines that are not grouped by read, as from a list of pairs.

    The lines wait on disk until each read's best alignment is known.
    """
    from hashlib import blake2b

    # For each read and span, the best line so far, as (is mapped, score, minus the line's number).
    claims: dict[bytes, dict[_Span, tuple[bool, float, int]]] = defaultdict(dict)
    with scratch_file() as spool:
        for number, line in enumerate(lines):
            if line.reference[0]:
                lengths[_reference_name(line.reference[0])] = line.target_length
            read = blake2b(b"%s %s" % (line.read[0].encode(), line.read[1]), digest_size=16).digest()
            is_mapped = not line.flag & _UNMAPPED
            claim = (is_mapped, line.score, -number)
            claims[read][line.span] = max(claims[read].get(line.span, claim), claim)
            spool.write(b"%s\t%d\t%s\n" % (_query_name(line.read[0]).encode(), line.flag, line.rest.encode()))
        ranks = {}  # The flag of each line that is not secondary, by its number.
        for own in claims.values():
            best_first = sorted(own, key=own.__getitem__, reverse=True)
            for span, rank in zip(best_first, _rank_flags(best_first), strict=True):
                if rank != _SECONDARY:
                    ranks[-own[span][2]] = rank
        yield _header(lengths) if with_header else ""
        spool.seek(0)
        text = []
        for number, spooled in enumerate(spool):
            name, flag, rest = spooled.split(b"\t", 2)
            if number in ranks or not int(flag) & _UNMAPPED:
                text.append(b"%s\t%d\t%s" % (name, int(flag) | ranks.get(number, _SECONDARY), rest))
            if len(text) >= _LINES_AT_ONCE:
                yield b"".join(text).decode()
                text = []
        yield b"".join(text).decode()


def _rank_flags(best_first: Sequence[_Span]) -> Iterator[int]:
    """Yields the flag of each of a read's alignments. One that covers another part of the read is supplementary."""
    parts = [best_first[0]]
    yield 0
    for span in best_first[1:]:
        if span.matches >= _LEAST_MATCHES_OF_A_PART and not any(map(span.repeats, parts)):
            parts.append(span)
            yield _SUPPLEMENTARY
        else:
            yield _SECONDARY


def _query_name(name: str) -> str:
    return re.sub(r"[^!-?A-~]|^\*$", "_", name)[:254]


def _reference_name(name: str) -> str:
    """Returns the name as the FASTA file has it, so that other tools can look it up there.

    The exception is a name that starts with * or =, which have a meaning in SAM. It gets a leading underscore.
    """
    return f"_{name}" if name[0] in "*=" else name


def _lengths_of(targets: Iterable[tuple[str, int]]) -> dict[str, int]:
    lengths: dict[str, int] = {}
    for target, length in targets:
        if (name := _reference_name(target)) in lengths:
            raise InputError(f"two targets are named {name!r}, which SAM does not allow: rename one, or use tsv")
        lengths[name] = length
    return lengths


def _header(lengths: dict[str, int]) -> str:
    sequences = "".join(f"@SQ\tSN:{name}\tLN:{length}\n" for name, length in lengths.items() if length)
    return f"@HD\tVN:1.6\tSO:unsorted\n{sequences}@PG\tID:gpualign\tPN:gpualign\tVN:{__version__}\n"


def _body(lines: Iterable[_Line]) -> Iterator[str]:
    text: list[str] = []
    for (query, _), own in groupby(lines, lambda line: line.read):
        name = _query_name(query)
        for group in _repeats(own):
            mapped = [line for line in group if not line.flag & _UNMAPPED] or group[:1]
            order = sorted(range(len(mapped)), key=lambda row: -mapped[row].score)
            ranks = dict(zip(order, _rank_flags([mapped[row].span for row in order]), strict=True))
            text += [f"{name}\t{line.flag | ranks[row]}\t{line.rest}\n" for row, line in enumerate(mapped)]
        if len(text) >= _LINES_AT_ONCE:
            yield "".join(text)
            text = []
    yield "".join(text)


def _repeats(lines: Iterable[_Line]) -> Iterator[list[_Line]]:
    """Splits the lines of identical reads into a group for each copy.

    A query has each alignment once, so a repeated alignment marks the start of the next copy.
    """
    group: dict[Hashable, _Line] = {}
    for line in lines:
        if line.reference in group:
            yield list(group.values())
            group = {}
        group[line.reference] = line
    yield list(group.values())


def _render(batch: AlignmentColumns, rows: Rows, names: Sequence[str]) -> Sequence[_Line]:
    """Returns the lines of these rows. A search's whole batch also gets an unmapped line for each query with no hit.

    That line stands where the query stood in the input.
    """
    lines = _lines(batch)
    unmatched = batch.unmatched
    if rows is not None or not unmatched:
        return picked(lines, rows)
    alphabet = batch.scoring.alphabet
    for read, ending in _reads(unmatched, np.full(len(unmatched), FORWARD), alphabet):
        lines.append(_Line(read, ("", 0), 0, _UNMAPPED, f"*\t0\t0\t*\t{ending}", 0, alphabet))
    return picked(lines, np.argsort(batch.queries.indices() + unmatched.indices(), kind="stable").tolist())


def _reads(queries: Records, frames: Array, alphabet: Alphabet) -> Iterator[tuple[tuple[str, bytes], str]]:
    """Yields what identifies each read, and its fields from RNEXT to QUAL."""
    oriented = in_own_frames(queries.sequences, frames)
    letters = Batch.packed(_LETTERS[alphabet][oriented.flat()], oriented.lengths).pieces()
    qualities = [b""] * len(queries) if queries.qualities is None else queries.qualities.pieces()
    reads = zip(queries.ids(), queries.sequences.pieces(), strict=True)
    for read, text, quality, minus in zip(reads, letters, qualities, is_minus(frames).tolist(), strict=True):
        yield read, f"*\t0\t0\t{text.decode() or '*'}\t{(quality[::-1] if minus else quality).decode() or '*'}"


def _lines(batch: AlignmentColumns) -> list[_Line]:
    mapped = batch.paired_letters > 0
    alphabet = batch.scoring.alphabet
    frames = np.where(mapped, batch.frames, FORWARD)
    results = batch.paths.results
    distances = edit_distances(batch).tolist()
    starts, ends, places = (results[field].tolist() for field in ("query_start", "query_end", "target_start"))
    cigars, scores, targets, lengths = (batch.column(name) for name in ("cigar", "score", "target", "target_length"))
    strand_flags = np.where(is_minus(frames), _REVERSE, 0)
    flags = np.where(mapped, strand_flags, _UNMAPPED).tolist()
    optima = batch.known.get("_optimum", [0] * len(batch))
    alignments = zip(optima, flags, ends, results["target_end"].tolist(), strict=True)
    references = list(zip(targets, alignments, strict=True))
    spans = list(map(_Span, batch.column("query_start"), batch.column("query_end"), batch.matches.tolist()))
    lines = []
    for row, (read, ending) in enumerate(_reads(batch.queries, frames, alphabet)):
        if flags[row] == _UNMAPPED:
            score = 0
            rest = f"*\t0\t0\t*\t{ending}"
        else:
            before, after = (f"{count}S" if count else "" for count in (starts[row], len(read[1]) - ends[row]))
            place = f"{_reference_name(targets[row])}\t{places[row] + 1}\t255\t{before}{cigars[row]}{after}"
            score = scores[row]
            rest = f"{place}\t{ending}\tNM:i:{distances[row]}\t{score_tags(scores[row])}"
        lines.append(_Line(read, references[row], score, flags[row], rest, lengths[row], alphabet, spans[row]))
    return lines


SAM = Format(_render, _assemble, ("cigar",))
