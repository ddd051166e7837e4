"""Reads DNA as protein. From here to the ranking, each frame is a query or a target of its own."""

from dataclasses import replace

from gpualign.backends.protocol import Backend
from gpualign.model.records import Records
from gpualign.searching.request import Request
from gpualign.searching.stage import Block, BlockStage, Masked, QueryBatch, Stage


class TranslateQueries(Stage[QueryBatch, QueryBatch]):
    def apply(self, batch: QueryBatch) -> QueryBatch:
        if (translate := self.request.job.translations.query) is None:
            return batch
        records = translate(batch.records)
        return replace(batch, records=records, codes=Masked(records.sequences, records.sequences))


class TranslateTargets(BlockStage):
    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._translate = request.job.translations.target
        self._latest: tuple[Records, Records] | None = None  # Several blocks in a row have the same targets.

    def apply(self, block: Block, backend: Backend) -> Block:
        if self._translate is None:
            return block
        if (latest := self._latest) is None or latest[0] is not block.targets:
            latest = self._latest = block.targets, self._translate(block.targets)
        targets, first = latest[1], block.first_target * len(self._translate.frames)
        return replace(block, targets=targets, targets_for_seeding=targets.sequences, first_target=first)
