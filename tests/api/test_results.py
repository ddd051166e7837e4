"""Results select rows as NumPy does, and write the command line's bytes."""

import gzip
import io
import pickle
import random
import tracemalloc
from itertools import islice

import numpy as np
import pytest
from Bio.Seq import reverse_complement

import gpualign
from gpualign.searching import pipeline
from gpualign.searching.report import traceback
from gpualign.seqio.opening import values
from gpualign.seqio.source import Limits
from tests.support import GLOBINS, PROTEINS, fasta, random_sequence

pytestmark = pytest.mark.filterwarnings("ignore:SAM is made for DNA")
FORMATS = [None, "pair", "tsv", "jsonl", "blast6", "sam", "paf", "fasta"]
GENOME = random_sequence(random.Random(0), 900, "ACGT")
READS = ["N" * 20, GENOME[50:110], "N" * 20, reverse_complement(GENOME[500:560]), GENOME[280:340], "N" * 20]
CONTIGS = [GENOME[:300], "", GENOME[300:]]


def text_of(results, *arguments, **options):
    results.write(stream := io.StringIO(), *arguments, **options)
    return stream.getvalue()


def flag(format_name):
    return ["--format", format_name] if format_name else []


@pytest.fixture(autouse=True)
def many_batches(monkeypatch):
    monkeypatch.setattr(pipeline, "_QUERIES", Limits(records=4))
    monkeypatch.setattr(traceback, "TRACED_LETTERS", 300)


@pytest.mark.parametrize("format_name", FORMATS)
@pytest.mark.parametrize("command", ["search", "align"])
def test_write_gives_the_commands_bytes(cli, write, tmp_path, command, format_name):
    reads, contigs = write(fasta(READS), "reads.fa"), write(fasta(CONTIGS, "c"), "contigs.fa")
    for sides in ((reads, contigs), (GLOBINS, GLOBINS)):
        results = gpualign.search(*sides) if command == "search" else gpualign.align_many(*sides, all_pairs=True)
        results.write(tmp_path / "out", format=format_name)
        expected = cli(command, *sides, *["--all"] * (command == "align"), *flag(format_name)).out
        assert (tmp_path / "out").read_text() == expected != ""


@pytest.mark.parametrize("format_name", [None, "tsv", "jsonl"])
def test_tests_and_rescorings_write_too(cli, write, format_name):
    tests = gpualign.significance_many(f"{GLOBINS}:HBA_HUMAN", GLOBINS, shuffles=120)
    expected = cli("significance", f"{GLOBINS}:HBA_HUMAN", GLOBINS, "--shuffles", 120, *flag(format_name)).out
    assert text_of(tests, format_name) == expected
    rows = write(">a\nMKT-AYL\n>b\nMKTLAYL\n")
    assert text_of(gpualign.rescore(rows), format_name) == cli("rescore", rows, *flag(format_name)).out


def test_columns_and_destinations(cli, write, tmp_path):
    hits, expected = (
        gpualign.search(GLOBINS, GLOBINS),
        cli("search", GLOBINS, GLOBINS, "--columns", "optimal_count,bits").out,
    )
    hits.write(tmp_path / "hits.gz", columns=["optimal_count", "bits"])
    hits.write(binary := io.BytesIO(), columns="optimal_count,bits")
    assert gzip.decompress((tmp_path / "hits.gz").read_bytes()) == binary.getvalue() == expected.encode()
    assert "optimal_count" not in hits.columns
    with pytest.raises(gpualign.InputError, match="choose from pair, tsv"):
        hits.write(binary, "csv")
    with pytest.raises(gpualign.InputError, match="also an input"):
        gpualign.search(GLOBINS, path := write(GLOBINS.read_bytes())).write(path)


def test_sam_lists_the_targets_of_a_generator(monkeypatch):
    monkeypatch.setattr(values, "BLOCK_RECORDS", 400)
    contigs = [GENOME[at : at + 70] for at in range(800)] * 2
    expected = text_of(gpualign.search(READS[1], contigs, top=2), "sam")
    assert text_of(gpualign.search(READS[1], iter(contigs), top=2), "sam") == expected
    assert expected.count("@SQ") == 1600


def test_masks_and_indices_select_as_in_numpy():
    hits = gpualign.search(GLOBINS, PROTEINS, top=9)
    rows, order = list(hits), np.argsort(hits.scores, kind="stable")
    assert list(hits[hits.scores > 60]) == [row for row in rows if row.score > 60] != rows
    assert list(hits[order]) == sorted(rows, key=lambda row: row.score)
    assert list(hits[order][[-1, 0, 0]]) == [rows[order[-1]], rows[order[0]], rows[order[0]]]
    assert hits[order][np.int64(2)] == rows[order[2]]
    assert (len(hits[[]]), hits[[]].scores.tolist(), text_of(hits[[]], columns="score")) == (0, [], "score\n")
    lines = text_of(hits).splitlines()
    assert text_of(hits[order]).splitlines() == [lines[place] for place in order]
    for wrong in ([True, False], [len(hits)], [[0]], [0.5]):
        with pytest.raises(IndexError):
            hits[wrong]


def test_reordered_sam_has_one_primary_line_for_each_read():
    hits = gpualign.search(READS, CONTIGS, evalue=np.inf)
    lines = [line.split("\t") for line in text_of(hits[np.argsort(hits.scores)], "sam").splitlines() if line[0] != "@"]
    assert sorted(line[0] for line in lines if int(line[1]) < 256) == ["query2", "query4", "query5"]


def test_indices_are_places_in_the_inputs(write):
    hits = gpualign.search(GLOBINS, PROTEINS, top=3)
    for ids, places, name in ((GLOBINS, hits.query_index, "query"), (PROTEINS, hits.target_index, "target")):
        assert np.array(gpualign.Database(ids).ids)[places].tolist() == hits.column(name).tolist()
    crossed = gpualign.align_many(["MK", "MK"], ["WW", "WE", "WL"], all_pairs=True)
    assert [(row.query_index, row.target_index) for row in crossed] == list(np.ndindex(2, 3))
    assert gpualign.significance_many("MKE", ["MKE", "WE"], shuffles=5).target_index.tolist() == [0, 1]
    text, listing = ">a\nMK\n>x\nMK\n>x\nMK\n>b\nMKE\n", write("b a\na b:1-2\n", "list")
    for source in (write(text), text):
        listed = gpualign.align_many(source, source, pairs=listing)
        assert (listed.query_index.tolist(), listed.target_index.tolist()) == ([3, 0], [0, 3])


def test_results_can_be_pickled():
    for results in (gpualign.search(READS, CONTIGS), gpualign.align_many(READS, GENOME)[::2]):
        copy = pickle.loads(pickle.dumps(results))
        assert (copy, text_of(copy, "blast6")) == (results, text_of(results, "blast6"))


@pytest.mark.parametrize("format_name", ["tsv", "sam"])
def test_batches_add_up_to_the_whole(format_name):
    for whole, batches in (
        (gpualign.search(READS, CONTIGS), gpualign.iter_search(READS, CONTIGS)),
        (gpualign.align_many(READS, GENOME), gpualign.iter_align(READS, GENOME)),
    ):
        texts = [text_of(batch, format_name, header=number == 0) for number, batch in enumerate(batches)]
        assert "".join(texts) == text_of(whole, format_name)


def test_iter_search_holds_nothing_of_earlier_batches(monkeypatch):
    monkeypatch.setattr(pipeline, "_QUERIES", Limits(records=128))
    monkeypatch.setattr(traceback, "TRACED_LETTERS", 1 << 24)
    monkeypatch.setattr(values, "BLOCK_RECORDS", 128)
    endless = iter(lambda: READS[1], None)
    batches, held = gpualign.iter_search(endless, CONTIGS[0], sort="score", evalue=np.inf, threads=1), []
    tracemalloc.start()
    for _ in range(2):
        assert sum(map(len, islice(batches, 12))) == 12 * 128
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < 1.3 * held[0]
