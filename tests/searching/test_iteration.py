"""Iterated searches in databases that hold crowds of close relatives, or proteins of the same bias."""

import random
from functools import cache, partial

import numpy as np
import pytest

import gpualign
from gpualign.model.alphabet import AMINO_ACID_SHARES, codes_of
from gpualign.model.profile import OUTSIDE
from gpualign.preparing.relatives import leaders_of
from gpualign.searching import pipeline
from gpualign.searching.plan import needs
from gpualign.seqio.source import Limits

LENGTH = 120


def protein(rng, length):
    return "".join(rng.choices(list(AMINO_ACID_SHARES), AMINO_ACID_SHARES.values(), k=length))


def changed(rng, letters, count):
    places = set(rng.sample(range(len(letters)), count))
    return "".join(protein(rng, 1) if place in places else letter for place, letter in enumerate(letters))


@cache
def family():
    """A query, and a database in which its far relatives can be reached only by way of the middle ones."""
    rng = random.Random(1)
    query = protein(rng, LENGTH)
    between = changed(rng, query, 72)
    beyond = changed(rng, between, 66)
    middle = {f"middle{number}": changed(rng, between, 12) for number in range(6)}
    far = {f"far{number}": changed(rng, beyond, 12) for number in range(20)}
    return query, middle | far | {f"stranger{number}": protein(rng, LENGTH) for number in range(200)}


def crowd(count, changes):
    rng, (query, _) = random.Random(2), family()
    return {f"copy{number}": changed(rng, query, changes) for number in range(count)}


def search(queries, database, **options):
    usual = {"iterations": 3, "top": 0, "evalue": 1e-3, "database_size": 5000, "detail": "score", "backend": "cpu"}
    return gpualign.search(queries, database, **usual | options)


def others(hits):
    return {target for target in hits.column("target") if not target.startswith("copy")}


@pytest.mark.parametrize(
    ("count", "changes", "sensitive"),
    [(0, 1, False), (600, 1, False), (600, 1, True), (600, 12, False), (600, 30, False), (2500, 1, False)],
)
def test_a_crowd_of_close_relatives_hides_no_distant_one(count, changes, sensitive):
    query, database = family()
    relatives = {name for name in database if not name.startswith("stranger")}
    assert len(others(search(query, database, iterations=1, sensitive=sensitive))) < len(relatives) / 2
    assert others(search(query, crowd(count, changes) | database, sensitive=sensitive)) == relatives


def test_a_crowd_of_fragments_leaves_the_rest_of_the_profile_as_it_was(tmp_path):
    query, database = family()
    fragments = {name: letters[:40] for name, letters in crowd(300, 1).items()}
    last_lines = []
    for targets in (database, fragments | database):
        search(query, targets, iterations=2, inclusion_evalue=1e-6, save_profile=tmp_path / "saved.pssm")
        lines = (tmp_path / "saved.pssm").read_text().splitlines()
        last_lines.append([line for line in lines if line[:6].strip().isdigit()][60:])
    assert len(last_lines[0]) == LENGTH - 60
    assert last_lines[0] == last_lines[1]


def test_the_choice_among_too_many_hits_depends_on_no_other_query_and_not_on_top(monkeypatch):
    monkeypatch.setattr(needs, "_MOST_INCLUDED", 40)
    query, database = family()
    queries, targets = [query, database["far0"], database["middle0"]], crowd(300, 12) | database
    together = search(queries, targets)
    assert len(others(search(query, targets))) == 26
    assert list(search(query, targets, top=3)) == list(search(query, targets))[:3]
    monkeypatch.setattr(pipeline, "_QUERIES", Limits(records=1))
    assert search(queries, targets) == together


def test_a_row_joins_the_closest_leader_with_which_it_shares_enough_of_its_own_residues():
    texts = ["ACDEFGHIKL", "ACDEFGHWWW", "ACDEFGYYYY", "ACDEFGHYYY", "XXXXXXYYYX", "XXXXXXXWWW"]
    rows = np.array([codes_of(text) for text in texts])
    rows[4, :3] = OUTSIDE
    assert leaders_of(rows).tolist() == [0, 0, 2, 2, 2, 5]


def coiled_coil(rng):
    """Half of the residues follow the heptad. A strict one makes all such proteins alike, to BLAST and HMMER too."""
    heptad = ["LLIVMA", "EKQAD", "EKQAR", "LLLAM", "EEKQ", "KEQRSA", "EKRQ"]
    return "".join(rng.choice(rng.choice([letters, "".join(heptad)])) for letters in heptad * 25)


def membrane_protein(rng):
    helices_and_loops = [("LLLLIIFFVMASTG", 22), ("NSPKTLYW", 7)] * 6
    return "".join("".join(rng.choices(letters, k=length)) for letters, length in helices_and_loops)


@pytest.mark.parametrize("biased", [coiled_coil, membrane_protein])
def test_rounds_do_not_drift_to_unrelated_proteins_of_the_same_bias(biased):
    rng, (_, database) = random.Random(3), family()
    query = biased(rng)
    halves = (zip(query, biased(rng), strict=True) for _ in range(6))
    relatives = {f"relative{number}": "".join(map(rng.choice, half)) for number, half in enumerate(halves)}
    targets = relatives | {f"alike{number}": biased(rng) for number in range(60)} | database
    assert others(search(query, targets)) == set(relatives)
    assert len(search(query, targets, bias_correction=False)) > 50


@pytest.mark.parametrize("sensitive", [False, True])
@pytest.mark.parametrize(("length", "changes", "enters"), [(100, 55, True), (600, 450, False)])
def test_a_hit_near_the_limit_enters_a_profile_only_if_it_is_not_long(length, changes, enters, sensitive):
    rng = random.Random(4)
    query = protein(rng, length)
    search_one = partial(search, query, [changed(rng, query, changes)], sensitive=sensitive)
    (plain,) = search_one(iterations=1)
    (near_limit,) = search_one(inclusion_evalue=10 * plain.evalue)
    (well_within,) = search_one(inclusion_evalue=1e6 * plain.evalue)
    assert well_within.score > plain.score
    assert near_limit.score == (well_within.score if enters else plain.score)
