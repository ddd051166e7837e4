"""scripts/accuracy, on tiny data whose answers are known."""

import gzip
import random
import shutil

import numpy as np
import pytest

from scripts.tools.accuracy.command import main
from scripts.tools.accuracy.decoys import agreement_cells, shuffled_in_windows
from scripts.tools.accuracy.harness import Found, Harness, Hit
from scripts.tools.accuracy.null_pairs import gene
from scripts.tools.accuracy.protein_classes import CLASSES
from scripts.tools.accuracy.recall import count_overlapped
from scripts.tools.accuracy.scop import Scop, relatives_found
from scripts.tools.accuracy.sequences import GENOMES, read_fasta
from tests.support import GLOBINS, ROOT, random_sequence


@pytest.fixture
def table(capsys):
    def rows(*arguments):
        main([str(argument) for argument in arguments])
        headings, _, *lines = (line.strip("| ").split(" | ") for line in capsys.readouterr().out.splitlines())
        return [dict(zip(headings, line, strict=True)) for line in lines]

    return rows


def test_each_query_finds_the_three_others_of_its_family(table, scop_arguments):
    rows = table("scop", *scop_arguments, "--queries", 10, "--rows", "exact", "blastp")
    assert [row["Relatives found"] for row in rows] == ["30"] * (2 if shutil.which("blastp") else 1)
    assert 0 < float(rows[0]["False hits a query at E ≤ 1"]) < 3


@pytest.mark.skipif(not shutil.which("hmmsearch"), reason="HMMER is not installed")
def test_the_filter_keeps_every_domain_of_the_examples(table):
    inputs = "--library", ROOT / "examples/families.hmm.gz", "--database", ROOT / "examples/proteins.fasta"
    (row,) = table("filter", *inputs, "--queries", 60, "--rows", "shipped")
    assert row["`--cutoffs gathering`"] == row["`--evalue 1e-5`"] == "100.00%"


def test_extra_options_reach_the_search(table, scop_arguments):
    (row,) = table("scop", *scop_arguments, "--queries", 10, "--rows", "exact", "--options=--min-identity 99")
    assert row["Relatives found"] == "0"


def test_an_unknown_row_is_refused(table, scop_arguments):
    with pytest.raises(SystemExit, match="no row fast: choose from exact, "):
        table("scop", *scop_arguments, "--queries", 10, "--rows", "fast")


def test_decoys_lose_the_relatives_that_their_queries_keep(table, scop_arguments):
    (row,) = table("decoys", "--database", scop_arguments[1], "--queries", 5, "--rows", "exact")
    assert row["Reversed, a query at E ≤ 0.001"] == row["Shuffled, a query at E ≤ 0.001"] == "0.000"
    assert row["Relatives kept"] == ("100.00%" if shutil.which("blastp") and shutil.which("phmmer") else "NA")


def test_a_database_that_is_one_part_agrees_with_itself(table, scop_arguments):
    (row,) = table("agreement", "--database", scop_arguments[1], "--queries", 5, "--rows", "parts")
    assert (row["Within a factor of 3"], row["Reported by only one"]) == ("100.00%", "0")


def test_the_copies_of_a_query_are_not_counted_among_its_family(table, scop_arguments, write):
    database = scop_arguments[1]
    protein = write(f">first\n{next(iter(read_fasta(database).values()))}\n")
    (row,) = table("crowds", "--database", database, "--protein", protein, "--rows", "600-at-90")
    assert row["`--iterations 3`"] == row["`--sensitive --iterations 3`"] == "4"
    if shutil.which("jackhmmer"):
        (row,) = table("family", "--database", database, "--protein", protein, "--rows", "plain")
        assert (row["Targets"], row["Both"]) == ("4", "4")


def test_random_dna_has_about_one_chance_hit(table, tmp_path):
    genome = tmp_path / GENOMES["E. coli"]
    genome.parent.mkdir(parents=True)
    rng = random.Random(1)
    genome.write_bytes(
        gzip.compress("".join(f">{k}\n{random_sequence(rng, 200, 'ACGT')}\n" for k in range(50)).encode())
    )
    (row,) = table("dna", "--examples", tmp_path, "--queries", 40, "--rows", "genome")
    assert 0.5 < float(row["At E ≤ 1"]) < 1.5


@pytest.mark.skipif(not shutil.which("prodigal"), reason="needs Prodigal")
def test_every_search_keeps_the_hits_of_a_proteome_against_itself(table, tmp_path):
    rng = random.Random(1)
    letters = "".join(f"AGGAGGTAACACATG{gene(200)(rng)}TAA" for _ in range(40))
    for species in ("V. cholerae", "E. coli"):
        genome = tmp_path / GENOMES[species]
        genome.parent.mkdir(parents=True)
        genome.write_bytes(gzip.compress(f">genome\n{letters}\n".encode()))
    rows = table("proteomes", "--examples", tmp_path, "--rows", "cholerae")
    assert {(row["Hits of the exact search"], row["Kept"]) for row in rows} == {("40", "100.00%")}


def test_a_peer_runs_again_only_on_other_data(tmp_path):
    harness = Harness(tmp_path, 1, 1, [], [], [])
    first = harness.fasta({"a": "ACGT"})
    assert harness.peer("cat", first).text == ">a\nACGT\n"
    first.unlink()
    assert harness.peer("cat", first).text == ">a\nACGT\n"
    assert harness.peer("cat", harness.fasta({"a": "ACGA"})).text == ">a\nACGA\n"


def test_the_query_itself_and_the_rest_of_its_fold_are_neither_true_nor_false():
    scop = Scop({}, {"query": ("a", "1", "1"), "kin": ("a", "1", "1"), "fold": ("a", "1", "2"), "far": ("b", "1", "1")})
    assert [name for name in scop.superfamilies if scop.is_true(("query", name))] == ["kin"]
    assert [name for name in scop.superfamilies if scop.is_false(("query", name))] == ["far"]


def test_ten_queries_are_allowed_one_false_hit():
    assert relatives_found(np.array([0.1, 0.3, 0.4, 0.5]), np.array([0.4, 0.2]), 10) == 2


def test_evalues_are_compared_if_either_is_in_range():
    first = {"close": 0.1, "far": 0.1, "crosses": 2e-11, "strong": 1e-50, "lost": 0.5}
    second = {"close": 0.25, "far": 0.4, "crosses": 1e-9, "strong": 1e-20}
    assert list(agreement_cells(first, second).values()) == ["3", "33.33%", "1"]


@pytest.mark.parametrize(("span", "count"), [((20, 30), 1), ((21, 30), 0), ((20, 10), 0)])
def test_hits_overlap_only_on_the_same_strand(span, count):
    wanted, found = (Found([Hit("query", "target", 0, 0, own)], 0) for own in ((10, 20), span))
    assert count_overlapped(wanted, found) == count


def test_a_window_keeps_its_letters():
    letters = "ABCDEFGHIJKLMNOPQRSTUVW"
    decoy = shuffled_in_windows(random.Random(1), letters)
    assert decoy != letters == "".join("".join(sorted(decoy[start : start + 10])) for start in (0, 10, 20))


@pytest.mark.parametrize(
    ("name", "letters"),
    [
        ("coiled-coil", "LEKIEQA" * 8),
        ("low-complexity", "QQP" * 14),
        ("membrane", "LIVFAGLLMWCAVILSFTLRKDE" * 3),
        ("repeats", "GDTPLHWACRNYEIVKMFSQ" * 3),
        ("long", "A" * 1001),
    ],
)
def test_a_class_takes_its_own_kind_and_no_globin(name, letters):
    assert CLASSES[name](letters)
    assert not any(map(CLASSES[name], read_fasta(GLOBINS).values()))


def test_few_unrelated_pairs_get_a_small_p(table, write):
    masked = write(">dna\n" + random_sequence(random.Random(1), 2000, "ACGTacgt"))
    rows = table("shuffles", "--masked-dna", masked, "--queries", 60, "--rows", "N-150", "masked-search")
    assert [row["Pairs"] for row in rows] == ["60", "64"]
    assert all(float(row["p ≤ 0.05"].rstrip("%")) < 20 for row in rows)


def test_most_discoveries_are_of_related_pairs(table):
    for row in table("fdr", "--queries", 3, "--rows", "independent-20", "all-20"):
        assert 0 < float(row["Mean share of false discoveries"].rstrip("%")) < 35
        assert 70 < float(row["Related pairs found"].rstrip("%")) <= 100


def test_another_copy_does_not_import_this_tree(table, write, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    other = write('#!/bin/sh\ntest -z "$PYTHONPATH" && printf "p\\n0.01\\n"\n', "gpualign")
    other.chmod(0o755)
    (row,) = table("shuffles", "--masked-dna", GLOBINS, "--queries", 1, "--rows", "dna", "--gpualign", other)
    assert row["p ≤ 0.01"] == "100.00%"
