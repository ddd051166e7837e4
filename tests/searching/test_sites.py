"""Every site of a primer or a guide, against a plain loop and a plain table."""

import random
import re
from itertools import combinations, product
from math import comb

import numpy as np
import pytest
from Bio.Data.IUPACData import ambiguous_dna_values
from Bio.Seq import reverse_complement

import gpualign
from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cpu.library import instruction_sets
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.sites import SiteRule
from gpualign.evalues.sites import log_chances
from gpualign.model.batch import Batch
from gpualign.searching.sites import find

GUIDE = "GCCGGATGCGGCGTAAACGC"


def letters(rng, length, alphabet="ACGT"):
    return "".join(rng.choices(alphabet, k=length))


def edited(rng, sequence, count, kinds="SID"):
    for _ in range(count):
        at = rng.randrange(len(sequence) + 1)
        kind = rng.choice(kinds)
        new = "" if kind == "D" else rng.choice("ACGT")
        sequence = sequence[:at] + new + sequence[at if kind == "I" else at + 1 :]
    return sequence


def drawn_case(rng, most, kinds, query_alphabet="ACGT"):
    queries = [letters(rng, rng.choice([4, 9, 20, 33, 70]), query_alphabet) for _ in range(2)] + ["ACACACAC"]
    targets = ["", "A"]
    for _ in range(3):
        pieces = [letters(rng, rng.choice([0, 0, 30]), "ACGTACGTN") for _ in range(3)]
        for query in rng.choices(queries, k=3):
            copy = edited(rng, "".join(rng.choice(ambiguous_dna_values[code]) for code in query), most, kinds)
            pieces.append(rng.choice([copy, reverse_complement(copy)]))
        rng.shuffle(pieces)
        targets.append("".join(pieces))
    return queries, targets


def strands_of(queries, targets):
    for (query_index, query), (target_index, target) in product(enumerate(queries), enumerate(targets)):
        yield (query_index, target_index, "+"), query, target
        yield (query_index, target_index, "-"), reverse_complement(query), target


def differs(code, base):
    return base == "N" or base not in ambiguous_dna_values[code]


def last_row(query, target, *, free_start=True):
    row = [0] * (len(target) + 1) if free_start else list(range(len(target) + 1))
    for code in query:
        above, row = row, [row[0] + 1]
        for column, base in enumerate(target):
            row.append(min(above[column] + differs(code, base), above[column + 1] + 1, row[-1] + 1))
    return row


def strand_of(hit):
    return hit.query_index, hit.target_index, hit.strand


def places(hits):
    return [(hit.strand, hit.target_start, hit.target_end, hit.cigar) for hit in hits]


@pytest.fixture
def small_windows(monkeypatch):
    monkeypatch.setattr(find, "_WINDOW", 16)
    monkeypatch.setattr(find, "_LEAST_WINDOW_IN_SITES", 0)


@pytest.mark.parametrize("seed", range(8))
def test_mismatches_are_those_of_a_plain_loop(seed, small_windows):
    rng = random.Random(seed)
    most = seed % 5
    queries, targets = drawn_case(rng, most, "S", "ACGTACGTRYN")
    expected = [
        (*strand, start, start + len(query), count)
        for strand, query, target in strands_of(queries, targets)
        for start in range(len(target) - len(query) + 1)
        if (count := sum(map(differs, query, target[start:]))) <= most
    ]
    hits = gpualign.search(queries, targets, max_mismatches=most, iupac=True, backend=rng.choice(["cpu", "numpy"]))
    assert expected
    assert sorted((*strand_of(hit), hit.target_start, hit.target_end, hit.mismatches) for hit in hits) == expected
    for hit in hits:
        assert hit.score == 2 * hit.query_length - 5 * hit.edits


@pytest.mark.parametrize("seed", range(8))
def test_edits_are_those_of_a_plain_table(seed, small_windows):
    most = seed % 4
    queries, targets = drawn_case(random.Random(seed), most, "SID")
    hits = gpualign.search(queries, targets, max_edits=most, alphabet="dna")
    assert places(hits) == places(gpualign.search(queries, targets, max_edits=most, alphabet="dna", backend="numpy"))
    for strand, query, target in strands_of(queries, targets):
        own = [hit for hit in hits if strand_of(hit) == strand]
        row = last_row(query, target)
        for hit in own:
            site = target[hit.target_start : hit.target_end]
            assert hit.edits == row[hit.target_end] == last_row(query, site, free_start=False)[-1] <= most
            assert hit.query_aligned.replace("-", "") == query
            assert hit.score == 2 * hit.length - 5 * hit.mismatches - 4 * hit.gaps - 5 * hit.gap_opens
        for end in range(1, len(row)):
            if row[end] <= most and row[end] == min(row[end - 1 : end + 2]):
                assert any(hit.edits <= row[end] and abs(hit.target_end - end) <= hit.edits + row[end] for hit in own)
        for one, other in combinations(own, 2):
            overlaps = one.target_start < other.target_end and other.target_start < one.target_end
            assert not overlaps or abs(one.target_end - other.target_end) > one.edits + other.edits


@pytest.mark.parametrize("allows_gaps", [False, True])
@pytest.mark.parametrize("most", [0, 3, 40, 260])
def test_every_instruction_set_finds_the_ends_of_the_reference(most, allows_gaps):
    rng = random.Random(most)
    queries = [letters(rng, length) for length in (0, 1, 31, 32, 33, 64, 65, 249, 300, *range(5, 25))]
    targets = ["", *(letters(rng, 70) + edited(rng, query, most // 2, "SSSSID") for query in queries[:10])]
    sides = Batch.of([text.translate({65: 0, 67: 1, 71: 2, 84: 3}).encode() for text in queries + targets])
    arguments = sides.take(slice(len(queries))), sides.take(slice(len(queries), None))
    rule = SiteRule(np.eye(32, dtype=bool), most, allows_gaps)
    expected = NumpyBackend().site_ends(*arguments, rule)
    assert len(expected)
    for name in instruction_sets():
        assert np.array_equal(CpuBackend(2, name).site_ends(*arguments, rule), expected), name


def test_a_gpu_gives_the_same_rows(emulate):
    emulate((90,))
    queries, targets = drawn_case(random.Random(1), 2, "SID")
    on_gpu, on_cpu = (gpualign.search(queries[:1], targets, max_edits=2, backend=name) for name in ("cuda", "cpu"))
    assert places(on_gpu) == places(on_cpu) != []


def test_a_site_is_one_row_and_tandem_sites_are_two():
    last_differs = GUIDE[:-1] + "A"
    target = "TTTT" + GUIDE + last_differs + GUIDE[:9] + GUIDE[10:] + "TTTT"
    assert places(gpualign.search(GUIDE, target, max_edits=3)) == [
        ("+", 4, 24, "20="),
        ("+", 24, 44, "19=1X"),
        ("+", 44, 63, "9=1I10="),
    ]


def test_every_exact_site_of_a_repeat_is_kept():
    hits = gpualign.search("ACACACAC", "AC" * 7, max_edits=2)
    assert [(hit.target_start, hit.edits) for hit in hits] == [(0, 0), (2, 0), (4, 0), (6, 0)]


def test_only_the_limits_that_are_given_apply():
    targets = ["ACGGTACGGA"] * 150

    def count(**options):
        return len(gpualign.search("ACGGT", targets, max_mismatches=1, strand="plus", **options))

    assert count() == 300
    assert count(top=100) == 200
    assert count(per_target=1) == count(evalue=10) == count(min_identity=90) == 150


def test_the_evalue_counts_the_sites_that_chance_gives():
    (hit,) = gpualign.search(GUIDE, "TT" + GUIDE[2:] + "A" * 80, max_mismatches=3)
    chance = sum(comb(20, count) * 3**count for count in range(3)) / 4**20
    assert hit.evalue == pytest.approx(2 * 100 * chance)
    assert hit.bits == pytest.approx(-np.log2(chance))


def test_the_chance_of_edits_is_a_close_upper_bound():
    texts = ["".join(text) for text in product("ACGT", repeat=6)]
    chance = np.mean([min(last_row("ACGTC", text, free_start=False)) <= 1 for text in texts])
    assert chance <= np.exp(log_chances(np.full(5, 0.25), 1, allows_gaps=True)[1]) < 2 * chance


def test_a_peptide_is_found_in_proteins_and_in_a_genome():
    (hit,) = gpualign.search("MKWVEF", ["PPMKWIEFPP", "MKWPPF"], max_mismatches=1)
    assert (hit.target_start, hit.cigar, hit.score) == (2, "3=1X2=", 35)
    genome = reverse_complement("C" + "ATGAAATGGATTGAATTT" + "CCCC")
    (hit,) = gpualign.search("MKWVEF", genome, max_edits=1, translate="target")
    assert (hit.target_start, hit.target_end, hit.target_frame, hit.score) == (4, 22, -2, 35)


@pytest.mark.parametrize(
    "options",
    [{"max_mismatches": 1}, {"method": "blast"}, {"mode": "global"}, {"shuffles": 5}, {"gap_log": True}],
    ids=str,
)
def test_a_conflict_names_both_options(options):
    with pytest.raises(gpualign.InputError, match="--max-edits") as refusal:
        gpualign.search(GUIDE, GUIDE, max_edits=1, **options)
    assert re.search("--" + next(iter(options)).replace("_", "-"), str(refusal.value))
