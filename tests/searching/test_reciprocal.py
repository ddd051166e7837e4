"""--reciprocal equals two searches that are joined."""

import io
import random
from math import inf

import pytest

import gpualign
from gpualign.searching.scan.database import Scan
from tests.support import AMINO_ACIDS, fasta, mutated, random_sequence


def proteomes(seed, count=40, letters=AMINO_ACIDS):
    """Orthologues, paralogues, equal copies, biased stretches and orphans. The two sides differ in size."""
    rng = random.Random(seed)
    founders = [random_sequence(rng, rng.randint(20, 120), letters) for _ in range(count)]
    founders = [text + random_sequence(rng, rng.choice([0, 0, 40]), letters[:2]) for text in founders]
    sides = []
    for size in (count, 3 * count):
        side = [mutated(rng, rng.choice(founders), rng.choice([0, 0.2, 0.5]), letters) for _ in range(size // 2)]
        side += [random_sequence(rng, rng.randint(1, 150), letters) for _ in range(size // 2)]
        rng.shuffle(side)
        sides.append(side)
    return sides


def pairs_of(hits):
    return list(zip(hits.query_index.tolist(), hits.target_index.tolist(), strict=True))


def rows_of(hits):
    return [(*pair, hit.evalue, hit.cigar) for pair, hit in zip(pairs_of(hits), hits, strict=True)]


def joined(queries, targets, **options):
    mutual = {pair[::-1] for pair in pairs_of(gpualign.search(targets, queries, top=1, threads=1, **options))}
    return [row for row in rows_of(gpualign.search(queries, targets, top=1, threads=1, **options)) if row[:2] in mutual]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"evalue": 0.5},
        {"evalue": inf},
        {"sort": "score"},
        {"bias_correction": False},
        {"mask": "low-complexity"},
        {"min_identity": 60, "per_target": 2},
        {"method": "gapless"},
        {"sensitive": True},
        {"alphabet": "dna"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:E-values are NA")
def test_it_equals_two_searches_joined(options):
    small, large = proteomes(1, letters="ACGT" if "alphabet" in options else AMINO_ACIDS)
    for queries, targets in [(small, large), (large, small), (small[:3], large)]:
        found = gpualign.search(queries, targets, reciprocal=True, threads=1, **options)
        assert rows_of(found) == joined(queries, targets, **options)


def test_several_batches_from_pipes_score_each_pair_once(monkeypatch):
    targets, queries = proteomes(2, count=150)
    expected = joined(queries, targets)
    scanned = []
    units = Scan._units
    monkeypatch.setattr(Scan, "_units", lambda scan, one: scanned.append(one.queries) or units(scan, one))
    found = gpualign.search(io.StringIO(fasta(queries)), io.StringIO(fasta(targets)), reciprocal=True, threads=1)
    assert rows_of(found) == expected
    assert sum(len(batch) for batch in scanned if batch.label.note != "back") == len(queries)
    # Only for short peptides are the thresholds too rough to tell that no score is missing.
    assert all(batch.records.sequences.longest < 20 for batch in scanned if batch.label.note == "back")


def test_the_first_of_equal_hits_is_the_best():
    protein = random_sequence(random.Random(3), 50)
    assert pairs_of(gpualign.search([protein] * 2, [protein] * 3, reciprocal=True)) == [(0, 0)]


def test_no_hit_gives_no_row():
    assert len(gpualign.search("MKWVTFISLL", "DDPPGGDDPP", reciprocal=True, evalue=1e-9)) == 0


def test_one_input_against_itself(tmp_path):
    rng = random.Random(4)
    first, other = random_sequence(rng, 80), random_sequence(rng, 80)
    proteins = [first, other, mutated(rng, first, 0.2, AMINO_ACIDS)]
    path = tmp_path / "proteins.fa"
    path.write_text(fasta(proteins))
    with pytest.warns(gpualign.GpualignWarning, match="--no-self-hits"):
        assert pairs_of(gpualign.search(path, path, reciprocal=True)) == [(0, 0), (1, 1), (2, 2)]
    for source in (path, proteins):
        found = gpualign.search(source, source, reciprocal=True, no_self_hits=True, evalue=1e-5)
        assert pairs_of(found) == [(0, 2), (2, 0)]


def test_profiles_are_refused():
    with pytest.raises(gpualign.InputError, match=r"--reciprocal.*--iterations"):
        gpualign.search("MKWVTFISLL", "MKWVTFISLL", reciprocal=True, iterations=2)


def test_the_search_back_counts_the_real_letters_under_a_mask():
    protein = "MKTAYIAKQRQISFVKSHFSRQLEERLGLIEVQ" + "Q" * 25 + "APILSRVGDGTQDNLSGAEKAVQVKVKALPDAQFEVV"
    options = {"reciprocal": True, "mask": "low-complexity", "min_identity": 99}
    (hit,) = gpualign.search({"query": protein}, {"target": protein}, **options)
    assert hit.identity == 100
