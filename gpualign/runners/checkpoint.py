"""A folder of finished units, which executes nothing when it is loaded. See docs/stored-formats.md."""

import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gpualign.model.batch import Arrays
from gpualign.model.errors import InputError, warn
from gpualign.runners.migrations import migrated
from gpualign.runners.units import UnitSizes
from gpualign.seqio.safe_files.atomic import whole_file
from gpualign.seqio.safe_files.drafts import remove_abandoned

VERSION = 3
_MANIFEST = "checkpoint.json"
# How messages name those keys of a job that are not simply an option's name.
_WORDS = {
    "command": "the command",
    "queries": "the queries",
    "targets": "the targets",
    "library": "the library",
    "one_input": "whether it has one input or two",
    "letter_scores": "--matrix or --match and --mismatch",
    "gap_costs": "the gap costs (--gap-open, --gap-extend, --gap-log or --gap-costs)",
    "x_in_dna": "how X is scored in DNA, which an earlier release took for a match",
    "detail": "how much --format or --columns needs",
    "needs_evalues": "whether E-values are needed",
    "bias_correction": "--no-bias-correction",
    "null": "--null or --window",
    "tail": "--tail or --tail-alignments",
}


class Checkpoint:
    def __init__(self, folder: Path, identity: dict[str, Any], unit_sizes: UnitSizes, sources: Sequence[Path]) -> None:
        """Opens or creates a checkpoint. `identity` holds all that the results depend on.

        A run that resumes keeps the first run's unit sizes. Units hold letters of the `sources`, so their files get no
        wider permissions than those.
        """
        self._folder, self._sources, manifest = folder, sources, folder / _MANIFEST
        identity = json.loads(json.dumps(identity, default=str))
        if not os.path.exists(manifest):  # noqa: PTH110 (never raises)
            self._claim_folder()
            self._write_manifest({"version": VERSION, "job": identity, "cutting": unit_sizes})
        try:
            contents = json.loads(manifest.read_bytes())
            if contents["version"] not in range(1, VERSION + 1):
                raise InputError(
                    f"{folder} has checkpoint version {contents['version']}: use the gpualign that wrote it"
                )
            self.unit_sizes = UnitSizes(*contents["cutting"])
            self.first_version: int = contents.get("first_version", contents["version"])
            # A key that a later release adds must be None for the jobs that earlier ones could run.
            differing = [key for key in identity | contents["job"] if identity.get(key) != contents["job"].get(key)]
        except InputError:
            raise
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            raise InputError(f"{manifest} is damaged: remove {folder}, and start again") from None
        if differing:
            keys = ["command"] if "command" in differing else differing
            names = ", ".join(_WORDS.get(key, "--" + key.replace("_", "-")) for key in keys)
            raise InputError(f"{folder} is the checkpoint of a job that differs in {names}: give another folder")
        remove_abandoned(manifest, whole_folder=True)
        self._upgraded = contents | {"version": VERSION, "first_version": self.first_version}
        self._is_upgraded = contents["version"] == VERSION

    def load(self, key: str) -> Arrays | None:
        if not (path := self._path(key)).exists():
            return None
        try:
            with path.open("rb") as stream, np.load(stream, allow_pickle=False) as archive:
                arrays = dict(archive)
            if arrays.pop("key").tobytes() == key.encode():
                return arrays if self.first_version == VERSION else migrated(arrays)
        except Exception:  # Damage shows as any of several libraries' errors.
            pass
        warn(f"{path} is damaged, so its work is done again")
        return None

    def save(self, key: str, arrays: Arrays) -> None:
        if not self._is_upgraded:  # From here on the folder holds units that the release which created it cannot read.
            self._write_manifest(self._upgraded)
            self._is_upgraded = True
        named: dict[str, Any] = arrays | {"key": np.frombuffer(key.encode(), np.uint8)}
        with whole_file(self._path(key), sources=self._sources, tidy=False) as stream:
            np.savez_compressed(stream, **named)

    def _write_manifest(self, contents: dict[str, Any]) -> None:
        with whole_file(self._folder / _MANIFEST, sources=self._sources) as stream:
            stream.write(json.dumps(contents, indent=1).encode())

    def _path(self, key: str) -> Path:
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:24]}.npz"

    def _claim_folder(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            if any(not path.name.startswith(".") for path in self._folder.iterdir()):
                raise InputError(f"{self._folder} holds other files, and no checkpoint: give a new or an empty folder")
        except OSError as error:
            raise InputError(f"{self._folder}: cannot hold a checkpoint ({error.strerror}); check the path") from None
