"""Draws options from the table of options, so that a new option joins the test by itself."""

from math import inf
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin

import gpualign
from gpualign.options import table

OPTION_SETS = {
    "search": table.SearchOptions,
    "align": table.AlignOptions,
    "significance": table.ManySignificanceOptions,
    "distance": table.ManyDistanceOptions,
    "domains": table.DomainOptions,
}

LEFT_OUT = {
    "client": "A cluster takes seconds to start. tests/runners/test_cluster.py compares its results.",
    "progress": "Every call passes one of its own, to see whether the work has started.",
}

# The values of each option whose type does not list them. Paths are relative to the folder of the draw.
SAMPLES = {
    "input_format": ["fasta"],  # The inputs are in no other format.
    "scoring": [gpualign.Scoring(gap_open=9, gap_extend=2), gpualign.Scoring(match=3, mismatch=-4)],
    "free_ends": ["query-start,target-end", "target-start,target-end"],
    "matrix": ["BLOSUM45", "PAM30", "EDNAFULL"],
    "match": [1, 5],
    "mismatch": [-4, -1.5],
    "gap_open": [8, 10.5],
    "gap_extend": [2, 0.5],
    "gap": [6],
    "gap_costs": ["9,11,12"],
    "threads": [2, 3],
    "devices": ["0", "all"],
    "checkpoint": ["checkpoint"],
    "pairs": ["pairs.tsv"],
    "per_target": [0, 2, 3],
    "evalue": [1e-12, 1e-6, 1e-3, 0.5, 50, inf],
    "seed": [1, 2**40],
    "word_size": [2, 4],
    "threshold": [9, 14],
    "xdrop": [8, 30],
    "ktup": [1, 3],
    "genetic_code": [2, 11],
    "min_identity": [50, 90],
    "min_length": [20, 60],
    "min_query_coverage": [40, 95],
    "min_target_coverage": [40, 95],
    "iterations": [2, 3],
    "inclusion_evalue": [1e-10, 1],
    "save_profile": ["saved.pssm"],
    "top": [0, 1, 1, 1, 3, 8, 15, 310, 600],
    "database_size": [50, 10**7],
    "shuffles": [3, 20],
    "window": [2, 10],
    "keep_ends": [1, 2],
    "stop_after": [1, 5],
    "fdr": [0.2, 0.7],
    "tests": [10**6],
    "tail_alignments": [3000],
    "tail_error": [0.1],
    "max_mismatches": [0, 2, 6],
    "max_edits": [0, 1, 4],
    "max_distance": [0, 3, 30],
}

# What an option is mostly drawn with, since it is refused or does nothing without.
COMPANIONS = {
    "match": {"mismatch": -2},
    "mismatch": {"match": 2},
    "iupac": {"alphabet": "dna"},
    "strand": {"alphabet": "dna"},
    "devices": {"backend": "cuda"},
    "word_size": {"method": "blast"},
    "threshold": {"method": "blast"},
    "xdrop": {"method": "blast"},
    "one_hit": {"method": "blast"},
    "ktup": {"method": "fasta"},
    "mask_seeds_only": {"mask": "low-complexity", "method": "gapless"},
    "genetic_code": {"translate": "query"},
    "inclusion_evalue": {"iterations": 2},
    "window": {"null": "window"},
    "tail_alignments": {"tail": True},
    "tail_error": {"tail": True},
}

# How likely an option is to be drawn, by its name or else by its group. Options that shut out many others are rare.
_CHANCES = {
    **dict.fromkeys(["Scoring", "Method", "Input", "devices", "genetic_code", "inclusion_evalue"], 0.03),
    **dict.fromkeys(["Filters", "profile", "save_profile", "exact", "tail", "tail_alignments", "tail_error"], 0.08),
    **dict.fromkeys(["sort", "per_target", "iterations", "sensitive", "method", "backend"], 0.28),
    "reciprocal": 0.1,
    **dict.fromkeys(["max_mismatches", "max_edits"], 0.05),
    "mask": 0.18,
    "top": 0.6,
    "evalue": 0.4,
    "metric": 0.5,
}
_USUAL_CHANCE = 0.18
_OF_A_TEST = set(table.ShuffleOptions.declared("python")) - {"seed"}
_SEARCH_TEST_CHANCE = 0.025  # Each brings --shuffles with it, which is slow.
_PAIRWISE_SCORING_CHANCE = 0.09  # Those commands have few other options.


def declared(command):
    return {name: entry for name, entry in OPTION_SETS[command].declared("python").items() if name not in LEFT_OUT}


def values_of(command, name):
    """The values to try, other than the default."""
    if name in SAMPLES:
        return SAMPLES[name]
    kind, row = declared(command)[name]
    members = get_args(kind) if get_origin(kind) in (Union, UnionType) else [kind]
    values = []
    for member in members:
        if member is bool:
            values += [False, True]
        elif get_origin(member) is Literal:
            values += get_args(member)
        elif member is not NoneType:
            raise AssertionError(
                f"The option {name} of {command} has no sample values: "
                "add some to SAMPLES in tests/combinations/drawing.py, or give a reason in LEFT_OUT."
            )
    return [value for value in values if value != row.default]


def companions_of(command, name):
    _, row = declared(command)[name]
    companions = COMPANIONS.get(name, {})
    if command == "distance" and row.group == "Scoring":
        return companions | {"metric": "weighted"}
    if command == "search" and name in _OF_A_TEST:
        return companions | {"shuffles": 20}
    return companions


def _chance_of(command, name, row):
    if command == "search" and name in _OF_A_TEST:
        return _SEARCH_TEST_CHANCE
    if command != "search" and row.group == "Scoring":
        return _PAIRWISE_SCORING_CHANCE
    return _CHANCES.get(name, _CHANCES.get(row.group, _USUAL_CHANCE))


def drawn_options(rng, command):
    options = {}
    for name, (_, row) in sorted(declared(command).items()):
        if rng.random() < _chance_of(command, name, row):
            options[name] = rng.choice(values_of(command, name))
    for name in list(options):
        if rng.random() < 0.9:
            options = companions_of(command, name) | options
    return options


def flag_of(command, name):
    _, row = declared(command)[name]
    flag = row.flag or "--" + name.replace("_", "-")
    return f"--no-{flag[2:]}" if row.default is True else flag
