"""Refuses what does not go with --mask, --translate or --profile, before any work starts."""

from gpualign.evalues.odds import nats_per_unit
from gpualign.jobs.alphabet_guess import evident_alphabet
from gpualign.jobs.scoring_flags import flag_for_alphabet, flags_of_gap_model, flags_of_scores
from gpualign.model.choices import Mask, Strand, Translate, check_choice
from gpualign.model.errors import InputError
from gpualign.model.genetic_codes import check_genetic_code
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.scoring import Scoring
from gpualign.options.table import Options, SideOptions
from gpualign.seqio.source import Source


def check_side_options(options: SideOptions) -> None:
    """Makes the checks that need no input."""
    check_genetic_code(options.genetic_code)
    for name, choices in (("mask", Mask), ("translate", Translate), ("strand", Strand)):
        if getattr(options, name) is not None:
            check_choice(f"--{name}", getattr(options, name), choices)
    if options.profile and options.translate in ("query", "both"):
        raise InputError(f"--profile does not go with --translate {options.translate}: translate the sequences first")


def check_sides(options: SideOptions, requested: Scoring, queries: Source, targets: Source) -> None:
    """Checks that each side is what --translate and --profile take it for, before a scoring is chosen for them."""
    if options.translate:
        _check_scores_amino_acids("--translate", requested)
        _check_translated_side(options.translate, requested, "query", queries)
        _check_translated_side(options.translate, requested, "target", targets)
    elif options.profile:
        _check_scores_amino_acids("--profile", requested)
        if evident_alphabet(targets) == "dna":
            raise InputError(f"{targets.name} looks like DNA, and a profile is of proteins: add --translate target")
        if options.strand in ("minus", "both"):
            raise InputError(f"--profile scores amino acids, and --strand {options.strand} is for DNA: drop it")


def check_profile_scoring(flag: str, options: Options, scoring: IntegerScoring) -> None:
    """Checks that the scoring can be read as odds, with affine gaps. `flag` is the option that needs that."""
    if scoring.general_gaps:
        raise InputError(f"{flag} needs affine gaps: drop it, or {flags_of_gap_model(options)}")
    if not nats_per_unit(scoring):
        cause = flags_of_scores(options)
        raise InputError(f"{flag} needs a matrix under which chance pairs lose: drop it, or change {cause}")


def _check_scores_amino_acids(flag: str, requested: Scoring) -> None:
    if for_dna := flag_for_alphabet(requested, "dna"):
        raise InputError(f"{flag} scores amino acids, and {for_dna} is for DNA: drop one of them")


def _check_translated_side(translate: Translate, requested: Scoring, side: str, source: Source) -> None:
    other = "target" if side == "query" else "query"
    is_translated = translate != other
    alphabet = evident_alphabet(source)
    if is_translated and alphabet == "protein":
        raise InputError(
            f"{source.name} looks like protein, and --translate {translate} reads the {side} as DNA: "
            f"give --translate {other} if the {other} is the DNA, or drop it"
        )
    if not is_translated and alphabet == "dna" and requested.alphabet == "auto":
        raise InputError(
            f"{source.name} looks like DNA, and --translate {other} takes it for protein: "
            "give --translate both, or --alphabet protein if it is one"
        )
