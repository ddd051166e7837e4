"""Each record aligned with itself, for the diagonal of a square table."""

from collections.abc import Iterator, Sequence

from gpualign.backends.selection import Engine, Hardware
from gpualign.model.alignment_columns import AlignmentColumns, detail_for
from gpualign.model.batch import slices_within
from gpualign.model.frames import FORWARD, Frames
from gpualign.model.frozen import frozen
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.records import Records
from gpualign.planning.gains import Pairs, alignment_gain
from gpualign.planning.planner import TRACED_LETTERS, align_frames


@frozen
class SelfAlignments:
    """Holds only plain data, since results may be pickled, or written after their job's workers are gone."""

    records: Records
    scoring: IntegerScoring
    frames: Frames
    hardware: Hardware

    def __call__(self, names: Sequence[str]) -> Iterator[AlignmentColumns]:
        engine, detail, lengths = Engine(self.hardware), detail_for(names), self.records.sequences.lengths
        if self.frames != (FORWARD,):
            detail = detail.on_either_strand
        pairs = Pairs(self.records.sequences, self.records.sequences, crossed=False)
        gain = alignment_gain(pairs, self.scoring, detail, engine.threads)
        engine.expect(gain * float((lengths + 1.0) @ (lengths + 1.0)))
        for rows in slices_within(2 * lengths, TRACED_LETTERS):
            some = self.records.take(rows)
            paths, frames = engine.run(align_frames, some.sequences, some.sequences, self.scoring, self.frames, detail)
            yield AlignmentColumns(some, some, self.scoring, frames, paths, detail)
