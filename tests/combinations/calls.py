"""One call of a command, which can be run, changed and printed."""

import json
import shutil
from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

import gpualign
from gpualign.cli import run
from tests.combinations.drawing import declared, flag_of
from tests.combinations.records import Inputs

_FUNCTIONS = {
    "search": "search",
    "align": "align_many",
    "significance": "significance_many",
    "distance": "distance_many",
}
_UNLIMITED_SITES = {"top": 0, "evalue": inf, "per_target": 0}


@dataclass(frozen=True)
class Call:
    command: str
    options: dict
    inputs: Inputs
    alphabet: str  # That of the inputs, unless an option asks for another.
    pairing: str = "one query"  # Or "record by record", or "one input". A search ignores it.

    def changed(self, **changes):
        return replace(self, options=self.options | changes)

    def without(self, *names):
        return replace(self, options={name: value for name, value in self.options.items() if name not in names})

    def value(self, name):
        _, row = declared(self.command)[name]
        if name in _UNLIMITED_SITES and {"max_mismatches", "max_edits"} & set(self.options):
            return self.options.get(name, _UNLIMITED_SITES[name])
        return self.options.get(name, row.default)

    def files(self):
        """The inputs that suit the options."""
        options, inputs = self.options, self.inputs
        alphabet = options.get("alphabet", self.alphabet)
        sides = {"query": ("dna", "protein"), "target": ("protein", "dna"), "both": ("dna", "dna")}
        query_alphabet, target_alphabet = sides.get(options.get("translate"), (alphabet, alphabet))
        targets = inputs.targets(target_alphabet)
        if "pairs" in options:
            inputs.write_pairs(options["pairs"], query_alphabet, target_alphabet, is_profile="profile" in options)
        if "profile" in options:
            return [inputs.alignment(), targets]
        if "save_profile" in options:
            return [inputs.one_query(query_alphabet), targets]
        if self.command == "search" or "pairs" in options or "all_pairs" in options:
            return [inputs.queries(query_alphabet), targets]
        if self.pairing == "one input" and query_alphabet == target_alphabet:
            return [targets]
        if self.pairing == "record by record":
            return [inputs.queries(query_alphabet), inputs.partners(target_alphabet)]
        return [inputs.one_query(query_alphabet), targets]

    def _keywords(self):
        # The defaults of a permutation test would take too long.
        limits = {}
        if self.command == "significance" and "exact" not in self.options:
            limits["shuffles"] = 30
        if "tail" in self.options:
            limits["tail_alignments"] = 3000
        return {"threads": 1} | limits | self.options

    def rows(self, progress=None, resumes=False):
        """Runs the call. Each row is a dictionary of its columns."""
        if "checkpoint" in self.options and not resumes:
            shutil.rmtree(self.options["checkpoint"], ignore_errors=True)
        try:
            results = getattr(gpualign, _FUNCTIONS[self.command])(*self.files(), **self._keywords(), progress=progress)
            if self.command == "distance":
                return [{"distance": value} for value in results.ravel().tolist()]
            columns = {name: results.column(name).tolist() for name in results.columns}
        except Exception as error:
            error.add_note(f"It came from {self}")
            raise
        defined = ([None if value != value else value for value in values] for values in columns.values())
        return [dict(zip(columns, row, strict=True)) for row in zip(*defined, strict=True)]

    def arguments(self, columns):
        arguments = [self.command, *self.files(), "--format", "jsonl", "--columns", ",".join(columns)]
        for name, value in self._keywords().items():
            flag = flag_of(self.command, name)
            arguments.append(flag if isinstance(value, bool) else f"{flag}={value}")
        return arguments

    def rows_of_command(self, columns):
        """Runs the call as a command line. Returns None if that fails."""
        if run([*self.arguments(columns), "--output", "rows.jsonl"]):
            return None
        return [json.loads(line) for line in Path("rows.jsonl").read_text().splitlines()]

    def __str__(self):
        keywords = [f"{name}={value!r}".replace("=inf", "=math.inf") for name, value in self._keywords().items()]
        text = ", ".join([*map(repr, self.files()), *keywords]).replace("=Scoring(", "=gpualign.Scoring(")
        return f"gpualign.{_FUNCTIONS[self.command]}({text})"
