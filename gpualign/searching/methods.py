"""The values of --method, each with the stages that it adds to a plan. Its code is loaded only when it is used."""

from collections.abc import Callable
from typing import NamedTuple

from gpualign.model.integer_scoring import IntegerScoring
from gpualign.options.table import SearchOptions
from gpualign.searching.report.report import ColumnStage
from gpualign.searching.scan.block import BlockStage, Prefilter


class MethodStages(NamedTuple):
    prefilter: Prefilter | None = None
    columns: tuple[ColumnStage, ...] = ()
    for_long_queries: BlockStage | None = None  # It comes before the prefilter.


def _exact(options: SearchOptions, scoring: IntegerScoring) -> MethodStages:
    return MethodStages()


def _gapless(options: SearchOptions, scoring: IntegerScoring) -> MethodStages:
    from gpualign.searching.prefilters.gapless import GaplessPrefilter

    return MethodStages(GaplessPrefilter(scoring))


def _blast(options: SearchOptions, scoring: IntegerScoring) -> MethodStages:
    from gpualign.searching.prefilters.long_queries import GrowLongQueries
    from gpualign.searching.prefilters.seeding import Seeder
    from gpualign.searching.prefilters.word_prefilter import WordPrefilter

    seeder = Seeder("blast", scoring, options.word_size, options.threshold, options.xdrop, options.one_hit)
    prefilter = WordPrefilter(seeder, has_checkpoint=options.checkpoint is not None)
    return MethodStages(prefilter, for_long_queries=GrowLongQueries(seeder))


def _fasta(options: SearchOptions, scoring: IntegerScoring) -> MethodStages:
    from gpualign.searching.prefilters.seeding import Seeder
    from gpualign.searching.prefilters.word_prefilter import FastaScores, WordPrefilter

    seeder = Seeder("fasta", scoring, options.ktup)
    return MethodStages(WordPrefilter(seeder, has_checkpoint=options.checkpoint is not None), (FastaScores(seeder),))


def _seeds(options: SearchOptions, scoring: IntegerScoring) -> MethodStages:
    from gpualign.searching.prefilters.spaced_seeds import SeedPrefilter

    return MethodStages(SeedPrefilter(scoring))


METHODS: dict[str, Callable[[SearchOptions, IntegerScoring], MethodStages]] = {
    "exact": _exact,
    "gapless": _gapless,
    "blast": _blast,
    "fasta": _fasta,
    "seeds": _seeds,
}
