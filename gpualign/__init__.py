"""Exact batch pairwise alignment and its significance, on CUDA, SIMD and NumPy.

The names in `__all__` are the public API. Every submodule is private, and may change.
"""

import gc
from importlib import import_module

__version__ = "0.3.0"

# Each module is loaded on first use, so that `gpualign --help` does not wait for NumPy. Editors and type checkers read
# __init__.pyi instead, which scripts/write-stub makes from this.
_PUBLIC_NAMES = {
    "aligner": ("Aligner",),
    "families.results": ("Domain", "Domains"),
    "families.search": ("domains",),
    "model.errors": ("BackendError", "GpualignError", "GpualignWarning", "InputError"),
    "model.scoring": ("Scoring",),
    "pairwise.align": ("align_many", "iter_align", "score_matrix"),
    "pairwise.align_one": ("align",),
    "pairwise.distance": ("distance", "distance_many"),
    "permutation.results": ("Significance", "Significances"),
    "permutation.significance": ("iter_significance", "significance", "significance_many"),
    "plots.plot": ("plot",),
    "results.alignments": ("Alignment", "Alignments"),
    "searching.search": ("iter_search", "search"),
    "searching.seed_inspection": ("neighbourhood", "segment_pairs", "word_hits"),
    "seqio.indexing": ("index",),
    "seqio.inputs": ("Database",),
    "toolbox.dotplot": ("DotPlot", "dotplot"),
    "toolbox.optimal": ("optimal_alignments", "optimal_count"),
    "toolbox.rescore": ("Rescoring", "Rescorings", "rescore"),
    "toolbox.score_table": ("ScoreTable", "score_table"),
}

__all__ = sorted(name for names in _PUBLIC_NAMES.values() for name in names)


def __getattr__(name: str) -> object:
    for module, names in _PUBLIC_NAMES.items():
        if name in names:
            globals()[name] = _loaded(module, name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _loaded(module: str, name: str) -> object:
    """Imports make many objects and no garbage, so collecting meanwhile would only slow the first call."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return getattr(import_module(f"{__name__}.{module}"), name)
    finally:
        if was_collecting:
            gc.enable()


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
