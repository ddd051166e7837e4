import warnings

import numpy as np
import pytest

import gpualign
from gpualign.jobs import job
from gpualign.seqio.source import Limits
from tests.support import GLOBINS, PROTEINS

READ = "ACGTTGCATGCCGATAGCTAGGCTTACGATCGGATCCAT"
every_mode = pytest.mark.parametrize("mode", ["local", "overlap", "fit", "global"])
quietly = pytest.mark.filterwarnings("ignore::gpualign.GpualignWarning")


@pytest.mark.parametrize("limits", [Limits(), Limits(letters=3000, records=9)], ids=["one batch", "many batches"])
@pytest.mark.parametrize("top", [0, 1, 8])
def test_hits_are_the_best_scores_with_ties_in_database_order(monkeypatch, limits, top):
    scores, ids = gpualign.score_matrix(GLOBINS, PROTEINS), gpualign.Database(PROTEINS).ids
    monkeypatch.setattr(job, "Limits", lambda: limits)
    hits = gpualign.search(GLOBINS, PROTEINS, top=top, sort="score", evalue=np.inf)
    ranked = [(row[k], ids[k]) for row in scores for k in np.argsort(-row, kind="stable")[: top or None]]
    assert [(hit.score, hit.target) for hit in hits] == ranked


@pytest.mark.one_arithmetic
def test_every_back_end_gives_the_same_hits(backend_name):
    expected = gpualign.search(f"{GLOBINS}:HBA_HUMAN:1-24", GLOBINS, top=4, backend="numpy")
    assert list(gpualign.search(f"{GLOBINS}:HBA_HUMAN:1-24", GLOBINS, top=4, backend=backend_name)) == list(expected)


def test_dna_is_searched_on_both_strands(cli, write):
    database = write(">plus\nCCCGATTACAGATTACACCC\n>minus\nGGGGTGTAATCTGTAATCAAA\n")
    lines = [line.split("\t") for line in cli("search", "seq:GATTACAGATTACA", database).out.splitlines()]
    assert [[line[1], *line[6:10]] for line in lines] == [
        ["plus", "1", "14", "4", "17"],
        ["minus", "1", "14", "18", "5"],
    ]


def test_a_masked_chromosome_is_no_hit(cli, write):
    database = write(f">chr1\nTTT{READ}GG\n>chrY\n{'N' * 40}\n")
    assert [line.split("\t")[1] for line in cli("search", f"seq:{READ}", database).out.splitlines()] == ["chr1"]


@quietly
@every_mode
@pytest.mark.parametrize("detail", ["score", "cigar"])
@pytest.mark.parametrize("options", [{}, {"sort": "score"}, {"gap_log": True}], ids=str)
def test_an_empty_alignment_is_no_hit_and_takes_no_place(mode, detail, options):
    queries, targets = ["", READ, "AAAAAAAA"], ["", "", "N" * 40, "", "G" * 200 + READ[:20], "CCCC", READ * 9]
    options = {"mode": mode, "strand": "plus", "alphabet": "dna", **options}
    scoring = {name: value for name, value in options.items() if name != "sort"}
    expected = []
    for number, query in enumerate(queries, 1):
        pairs = gpualign.align_many(query or [""], targets, **scoring)
        filled = [pair for pair in pairs if pair.query_end > pair.query_start and pair.target_end > pair.target_start]
        expected += [(f"query{number}", pair.target) for pair in sorted(filled, key=lambda pair: -pair.score)[:2]]
    hits = gpualign.search(queries, targets, top=2, evalue=np.inf, detail=detail, **options)
    assert [(hit.query, hit.target) for hit in hits] == expected != []


@quietly
@every_mode
@pytest.mark.parametrize("query", [READ, "HEAGAWGHEE" * 4], ids=["DNA", "protein"])
def test_a_database_of_empty_records_gives_no_hits(mode, query):
    for options in ({}, {"top": 0, "adjust_composition": True, "shuffles": 10}, {"method": "blast", "mode": "local"}):
        assert len(gpualign.search(query, ["", ""], **{"mode": mode} | options)) == 0


@every_mode
def test_sam_keeps_a_query_whose_alignments_are_all_empty(cli, write, mode):
    database = write(">none\n" + f">chrY\n{'N' * 40}\n" * (mode != "global"))
    out = cli("search", f"seq:{READ}", database, "--format", "sam", "--mode", mode, "--alphabet", "dna").out
    assert [line.split("\t")[1:3] for line in out.splitlines() if line[0] != "@"] == [["4", "*"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--mode fit --evalue 1e-40", "no effect from --evalue: only local"),
        ("--gap-log --evalue 0.1 --adjust-composition", "no effect from --evalue or --adjust-composition"),
        ("--mode global --seed 3", "no effect from --seed"),
        ("--sort score --evalue inf --columns score --adjust-composition", "no effect from --adjust-composition"),
        ("--method blast --one-hit", "--one-hit has no effect"),
        ("--adjust-composition", "--adjust-composition has no effect: every target"),
    ],
)
def test_an_option_with_no_effect_is_named(cli, options, message):
    result = cli("search", f"seq:{READ}", f"seq:{READ * 150}", *options.split())
    assert (result.status, message in result.err) == (0, True)


@pytest.mark.parametrize("options", [{}, {"mode": "fit"}, {"mode": "fit", "evalue": np.inf, "seed": 1, "shuffles": 9}])
def test_defaults_and_options_that_work_are_not_named(options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gpualign.search(READ, READ, **options)
    assert not [warning for warning in caught if "no effect" in str(warning.message)]
