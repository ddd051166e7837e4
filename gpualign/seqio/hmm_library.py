"""A library of HMMER's models as a source of profiles."""

import io
import os
import re
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gpualign.model.alphabet import AMINO_ACIDS
from gpualign.model.choices import Cutoffs
from gpualign.model.errors import InputError
from gpualign.model.profile import Profile
from gpualign.seqio.formats.hmmer import NOT_OF_PROTEINS, PRESSED_MODELS, models_in
from gpualign.seqio.opening.paths import file_of, missing_file
from gpualign.seqio.profile_sources import (
    OnePass,
    aliases_of,
    files_in,
    is_folder,
    picked_source,
    records_of_profile,
    source_of_files,
    source_of_paths,
)
from gpualign.seqio.source import Limits, Portion, Source
from gpualign.seqio.text.file import TextFile

# An open file is iterable too. One HMM of pyhmmer also serves.
Library: TypeAlias = str | os.PathLike[str] | Iterable[Any]

_NAME = "the library"
_OTHER_PRESSED_FILES = (".h3f", ".h3i", ".h3p")
_TAGS = {"gathering": "GA", "trusted": "TC", "noise": "NC"}
_UNSET = -99999  # What HMMER holds for a law that was never fitted.
_LEAST_ODDS = 0.01  # The filter gains nothing from lower ones, and its scores must fit in a byte.


def open_library(given: Library, cutoffs: Cutoffs | None) -> Source:
    """Opens HMMER's models as queries.

    Args:
        given: A file in text or binary form, 'FILE:NAME', a folder, an open file, or a list of paths or of HMMs.
        cutoffs: The cut-offs that each model must have, if any.
    """
    _require_pyhmmer()
    from pyhmmer.plan7 import HMM

    reader = partial(_passes_over, cutoffs=cutoffs)
    if is_folder(given):
        return source_of_paths(str(given), _without_pressed_copies(files_in(Path(str(given)), "a model")), reader)
    if isinstance(given, str) and given == "-":
        return source_of_files("standard input", [TextFile(None)], reader)
    if isinstance(given, str | os.PathLike):
        path, locator = _file_named(os.fspath(given))
        whole = source_of_paths(str(path), [path], reader if locator is None else partial(reader, cutoffs=None))
        return whole if locator is None else _one_model(whole, locator, cutoffs)
    if isinstance(given, io.IOBase):
        return source_of_files(_NAME, [TextFile(given, _NAME)], reader)  # type: ignore[arg-type]
    items = list(given) if isinstance(given, Iterable) else [given]
    if items and all(isinstance(item, str | os.PathLike) for item in items):
        return _joined([open_library(item, cutoffs) for item in items])
    if not (items and all(isinstance(item, HMM) for item in items)):
        raise InputError("give the library as a path, an open file, a list of paths, or a list of pyhmmer's HMMs")
    share = 1 / len(items)
    return Source(
        _NAME,
        lambda: (Portion(records_of_profile(_profile_of(hmm, _NAME, cutoffs)), share) for hmm in items),
        rereadable=True,
    )


def _joined(parts: list[Source]) -> Source:
    def read() -> Iterator[Portion]:
        for part in parts:
            yield from (Portion(records, share / len(parts)) for records, share in part.batches(Limits(records=1)))
            part.release()

    name = ", ".join(part.name for part in parts[:3])
    source = Source(name, read, rereadable=all(part.is_rereadable for part in parts))
    source.origins = [path for part in parts for path in part.origins]
    return source


def _require_pyhmmer() -> None:
    try:
        import pyhmmer
    except ImportError:
        raise InputError(
            "domains needs pyhmmer: install gpualign's hmmer extra, or `pip install 'pyhmmer>=0.12'`"
        ) from None
    if tuple(map(int, re.findall(r"\d+", pyhmmer.__version__)[:2])) < (0, 12):
        raise InputError(f"domains needs a later pyhmmer than {pyhmmer.__version__}: `pip install 'pyhmmer>=0.12'`")


def _file_named(name: str) -> tuple[Path, str | None]:
    """Returns the file and any model's name after it. As in HMMER, the files of hmmpress serve without their source."""
    if not os.path.exists(name) and os.path.exists(name + PRESSED_MODELS):  # noqa: PTH110 (never raises)
        return Path(name + PRESSED_MODELS), None
    if not (found := file_of(name)):
        raise missing_file(name if "." in name or "/" in name else f"./{name}")  # It cannot be meant as letters.
    if found[0].suffix in _OTHER_PRESSED_FILES:
        raise InputError(f"{found[0]} holds no whole models: give {found[0].with_suffix(PRESSED_MODELS)}")
    return found


def _without_pressed_copies(paths: list[Path]) -> list[Path]:
    present = set(paths)
    copies = {path for path in paths if path.suffix == PRESSED_MODELS and path.with_suffix("") in present}
    return [path for path in paths if path not in copies and path.suffix not in _OTHER_PRESSED_FILES]


def _one_model(whole: Source, locator: str, cutoffs: Cutoffs | None) -> Source:
    """Only the model that is picked needs the cut-offs."""
    source = picked_source(whole, locator, "an id is a model's name or accession")
    profiles = source.head().profiles
    assert profiles is not None
    _check_model(profiles[0].hmm, whole.name, cutoffs)
    return source


def _passes_over(file: TextFile, cutoffs: Cutoffs | None) -> OnePass:
    return lambda: (_profile_of(hmm, place, cutoffs) for hmm, place in models_in(file))


def _profile_of(hmm: Any, place: str, cutoffs: Cutoffs | None) -> Profile:
    from pyhmmer.plan7 import Background

    _check_model(hmm, place, cutoffs)
    emissions = np.asarray(hmm.match_emissions)[1:]  # Its columns are in the order of AMINO_ACIDS.
    odds = emissions / np.asarray(Background(hmm.alphabet).residue_frequencies)
    consensus = AMINO_ACIDS[emissions.argmax(axis=1)]
    nats = np.log(odds.clip(_LEAST_ODDS))
    return Profile(hmm.name, consensus, nats=nats, aliases=aliases_of(hmm.name, hmm.accession), hmm=hmm)


def _check_model(hmm: Any, place: str, cutoffs: Cutoffs | None) -> None:
    try:
        name, *_ = hmm.name, hmm.accession, hmm.description
    except UnicodeDecodeError:
        raise InputError(f"{place}: the model's name or description is not UTF-8; give its text form") from None
    if not hmm.alphabet.is_amino():
        raise InputError(f"{place}: {name} {NOT_OF_PROTEINS}")
    laws = np.asarray(hmm.evalue_parameters.as_vector())
    if (laws == _UNSET).any():
        raise InputError(f"{place}: {name} has no STATS lines, which E-values need; build it with hmmbuild")
    moves = np.asarray(hmm.transition_probabilities)
    totals = np.asarray(hmm.match_emissions)[1:].sum(axis=1)
    are_chances = hmm.M > 0 and ((moves >= 0) & (moves <= 1)).all() and (np.abs(totals - 1) < 0.1).all()
    if not (are_chances and np.isfinite(laws).all() and (laws[1::2] > 0).all()):
        raise InputError(f"{place}: {name} holds numbers that no model can have; fetch or build it again")
    if cutoffs and getattr(hmm.cutoffs, cutoffs) is None:
        raise InputError(
            f"{place}: {name} has no {cutoffs} cut-off (a {_TAGS[cutoffs]} line); "
            f"add one, or give --evalue in place of --cutoffs {cutoffs}"
        )
