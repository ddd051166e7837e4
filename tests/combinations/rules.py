"""The rules that hold for any options. Each function yields a description of every fault that it finds."""

import re
from collections import Counter
from dataclasses import replace
from itertools import combinations, groupby, pairwise, zip_longest
from math import inf
from operator import itemgetter
from pathlib import Path

import pytest

import gpualign
from gpualign.runners import local
from gpualign.runners.units import UnitSizes
from gpualign.seqio.source import Limits
from tests.combinations.drawing import SAMPLES, declared, flag_of

_pair_of = itemgetter("query_index", "target_index")
# These refuse the input, or ask for an option that is missing. Other options decide only whether they are reached.
_NO_CONFLICT = re.compile(
    "distinct orders|needs equal lengths|looks like|go together|holds the letter"
    "|has a length of only|no multiple of three|shuffles the codons of DNA"
)


def _lower_limit(column):
    return lambda row, least: row[column] is not None and row[column] >= least


# Whether a row passes each filter at a given value. Only the founder has the same id on both sides.
FILTERS = {
    "min_identity": _lower_limit("identity"),
    "min_length": _lower_limit("length"),
    "min_query_coverage": _lower_limit("query_coverage"),
    "min_target_coverage": _lower_limit("target_coverage"),
    "no_self_hits": lambda row, _: row["query"] != row["target"],
}


def in_groups(command, *groups):
    return [name for name, (_, row) in declared(command).items() if row.group in groups]


def differences(rule, call, rows, source, expected):
    """Compares the rows of a call with those that follow from another call, in the columns that the first has."""
    for number, (row, wanted) in enumerate(zip_longest(rows, expected)):
        if row is None or wanted is None:
            detail = f"the first without a partner is {_brief(row or wanted)}"
        elif changed := [name for name in row if row[name] != wanted[name]]:
            detail = f"row {number} has {_brief(row, changed)}, and should have {_brief(wanted, changed)}"
        else:
            continue
        yield f"{rule}: {len(rows)} rows for {len(expected)}; {detail}\n  {call}\n  against {source}"
        return


def _brief(row, names=("score", "evalue")):
    return {name: row[name] for name in ["query", "target", *names[:4]] if name in row}


class _WorkStarted(Exception):
    pass


def _refusal_of(call):
    """The message with which a call is refused before its work starts, or None."""

    def stop(share):
        raise _WorkStarted

    try:
        call.rows(stop)
    except _WorkStarted:
        return None
    except gpualign.InputError as error:
        return str(error)
    return None


def _fewest_refused(call, message):
    """The call with only the options that bring this message about."""
    if call.pairing == "one input" and {"pairs", "all_pairs"} & set(call.options):
        call = replace(call, pairing="one query")  # Dropping those options must not drop the queries too.
    # Some go only together, as --match and --mismatch do.
    for names in [*combinations(call.options, 1), *combinations(call.options, 2)]:
        fewer = call.without(*names)
        if _refusal_of(fewer) == message:
            return _fewest_refused(fewer, message)
    return call


def _is_named(call, name, message):
    return re.search(rf"{flag_of(call.command, name)}(?![\w-])|\b{name}=", message) is not None


def accepted(rng, call, faults):
    """Runs a call. Each time that it is refused, checks the refusal and drops one option. Returns it and its rows."""
    while True:
        shares = []
        try:
            return call, call.rows(shares.append)
        except gpualign.InputError as error:
            message = str(error)
        if shares:
            faults.append(f"refused after the work had started: {message}\n  {call}")
            return call, None
        fewest = _fewest_refused(call, message)
        if not fewest.options:
            faults.append(f"refused with no option: {message}\n  {fewest}")
            return call, None
        # One option alone is at odds with the input, and the message may speak of that instead.
        named = [name for name in fewest.options if _is_named(call, name, message)]
        if len(fewest.options) > 1 and len(named) < 2 and not _NO_CONFLICT.search(message):
            faults.append(f"a refusal does not name both of {', '.join(sorted(fewest.options))}: {message}\n  {fewest}")
        call = call.without(rng.choice(sorted(fewest.options)))


def same_wherever_it_runs(rng, call, rows):
    """The back end, the threads, the checkpoint and the sizes of batches and units change nothing."""
    plain = call.without(*in_groups(call.command, "Hardware", "Scale"))
    if "checkpoint" in call.options:
        yield from _same_when_resumed(rng, call, rows)
    if plain.options != call.options:
        yield from differences("the hardware changes the rows", call, rows, plain, plain.rows())
    elif rng.random() < 0.6:
        records = 200 if call.inputs.size == "family" else rng.choice([5, 17])
        sizes = UnitSizes(rng.choice([1e6, 1e9]), rng.choice([1, 3]))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Limits.__init__, "__defaults__", (Limits().letters, records))
            patch.setattr(local.LocalWorkers, "unit_sizes", lambda _: sizes)
            in_pieces = call.rows()
        source = f"the same with Limits(records={records}) and {sizes}"
        yield from differences("the size of batches changes the rows", call, rows, source, in_pieces)


def _same_when_resumed(rng, call, rows):
    if units := sorted(Path(call.options["checkpoint"]).glob("*.npz")):
        rng.choice(units).unlink()
    yield from differences("resuming changes the rows", call, call.rows(resumes=True), "its first run", rows)
    others = sorted(set(call.options) - set(in_groups(call.command, "Hardware", "Scale")))
    if not others:
        return
    other = call.without(rng.choice(others))
    try:
        resumed = other.rows(resumes=True)
    except gpualign.InputError:
        return
    source = f"a fresh run, when it resumes the checkpoint of {call}"
    yield from differences("another job's checkpoint changes the rows", other, resumed, source, other.rows())


def columns_only_select(rng, call, rows):
    """A lower detail, or a few columns on the command line, give the same values."""
    call = call.without(*in_groups(call.command, "Hardware", "Scale"))
    if "detail" in call.options:
        full = call.without("detail")
        yield from differences("detail changes the rows", call, rows, full, full.rows())
    elif rows and call.command != "distance" and "scoring" not in call.options and rng.random() < 0.3:
        # Text has coordinates of its own.
        shared = [name for name in rows[0] if not name.endswith(("_index", "_start", "_end"))]
        columns = rng.sample(shared, 2)
        command = " ".join(["gpualign", *call.arguments(columns)])
        written = call.rows_of_command(columns)
        if written is None:
            yield f"the command fails where the function works:\n  {command}"
        else:
            yield from differences("--columns changes the rows", command, written, call, rows)


def search_options_only_select(rng, call, rows):
    """--top, the filters, --sort and --evalue only select and order the rows of a search."""
    if "reciprocal" in call.options:
        yield from _two_searches_joined(call, rows)
        return
    filters = in_groups("search", "Filters")
    assert set(filters) <= set(FILTERS), "Say in FILTERS which rows the new filter passes."
    whole = call.without(*filters, "detail", *in_groups("search", "Hardware", "Scale")).changed(top=0)
    every_row = whole.rows()
    rule = "--top or a filter does more than select"
    yield from differences(rule, call, rows, whole, _selected(call, every_row))
    for top in _telling_tops(whole, every_row) - {call.value("top")}:
        cut = whole.changed(top=top)
        yield from differences(rule, cut, cut.rows(), whole, _selected(cut, every_row))
    yield from _in_order(whole, every_row)
    if whole.value("sort") != "evalue":
        by_evalue = whole.without("sort")
        rows_by_evalue = by_evalue.rows()
        yield from _sort_only_orders(whole, every_row, by_evalue, rows_by_evalue)
        whole, every_row = by_evalue, rows_by_evalue
    if "evalue" in call.options:
        yield from _evalue_only_selects(rng, whole, every_row)


def _two_searches_joined(call, rows):
    forth = call.without("reciprocal", *in_groups("search", "Hardware", "Scale")).changed(top=1)
    back = forth.without("database_size", "shuffles", *in_groups("search", "Test")).changed(
        seed=call.value("seed"),
        translate={"query": "target", "target": "query"}.get(call.value("translate"), call.value("translate")),
        min_query_coverage=call.value("min_target_coverage"),
        min_target_coverage=call.value("min_query_coverage"),
    )
    found = gpualign.search(*reversed(forth.files()), **{"threads": 1} | back.options)
    mutual = set(zip(found.target_index.tolist(), found.query_index.tolist(), strict=True))
    expected = [row for row in forth.rows() if _pair_of(row) in mutual]
    yield from differences("--reciprocal is not two searches joined", call, rows, forth, expected)


def _telling_tops(call, rows):
    """A cut that comes too early shows best at 1, and at just the number of targets that a query has."""
    target_counts = Counter(query for query, _ in set(map(_pair_of, rows)))
    if "sort" in call.options and rows:
        return {1, max(target_counts.values())}
    return {1}


def _selected(call, rows):
    """The rows that pass the filters, of the first --top targets that have any."""
    for name, passes in FILTERS.items():
        if name in call.options:
            rows = [row for row in rows if passes(row, call.options[name])]
    selected = []
    for _, of_query in groupby(rows, itemgetter("query_index")):
        targets = [list(of_target) for _, of_target in groupby(of_query, _pair_of)]
        selected += [row for of_target in targets[: call.value("top") or None] for row in of_target]
    return selected


def _in_order(call, rows):
    """Queries keep their order, each target's rows stay together, and targets are ranked by their first rows."""
    firsts = [next(of_pair) for _, of_pair in groupby(rows, _pair_of)]
    if len(firsts) != len(set(map(_pair_of, firsts))):
        yield f"a target's rows are apart:\n  {call}"
    if any(row["evalue"] is not None and row["evalue"] > call.value("evalue") for row in rows):
        yield f"a row is beyond --evalue:\n  {call}"
    for first, second in pairwise(firsts):
        if first["query_index"] != second["query_index"]:
            is_in_order = first["query_index"] < second["query_index"]
        elif call.value("sort") == "score":
            is_in_order = (-first["score"], first["target_index"]) < (-second["score"], second["target_index"])
        else:
            is_in_order = None in (first["evalue"], second["evalue"]) or first["evalue"] <= second["evalue"]
        if not is_in_order:
            yield f"rows are out of order: {_brief(first)} precedes {_brief(second)}\n  {call}"
            return


def _place_of(row):
    frames = (row["query_frame"] or 0, row["target_frame"] or 0)
    return (*_pair_of(row), *frames, row["query_start"], row["target_start"], row["cigar"])


def _sort_only_orders(call, rows, other, other_rows):
    if "translate" in call.options and call.value("per_target") != 0:
        # --sort also says which of a pair's frames are its best, so only the pairs and the common rows must agree.
        if Counter(map(_pair_of, rows)) != Counter(map(_pair_of, other_rows)):
            yield f"--sort changes which pairs are hits:\n  {call}\n  against {other}"
        common = set(map(_place_of, rows)) & set(map(_place_of, other_rows))
        rows = [row for row in rows if _place_of(row) in common]
        other_rows = [row for row in other_rows if _place_of(row) in common]
    rule = "--sort does more than order"
    yield from differences(rule, call, sorted(rows, key=_place_of), other, sorted(other_rows, key=_place_of))


def _evalue_only_selects(rng, call, rows):
    limits = [limit for limit in SAMPLES["evalue"] if limit != call.value("evalue")]
    if call.value("per_target") == 0:
        # There, inf also asks for every alignment of a query that has no E-values.
        if call.value("evalue") == inf:
            return
        limits.remove(inf)
    other = call.changed(evalue=rng.choice(limits))
    searches = sorted([(call, rows), (other, other.rows())], key=lambda search: search[0].value("evalue"))
    (narrow, narrow_rows), (wide, wide_rows) = searches
    expected = [row for row in wide_rows if row["evalue"] is None or row["evalue"] <= narrow.value("evalue")]
    yield from differences("--evalue does more than select", narrow, narrow_rows, wide, expected)


def align_evalue_only_selects(rng, call, rows):
    """Each pair keeps its best alignment, and the first of its further ones."""
    if "evalue" not in call.options or call.value("per_target") < 2 or "pairs" in call.options:
        return
    wide = call.without("evalue")
    counts = Counter(map(_pair_of, rows))
    expected = [row for pair, own in groupby(wide.rows(), _pair_of) for row in list(own)[: max(1, counts[pair])]]
    yield from differences("--evalue does more than select", call, rows, wide, expected)


def max_distance_only_caps(rng, call, rows):
    if "max_distance" not in call.options:
        return
    whole, most = call.without("max_distance"), call.value("max_distance")
    expected = [row if row["distance"] <= most else {"distance": most + 1} for row in whole.rows()]
    yield from differences("--max-distance changes a distance", call, rows, whole, expected)


_SHARED_RULES = [same_wherever_it_runs, columns_only_select]
RULES = {
    "search": [*_SHARED_RULES, search_options_only_select],
    "align": [*_SHARED_RULES, align_evalue_only_selects],
    "significance": _SHARED_RULES,
    "distance": [*_SHARED_RULES, max_distance_only_caps],
}
