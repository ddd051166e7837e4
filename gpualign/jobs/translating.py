"""Which sides of a search are translated, and whether their letters allow it."""

from typing import NamedTuple

from gpualign.jobs.alphabet_guess import evident_alphabet
from gpualign.model.choices import Translate, check_choice
from gpualign.model.errors import InputError, warn
from gpualign.model.genetic_codes import check_genetic_code
from gpualign.model.scoring import Scoring, preset_alphabet
from gpualign.model.translation import Translation
from gpualign.options.table import Options, TranslationOptions
from gpualign.seqio.scoring_files.matrices import load_matrix
from gpualign.seqio.source import Source


class Translations(NamedTuple):
    query: Translation | None = None
    target: Translation | None = None

    @property
    def are_used(self) -> bool:
        return any(self)

    @property
    def frame_counts(self) -> tuple[int, int]:
        """The records that each query becomes, and those that each target becomes."""
        return len(self.query.frames) if self.query else 1, len(self.target.frames) if self.target else 1


def translations_for(options: Options, scoring: Scoring, queries: Source, targets: Source) -> Translations:
    """--strand limits the frames of the query if that is translated, and else those of the target."""
    if not isinstance(options, TranslationOptions):
        return Translations()
    check_genetic_code(code := options.genetic_code)
    if options.translate is None:
        if code != TranslationOptions().genetic_code:
            warn("--genetic-code has no effect without --translate")
        return Translations()
    check_choice("--translate", options.translate, Translate)
    _check_scoring(scoring)
    for side, other, source in (("query", "target", queries), ("target", "query", targets)):
        is_translated, alphabet = options.translate != other, evident_alphabet(source)
        if is_translated and alphabet == "protein":
            raise InputError(
                f"{source.name} looks like protein, and --translate {options.translate} reads the {side} as DNA: "
                f"give --translate {other} if the {other} is the DNA, or drop it"
            )
        if not is_translated and alphabet == "dna" and scoring.alphabet == "auto":
            raise InputError(
                f"{source.name} looks like DNA, and --translate {other} takes it for protein: "
                "give --translate both, or --alphabet protein if it is one"
            )
    chosen, whole = Translation.of(options.strand or "both", int(code)), Translation.of("both", int(code))
    sides = {"query": (chosen, None), "target": (None, chosen), "both": (chosen, whole)}
    return Translations(*sides[options.translate])


def _check_scoring(scoring: Scoring) -> None:
    alphabets: dict[str, object] = {
        "--alphabet dna": scoring.alphabet,
        "--iupac": scoring.iupac and "dna",
        f"--preset {scoring.preset}": preset_alphabet(scoring),
        f"--matrix {scoring.matrix}": scoring.matrix and load_matrix(scoring.matrix).alphabet,
    }
    for option, alphabet in alphabets.items():
        if alphabet == "dna":
            raise InputError(f"--translate scores amino acids, and {option} is for DNA: drop one of them")
