"""From the rows of a multiple alignment to a profile: which columns are its positions, and what its query is."""

import numpy as np

from gpualign.model.alphabet import AMINO_ACIDS, GAP, NUCLEOTIDES, TABLE_SIDE, codes_of
from gpualign.model.batch import Array, Batch
from gpualign.model.errors import InputError
from gpualign.model.profile import Profile, with_outside_marked
from gpualign.model.records import Records
from gpualign.seqio.formats.letters import Reading

_SHORTEST_CHAIN = 10  # Fewer columns than this are only a ragged end.


def profile_of(rows: Records, reading: Reading, name: str, *, may_be_a2m: bool = True) -> Profile:
    """Returns the profile of an alignment.

    If the first row has no gaps, it is the query. Otherwise that is the consensus of the fuller columns.

    Args:
        rows: The rows, with their gaps. A dot is marked as lower case.
        reading: Names the alignment in messages.
        name: The profile's name, if its query is the consensus.
        may_be_a2m: Whether lower case may stand for insertions, as in A2M and A3M.
    """
    letters = rows.sequences.flat()
    if not (letters != GAP).any():
        raise InputError(f"{reading.name} is empty: its alignment holds no letters")
    is_lower_case = rows.lower_case_letters()
    if may_be_a2m and _has_insertions(rows.sequences, is_lower_case):
        codes = _without_insertions(rows, is_lower_case, reading)
        is_insertion = np.zeros(codes.shape, bool)
    else:
        codes = _as_table(rows.sequences, rows, reading)
        is_insertion = is_lower_case.reshape(codes.shape) & (not may_be_a2m)
    residues = codes[codes != GAP]
    if len(residues) > 20 and NUCLEOTIDES[residues].mean() > 0.95:
        raise InputError(
            f"{reading.name} looks like DNA, and --profile is for proteins: search with one of its sequences"
        )
    marked = with_outside_marked(codes)
    if GAP not in codes[0]:
        return Profile(rows.id(0), codes[0], marked)
    columns = _fuller_columns(marked, codes != GAP, is_insertion, reading)
    return Profile(name, _consensus(codes[:, columns]), marked[:, columns])


def _as_table(aligned: Batch, rows: Records, reading: Reading) -> Array:
    widths = aligned.lengths
    if len(uneven := np.flatnonzero(widths != widths[0])):
        other = int(uneven[0])
        raise InputError(
            f"{reading.name}: {rows.id(0)} has {widths[0]:,} columns and {rows.id(other)} has {widths[other]:,}: "
            "--profile needs aligned rows, so align them first, or drop it to search with each"
        )
    return aligned.flat().reshape(len(aligned), -1)


def _is_even(widths: Array) -> bool:
    return bool((widths == widths[0]).all())


def _has_insertions(sequences: Batch, is_lower_case: Array) -> bool:
    """Lower case means something else if the rows are of one width only with it, or the first has no capitals."""
    is_letter = sequences.flat() != GAP
    first_has_capitals = (is_letter & ~is_lower_case)[: sequences.lengths[0]].any()
    if not first_has_capitals or not (is_letter & is_lower_case).any():
        return False
    return _is_even(sequences.sums(~is_lower_case)) or not _is_even(sequences.lengths)


def _without_insertions(rows: Records, is_insertion: Array, reading: Reading) -> Array:
    """Returns the positions of A2M or A3M. A first row that is the query keeps all of its letters."""
    sequences = rows.sequences
    letters = sequences.flat()
    matched = _as_table(Batch.packed(letters[~is_insertion], sequences.sums(~is_insertion)), rows, reading)
    if GAP in matched[0]:
        return matched
    first = sequences[0]
    in_query = first != GAP
    inserted_in_first = is_insertion[: len(first)]
    if _is_even(sequences.lengths) and (is_insertion.reshape(len(rows), -1) == inserted_in_first).all():
        return letters.reshape(len(rows), -1)[:, in_query]
    # With no dots to pad them, the other rows' insertions are not aligned to the query's.
    codes = np.full((len(rows), int(in_query.sum())), GAP, np.uint8)
    codes[:, ~inserted_in_first[in_query]] = matched
    codes[0] = first[in_query]
    return codes


def _fuller_columns(marked: Array, is_letter: Array, is_insertion: Array, reading: Reading) -> Array:
    letters = is_letter.sum(axis=0)
    is_aligned = letters >= (marked == GAP).sum(axis=0)
    # End gaps count for less than inner ones, so that fragments do not cut the profile short.
    is_covered = 4 * letters >= min(len(marked), letters.max())
    columns: Array = is_aligned & is_covered
    lost = np.flatnonzero(is_aligned & ~is_covered & (is_letter & ~is_insertion).any(axis=0))
    if len(lost) >= _SHORTEST_CHAIN:
        reading.warn_once(
            f"the profile leaves out {len(lost):,} columns between {lost[0] + 1:,} and {lost[-1] + 1:,}, which few "
            "rows reach; if they are another chain or domain, give it an alignment of its own, or put a row with no "
            "gaps first"
        )
    return columns


def _consensus(codes: Array) -> Array:
    counts = np.array([np.bincount(column, minlength=TABLE_SIDE) for column in codes.T])[:, AMINO_ACIDS]
    return np.where(counts.any(axis=1), AMINO_ACIDS[counts.argmax(axis=1)], codes_of("X"))
