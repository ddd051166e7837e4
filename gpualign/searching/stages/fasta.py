"""FASTA's prefilter, which joins runs of identical words, and its three scores."""

from dataclasses import replace

from gpualign.model.columns import FASTA_SCORES
from gpualign.model.frames import in_own_frames
from gpualign.searching.stage import HitList, Stage
from gpualign.searching.stages.word_prefilter import WordPrefilter


class FastaPrefilter(WordPrefilter):
    method = "fasta"


class FastaScores(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        rows, seeder = batch.hits.rows, FastaPrefilter(self.request).seeder
        queries = in_own_frames(batch.hit_queries().sequences, rows["frame"])
        opt = seeder.banded_scores(queries, batch.hits.targets.sequences, rows["diagonal"])
        scores = map(seeder.scoring.numbers, (rows["init1"], rows["initn"], opt))
        return replace(batch, columns=batch.columns | dict(zip(FASTA_SCORES, scores, strict=True)))
