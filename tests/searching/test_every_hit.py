"""Several alignments a target, filters, and several database files."""

import random
import shutil
from itertools import groupby

import numpy as np
import pytest
from Bio.Seq import reverse_complement

import gpualign
from tests.support import GLOBINS, PROTEINS, random_sequence, relative_of

RNG = random.Random(15)
GENE, DOMAIN = random_sequence(RNG, 300, "ACGT"), random_sequence(RNG, 60)
COPIES = [GENE, reverse_complement(GENE), GENE[:150], *[GENE[50:250]] * 3]
GENOME = "".join(random_sequence(RNG, 25_000, "ACGT") + copy for copy in COPIES)


@pytest.mark.parametrize("method", ["exact", "blast", "fasta"])
def test_every_copy_of_a_gene_is_a_hit(method):
    hits = gpualign.search(GENE, GENOME, per_target=0, evalue=1e-10, method=method, backend="cpu")
    assert [(hit.strand, round(hit.target_start / 25_000)) for hit in hits[:2]] == [("+", 1), ("-", 2)]
    assert sorted(round(hit.target_start / 25_000) for hit in hits) == [1, 2, 3, 4, 5, 6]
    assert list(hits.column("evalue")) == sorted(hits.column("evalue"))


@pytest.mark.parametrize("method", ["exact", "blast", "fasta"])
def test_top_counts_targets_and_their_alignments_stay_together(method):
    targets = {"once": DOMAIN, "other": DOMAIN[:30], "twice": f"{DOMAIN[:55]}GGSGGS{DOMAIN[:40]}"}
    hits = gpualign.search(DOMAIN, targets, per_target=0, evalue=1e-6, top=2, method=method)
    assert [(hit.target, hit.target_start) for hit in hits] == [("once", 0), ("twice", 0), ("twice", 61)]


def test_chance_alignments_come_as_often_as_their_evalues_say():
    rng = random.Random(2)
    queries = [random_sequence(rng, 100, "ACGT") for _ in range(60)]
    hits = gpualign.search(queries, GENOME, per_target=0, evalue=3, backend="cpu")
    assert 0.6 < len(hits) / 3 / len(queries) < 1.6


def test_a_microsatellite_gives_every_register():
    hits = gpualign.search("CA" * 15, GENOME[:5000] + "CA" * 3000, per_target=0, evalue=1e-6, backend="cpu")
    assert (hits.scores == 60).sum() == 3000 - 14


def test_sam_has_one_primary_line_for_a_query(cli, write):
    files = write(f">gene\n{GENE}\n"), write(f">genome\n{GENOME}\n", "genome.fa")
    result = cli("search", *files, "--per-target", 3, "--format", "sam", "--backend", "cpu")
    assert [line.split("\t")[1] for line in result.out.splitlines() if line[0] != "@"] == ["0", "272", "256"]


@pytest.mark.parametrize("per_target", [1, 2])
@pytest.mark.parametrize(
    "limits",
    [{"identity": 30}, {"query_coverage": 40}, {"identity": 25, "target_coverage": 20}],
    ids=" ".join,
)
def test_a_filtered_search_is_the_whole_one_filtered_and_cut(limits, per_target):
    options = {"evalue": 50, "per_target": per_target, "backend": "cpu"}
    whole = [hit.to_dict() for hit in gpualign.search(GLOBINS, PROTEINS, top=0, **options)]
    expected = []
    for _, rows in groupby(whole, lambda row: row["query"]):
        passing = [row for row in rows if all(row[name] >= least for name, least in limits.items())]
        expected += [row for row in passing if row["target"] in list(dict.fromkeys(r["target"] for r in passing))[:5]]
    found = gpualign.search(GLOBINS, PROTEINS, top=5, **options, **{f"min_{name}": x for name, x in limits.items()})
    assert 0 < len(expected) < len(whole)
    assert [hit.to_dict() for hit in found] == expected


def test_no_self_hits_keeps_a_twin_and_a_namesake():
    other = relative_of(random.Random(1), DOMAIN, 60)
    hits = gpualign.search({"a": DOMAIN}, f">a\n{DOMAIN}\n>twin\n{DOMAIN}\n>a\n{other}\n", no_self_hits=True, top=2)
    assert [(hit.target, hit.target_index) for hit in hits] == [("twin", 1), ("a", 2)]
    unnamed = gpualign.search([DOMAIN, other], [DOMAIN, other], no_self_hits=True, top=1)
    assert list(unnamed.column("target_index")) == [1, 0]


def test_a_query_whose_hits_are_all_filtered_is_unmapped(cli, write):
    files = write(f">gene\n{GENE}\n"), write(f">half\n{GENE[:150]}\n", "half.fa")
    result = cli("search", *files, "--min-query-coverage", 60, "--format", "sam")
    assert result.out.splitlines()[-1].startswith("gene\t4\t*")


def test_percentages_are_checked(cli):
    assert "from 0 to 100" in cli("search", GLOBINS, GLOBINS, "--min-identity", 101).err
    assert "give 90 if" in cli("search", GLOBINS, GLOBINS, "--min-identity", 0.9).err


@pytest.mark.parametrize("packed", [False, True])
def test_several_files_are_one_database(cli, tmp_path, packed):
    files = [shutil.copy(path, tmp_path) for path in (PROTEINS, GLOBINS)]
    (joined := tmp_path / "joined.fasta").write_text(PROTEINS.read_text() + GLOBINS.read_text())
    if packed:
        gpualign.index(files[1])
    columns = ["--columns", "query,target,target_index,score,evalue"]
    assert cli("search", GLOBINS, *files, *columns).out == cli("search", GLOBINS, joined, *columns).out
    assert np.array_equal(gpualign.search(GLOBINS, files).scores, gpualign.search(GLOBINS, joined).scores)


def test_files_that_cannot_be_one_database(cli, write):
    assert "cannot be one database" in cli("search", GLOBINS, PROTEINS, write(f">gene\n{GENE}\n")).err
    assert "more than once" in cli("search", GLOBINS, GLOBINS, GLOBINS).err
    assert "only one of the inputs" in cli("search", GLOBINS, "-", "-").err


def test_a_shard_with_the_whole_size_has_the_whole_evalues():
    probe, shards = GENE[:24], [GENOME[:75_000], GENOME[75_000:]]
    whole = gpualign.search(probe, shards, backend="cpu")[0]
    shard = gpualign.search(probe, shards[:1], database_size=len(GENOME), backend="cpu")[0]
    assert shard.evalue == pytest.approx(whole.evalue, rel=0.1)
    usual, larger = (
        gpualign.search(GLOBINS, PROTEINS, top=1, evalue=np.inf, database_size=size) for size in (None, 1000)
    )
    assert larger.column("evalue") == pytest.approx(10 * usual.column("evalue"), rel=1e-9, abs=0)
