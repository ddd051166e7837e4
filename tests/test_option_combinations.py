"""Random combinations of all the options, on odd records and large families.

Any options work together, or are refused before the work starts by a message that names both. Options that select and
order rows change no value, and nor does the place where the work runs. `--draws 2000 --draw-seed 1` tries more.
"""

import random
from math import inf

import pytest

import gpualign
from tests.combinations.calls import Call
from tests.combinations.drawing import (
    COMPANIONS,
    LEFT_OUT,
    OPTION_SETS,
    SAMPLES,
    companions_of,
    declared,
    drawn_options,
    values_of,
)
from tests.combinations.records import Inputs
from tests.combinations.rules import RULES, accepted

pytestmark = pytest.mark.filterwarnings("ignore::gpualign.GpualignWarning")

COMMAND_WEIGHTS = {"search": 14, "align": 3, "significance": 2, "distance": 1}
EMULATED_SHARE = 0.2  # Of the draws that ask for a GPU. The emulator is slow.


def size_for(rng, command, options, alphabet):
    """Slow back ends and methods get small inputs."""
    is_general = any(name in options for name in ("gap_costs", "gap_log", "adjacent_gaps"))
    lists_everything = options.get("per_target") == 0 and options.get("evalue") == inf
    is_slow_test = "exact" in options or "tail" in options
    if options.get("backend") in ("numpy", "cuda") or is_general or lists_everything or is_slow_test:
        return "tiny"
    is_slow_for_each_hit = "adjust_composition" in options or options.get("method") == "fasta"
    if "translate" in options and is_slow_for_each_hit:  # Each pair of frames is a hit.
        return "tiny" if options["translate"] == "both" else "small"
    if "adjust_composition" in options and (alphabet == "dna" or options.get("evalue", 0) > 10):
        return rng.choice(["small", "long"])
    if command == "search":
        return rng.choice(["tiny", "tiny", "small", "small", "long", "long", "family", "family"])
    return rng.choice(["tiny", "tiny", "small", "small", "long", "family"])


def drawn_call(rng):
    (command,) = rng.choices(list(COMMAND_WEIGHTS), list(COMMAND_WEIGHTS.values()))
    options = drawn_options(rng, command)
    asks_for_gpu = options.get("backend") == "cuda" or "devices" in options
    shuffles_much = any(name in options for name in ("adjust_composition", "exact", "tail"))
    if asks_for_gpu and (shuffles_much or rng.random() > EMULATED_SHARE):
        options = {name: value for name, value in options.items() if name not in ("backend", "devices")}
    if "devices" in options:
        options.setdefault("backend", "cuda")
    is_for_proteins = any(name in options for name in ("sensitive", "iterations", "profile"))
    alphabet = "dna" if rng.random() < (0.05 if is_for_proteins else 0.45) else "protein"
    size = size_for(rng, command, options, options.get("alphabet", alphabet))
    pairings = ["one query", "record by record", "one input"] if size == "tiny" else ["one query", "record by record"]
    return Call(command, options, Inputs(rng.random(), size), alphabet, rng.choice(pairings))


def test_a_combination_keeps_the_rules(draw_number, request, emulate, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seed = request.config.getoption("--draw-seed")
    rng = random.Random(f"{seed} {draw_number}")
    call = drawn_call(rng)
    if call.options.get("backend") == "cuda":
        emulate((90,), (90,))
    repeat = (
        f"The inputs are in {tmp_path}. To repeat the draw: "
        f"pytest '{request.node.nodeid}' --draws {draw_number + 1} --draw-seed {seed}"
    )
    faults = []
    try:
        call, rows = accepted(rng, call, faults)
        for rule in RULES[call.command] if rows is not None else ():
            faults += rule(rng, call, rows)
    except Exception as error:
        error.add_note("\n".join([*faults, repeat]))
        raise
    if faults:
        pytest.fail("\n".join([*faults, repeat]), pytrace=False)


@pytest.mark.parametrize("command", OPTION_SETS)
def test_every_option_has_values(command):
    for name in declared(command):
        assert values_of(command, name), name


def test_the_tables_name_only_options_that_exist():
    existing = {name for options in OPTION_SETS.values() for name in options.declared("python")}
    assert {*SAMPLES, *COMPANIONS, *LEFT_OUT} <= existing


def is_accepted(call):
    try:
        call.rows()
    except gpualign.InputError:
        return False
    return True


def test_no_option_of_a_search_is_always_refused(tmp_path, monkeypatch):
    """A draw drops the options that are refused, so it would not notice."""
    monkeypatch.chdir(tmp_path)
    inputs = Inputs(0, "tiny")
    for name in sorted(set(declared("search")) - {"backend", "devices"}):
        choices = [companions_of("search", name) | {name: value} for value in values_of("search", name)]
        assert any(is_accepted(Call("search", options, inputs, "protein")) for options in choices), name
