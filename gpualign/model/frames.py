"""The ways in which a sequence is read. Frame 1 is the sequence as given, and frame -1 is its reverse complement.

As in BLAST, a frame's sign is its strand. Whatever depends on how a frame is read belongs in this module.
"""

import numpy as np

from gpualign.model.alphabet import reverse_complement
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Strand

FRAME = np.int8
FORWARD = 1
REVERSE = -1

Frames = tuple[int, ...]  # The frames that a job tries. The earlier one wins a tie.


def frames_of(strand: Strand) -> Frames:
    return {"plus": (FORWARD,), "minus": (REVERSE,), "both": (FORWARD, REVERSE)}[strand]


def is_minus(frames: Array) -> Array:
    return frames < 0


def in_frame(sequences: Batch, frame: int) -> Batch:
    return reverse_complement(sequences) if frame < 0 else sequences


def in_every_frame(sequences: Batch, frames: Frames) -> Batch:
    """Returns all the sequences in the first frame, then all in the second, and so on."""
    if len(frames) == 1:
        return in_frame(sequences, frames[0])
    return Batch.join([in_frame(sequences, frame) for frame in frames])


def in_own_frames(sequences: Batch, frames: Array) -> Batch:
    """Returns sequence k in frame `frames[k]`."""
    if not (minus := is_minus(frames)).any():
        return sequences
    plus = sequences.trimmed()
    flipped = reverse_complement(plus)
    starts = np.where(minus, flipped.starts + len(plus.data), plus.starts)
    return Batch(np.concatenate([plus.data, flipped.data]), starts, plus.lengths)


def span_as_given(starts: Array, ends: Array, lengths: Array, frames: Array) -> tuple[Array, Array]:
    """Converts coordinates in these frames to coordinates in the sequences as given, which have these `lengths`."""
    minus = is_minus(frames)
    return np.where(minus, lengths - ends, starts), np.where(minus, lengths - starts, ends)


def best_frames(scores: Array, frames: Frames) -> tuple[Array, Array]:
    """Returns the best score and its frame, from scores whose first axis is in the order of in_every_frame."""
    best, *others = np.split(scores, len(frames))
    chosen = np.broadcast_to(FRAME(frames[0]), best.shape)
    for frame, other in zip(frames[1:], others, strict=True):
        chosen = np.where(other > best, FRAME(frame), chosen)
        best = np.maximum(best, other)
    return best, chosen
