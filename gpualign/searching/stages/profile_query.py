"""Under --profile, gives the query its position-specific scores. Under --save-profile, writes the last ones."""

from dataclasses import replace
from pathlib import Path

from gpualign.evalues.odds import nats_per_unit
from gpualign.model.alphabet import LETTERS
from gpualign.searching.profiles import ProfileBuilder, as_queries
from gpualign.searching.stage import HitList, Masked, QueryBatch, Stage
from gpualign.seqio.pssm import pssm_text
from gpualign.writers.output import write_text


class ScoreProfile(Stage[QueryBatch, QueryBatch]):
    def apply(self, batch: QueryBatch) -> QueryBatch:
        if (given := self.request.profile) is None:
            return batch
        builder, letters = ProfileBuilder(batch.scoring), batch.records.sequences
        if given.nats is not None:
            scores = builder.from_nats(given.letters, given.nats)
        else:
            assert given.rows is not None
            scores = builder.from_alignment(given.letters, given.rows)
        is_masked = letters[0] != given.letters
        scores[is_masked] = batch.scoring.table[letters[0][is_masked], : len(LETTERS)]
        scoring, codes = as_queries(batch.scoring, scores, letters)
        return replace(batch, codes=Masked(codes, codes), scoring=scoring)


class SaveProfile(Stage[HitList, HitList]):
    def apply(self, batch: HitList) -> HitList:
        job, path = self.request.job, self.request.options.save_profile
        if path is not None:
            scores, lambda_ = batch.scoring.table[batch.codes[0]], nats_per_unit(job.scoring) or 0.0
            write_text(Path(path), pssm_text(batch.queries.sequences[0], scores, lambda_), job.input_files)
        return batch
