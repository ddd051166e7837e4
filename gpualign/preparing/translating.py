"""Reading DNA as protein. Each frame of a record becomes a record of its own, which remembers where it came from."""

from dataclasses import replace

import numpy as np

from gpualign.backends.preparing import CodonWork
from gpualign.backends.protocol import Backend
from gpualign.backends.selection import host_backend
from gpualign.model.alphabet import TABLE_SIDE, complement
from gpualign.model.batch import Array, Batch
from gpualign.model.frames import Frames
from gpualign.model.genetic_codes import codon_table
from gpualign.model.records import Records
from gpualign.model.translation import CODON, ORIGIN, Translation


def translated(records: Records, translation: Translation, backend: Backend | None = None) -> Records:
    """Returns every frame of the first of the `records`, then every frame of the second, and so on.

    `translation` gives the frames and the code. Without a `backend`, one thread of the host does the work.
    """
    backend = backend or host_backend()
    frames = translation.frames
    rows = np.repeat(np.arange(len(records)), len(frames))
    origins = np.zeros(len(rows), ORIGIN)
    origins["frame"] = np.tile(frames, len(records))
    origins["bases"] = records.sequences.lengths[rows]

    bases = Batch.packed(records.sequences.flat(), records.sequences.lengths)
    table = codon_table(translation.genetic_code)
    partners = complement(np.arange(TABLE_SIDE))
    sequences = _read(backend, bases, frames, {1: table, -1: table[partners][:, partners][:, :, partners]})
    marks = None
    if records.lower_case is not None:
        has_a_mark = np.ones_like(table)
        has_a_mark[0, 0, 0] = 0
        marked_bases = replace(bases, data=records.lower_case_letters().view(np.uint8))
        marks = _read(backend.host, marked_bases, frames, {1: has_a_mark, -1: has_a_mark})
    repeated = records.take(rows)
    return Records(
        sequences, repeated.titles, lower_case=marks, origins=Batch.from_rows(origins[:, None]), places=repeated.places
    )


def _read(backend: Backend, bases: Batch, frames: Frames, table_by_sign: dict[int, Array]) -> Batch:
    """Reads all the records end to end in each phase. A record's frame is then a span of one of those readings."""
    signs = sorted({int(np.sign(frame)) for frame in frames}, reverse=True)
    work = CodonWork(bases.data, np.stack([table_by_sign[sign] for sign in signs]), np.array(signs, np.int32))
    *_, places = work.shape
    starts = []
    for frame in frames:
        first = (bases.starts if frame > 0 else len(bases.data) - bases.starts - bases.lengths) + abs(frame) - 1
        reading = signs.index(np.sign(frame)) * CODON + first % CODON
        starts.append(reading * places + np.minimum(first // CODON, places - 1))
    lengths = ((bases.lengths[:, None] - np.abs(frames) + 1) // CODON).clip(0)
    return Batch(backend.translated(work), np.stack(starts, axis=1).ravel(), lengths.ravel())
