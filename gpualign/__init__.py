"""Exact batch pairwise alignment and its significance, on CUDA, SIMD and NumPy.

The names in `__all__` are the public API. Every submodule is private, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gpualign.model.alignment import Alignment, Alignments
    from gpualign.model.errors import BackendError, GpualignError, GpualignWarning, InputError
    from gpualign.model.scoring import Scoring
    from gpualign.pairwise.align import align, align_many, score_matrix
    from gpualign.pairwise.distance import distance, distance_many
    from gpualign.pairwise.dotplot import DotPlot, dotplot
    from gpualign.pairwise.optimal import optimal_alignments, optimal_count
    from gpualign.pairwise.rescore import Rescoring, Rescorings, rescore
    from gpualign.pairwise.score_table import ScoreTable, score_table
    from gpualign.report.plots import plot
    from gpualign.scan.search import search
    from gpualign.scan.stages import neighbourhood, segment_pairs, word_hits
    from gpualign.seqio.indexing import index
    from gpualign.seqio.inputs import Database
    from gpualign.stats.results import Significance, Significances
    from gpualign.stats.significance import significance, significance_many

__version__ = "0.1.0"

__all__ = [
    "Alignment",
    "Alignments",
    "BackendError",
    "Database",
    "DotPlot",
    "GpualignError",
    "GpualignWarning",
    "InputError",
    "Rescoring",
    "Rescorings",
    "ScoreTable",
    "Scoring",
    "Significance",
    "Significances",
    "align",
    "align_many",
    "distance",
    "distance_many",
    "dotplot",
    "index",
    "neighbourhood",
    "optimal_alignments",
    "optimal_count",
    "plot",
    "rescore",
    "score_matrix",
    "score_table",
    "search",
    "segment_pairs",
    "significance",
    "significance_many",
    "word_hits",
]

# Loaded on first use, so that `gpualign --help` does not wait for NumPy.
_MODULES = {
    "model.alignment": ("Alignment", "Alignments"),
    "model.errors": ("BackendError", "GpualignError", "GpualignWarning", "InputError"),
    "model.scoring": ("Scoring",),
    "pairwise.align": ("align", "align_many", "score_matrix"),
    "pairwise.distance": ("distance", "distance_many"),
    "pairwise.dotplot": ("DotPlot", "dotplot"),
    "pairwise.optimal": ("optimal_alignments", "optimal_count"),
    "pairwise.rescore": ("Rescoring", "Rescorings", "rescore"),
    "pairwise.score_table": ("ScoreTable", "score_table"),
    "report.plots": ("plot",),
    "scan.search": ("search",),
    "scan.stages": ("neighbourhood", "segment_pairs", "word_hits"),
    "seqio.indexing": ("index",),
    "seqio.inputs": ("Database",),
    "stats.results": ("Significance", "Significances"),
    "stats.significance": ("significance", "significance_many"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
