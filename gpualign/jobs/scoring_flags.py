"""Which of the options that a user gave made the scoring what it is, so that a refusal can name them."""

from dataclasses import fields

from gpualign.model.choices import Alphabet
from gpualign.model.scoring import Scoring, preset_alphabet
from gpualign.options.table import Options
from gpualign.seqio.scoring_files.matrices import load_matrix

_UNSET = Scoring()
_SCORES = ("matrix", "match", "mismatch", "gap_open", "gap_extend", "gap", "preset", "iupac")


def flags_of_mode(options: Options) -> str:
    """Names what made the alignments other than local."""
    return _named(options, "mode", "free_ends") or _named(options, "preset")


def flags_of_gap_model(options: Options) -> str:
    """Names what made the gaps other than affine. A matrix does that if it scores letters against gaps."""
    return _named(options, "gap_costs", "gap_log", "adjacent_gaps") or _named(options, "matrix")


def flags_of_scores(options: Options) -> str:
    """Names what set the scores of letters and gaps."""
    return _named(options, *_SCORES) or "the scoring"


def flags_except(options: Options, *allowed: str) -> str:
    """Names every scoring option that was given, other than those `allowed`."""
    return _named(options, *(field.name for field in fields(Scoring) if field.name not in allowed))


def flag_for_alphabet(requested: Scoring, alphabet: Alphabet) -> str | None:
    """Names the first option that asks for `alphabet`, or returns None if none does."""
    asked_for = {
        f"--alphabet {alphabet}": requested.alphabet,
        f"--matrix {requested.matrix}": requested.matrix and load_matrix(requested.matrix).alphabet,
        f"--preset {requested.preset}": preset_alphabet(requested),
        "--iupac": requested.iupac and "dna",
    }
    return next((flag for flag, own in asked_for.items() if own == alphabet), None)


def _named(options: Options, *names: str) -> str:
    flags = []
    for name in names:
        if _is_set(options, name):
            flags.append(_as_given(name, getattr(options, name)))
        elif options.scoring and _is_set(options.scoring, name):
            flags.append(f"the {name} of scoring=")
    return " and ".join(flags)


def _is_set(holder: Options | Scoring, name: str) -> bool:
    value, unset = getattr(holder, name), getattr(_UNSET, name)
    return value is not None and (unset is None or value != unset)


def _as_given(name: str, value: object) -> str:
    flag = name.replace("_", "-")
    if value is False:
        return f"--no-{flag}"
    return f"--{flag} {value}" if name in ("mode", "preset", "matrix") else f"--{flag}"
