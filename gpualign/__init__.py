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
    from gpualign.scan.search import search
    from gpualign.seqio.inputs import Database
    from gpualign.stats.results import Significance, Significances
    from gpualign.stats.significance import significance, significance_many

__version__ = "0.1.0"

__all__ = [
    "Alignment",
    "Alignments",
    "BackendError",
    "Database",
    "GpualignError",
    "GpualignWarning",
    "InputError",
    "Scoring",
    "Significance",
    "Significances",
    "align",
    "align_many",
    "score_matrix",
    "search",
    "significance",
    "significance_many",
]

# Loaded on first use, so that `gpualign --help` does not wait for NumPy.
_MODULES = {
    "model.alignment": ("Alignment", "Alignments"),
    "model.errors": ("BackendError", "GpualignError", "GpualignWarning", "InputError"),
    "model.scoring": ("Scoring",),
    "pairwise.align": ("align", "align_many", "score_matrix"),
    "scan.search": ("search",),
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
