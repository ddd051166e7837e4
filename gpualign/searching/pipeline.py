"""A search from top to bottom."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.options.methods import METHODS
from gpualign.searching.request import Request
from gpualign.searching.stage import BlockStage, Masked, QueryBatch, Stage, run_through
from gpualign.searching.stages.calibrate import Calibrate, SampleTargets
from gpualign.searching.stages.composition import AdjustComposition
from gpualign.searching.stages.database_scan import DatabaseScan
from gpualign.searching.stages.drop_empty import DropEmpty
from gpualign.searching.stages.filters import DropSelfHits, FilterHits
from gpualign.searching.stages.frames import ExpandFrames
from gpualign.searching.stages.further_alignments import FurtherAlignments
from gpualign.searching.stages.iterate import Iterate
from gpualign.searching.stages.masking import MaskQueries, MaskTargets
from gpualign.searching.stages.old_checkpoints import MendOldCheckpoint
from gpualign.searching.stages.permutation_test import PermutationTest
from gpualign.searching.stages.profile_query import SaveProfile, ScoreProfile
from gpualign.searching.stages.rank import Rank
from gpualign.searching.stages.rescan import Rescan
from gpualign.searching.stages.score import Score
from gpualign.searching.stages.sum_over_alignments import SumOverAlignments
from gpualign.searching.stages.traceback import SplitForTraceback, Traceback
from gpualign.searching.stages.translate import TranslateQueries, TranslateTargets
from gpualign.seqio.source import Limits, with_last

_QUERIES = Limits(records=128)  # Each keeps a thousand or so hits, with their letters, until its pass ends.


def stages_of(request: Request) -> list[Stage[Any, Any]]:
    """Returns the stages in order. A method's own stages either filter the targets or add columns to the hits."""
    own = [_stage_named(name)(request) for name in METHODS[request.options.method]]
    prefilters = [stage for stage in own if isinstance(stage, BlockStage)]
    one_round: list[Stage[Any, Any]] = [
        ExpandFrames(request),
        DatabaseScan(
            request,
            [TranslateTargets(request), MaskTargets(request), *prefilters, Score(request), SampleTargets(request)],
        ),
        Calibrate(request),
        Rescan(request),
        MendOldCheckpoint(request),
        DropEmpty(request),
        SumOverAlignments(request),
        AdjustComposition(request),
    ]
    return [
        TranslateQueries(request),
        MaskQueries(request),
        ScoreProfile(request),
        *one_round,
        Iterate(request, one_round),
        SaveProfile(request),
        DropSelfHits(request),
        Rank(request),
        FurtherAlignments(request),
        FilterHits(request),
        SplitForTraceback(request),
        *(stage for stage in own if stage not in prefilters),
        PermutationTest(request),
        Traceback(request),
    ]


def run_stages(request: Request, stages: list[Stage[Any, Any]]) -> Iterator[AlignmentColumns]:
    return run_through(stages, _query_batches(request))


def _query_batches(request: Request) -> Iterator[QueryBatch]:
    done, limits = 0, Limits(records=max(1, _QUERIES.records // request.job.translations.frame_counts[0]))
    for (queries, share), is_last in with_last(request.job.queries.batches(limits)):
        request.job.check_queries(queries)
        codes, is_last_pass = Masked(queries.sequences, queries.sequences), is_last and request.options.iterations == 1
        share /= min(2, request.options.iterations)  # Later rounds share the other half.
        yield QueryBatch(queries, codes, request.job.scoring, f"queries {done}", share, is_last_pass)
        done += len(queries)


def _stage_named(name: str) -> Any:
    module, _, kind = name.rpartition(".")
    return getattr(import_module(module), kind)
