"""A search from top to bottom."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

from gpualign.model.alignment_columns import AlignmentColumns
from gpualign.options.methods import METHODS
from gpualign.scan.request import Request
from gpualign.scan.stage import BlockStage, Masked, QueryBatch, Stage, run_through
from gpualign.scan.stages.calibrate import Calibrate, SampleTargets
from gpualign.scan.stages.composition import AdjustComposition
from gpualign.scan.stages.database_scan import DatabaseScan
from gpualign.scan.stages.drop_empty import DropEmpty
from gpualign.scan.stages.filters import DropSelfHits, FilterHits
from gpualign.scan.stages.frames import ExpandFrames
from gpualign.scan.stages.further_alignments import FurtherAlignments
from gpualign.scan.stages.iterate import Iterate
from gpualign.scan.stages.masking import MaskQueries, MaskTargets
from gpualign.scan.stages.old_checkpoints import MendOldCheckpoint
from gpualign.scan.stages.permutation_test import PermutationTest
from gpualign.scan.stages.profile_query import SaveProfile, ScoreProfile
from gpualign.scan.stages.rank import Rank
from gpualign.scan.stages.rescan import Rescan
from gpualign.scan.stages.score import Score
from gpualign.scan.stages.sum_over_alignments import SumOverAlignments
from gpualign.scan.stages.traceback import SplitForTraceback, Traceback
from gpualign.scan.stages.translate import TranslateQueries, TranslateTargets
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
