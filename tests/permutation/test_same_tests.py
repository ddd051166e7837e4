"""`search --shuffles` and `significance` take the same options, and give a pair the same test."""

import random
from math import inf

import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Seq import reverse_complement, translate

import gpualign
from gpualign.cli import run
from gpualign.model.columns import HIT_TEST_COLUMNS, TAIL_COLUMNS
from gpualign.preparing import pairs
from tests.combinations.records import gene_of, substituted
from tests.support import AMINO_ACIDS, random_sequence

pytestmark = pytest.mark.filterwarnings("ignore::gpualign.GpualignWarning")

EVERY_PAIR = {"top": 0, "evalue": inf, "sort": "score"}
rng = random.Random(23)
FOUNDERS = [random_sequence(rng, 36) for _ in range(3)]
QUERIES = {f"q{k}": founder[:24] + "Q" * 12 + founder[24:].lower() for k, founder in enumerate(FOUNDERS)}
TARGETS = {
    f"t{k}": substituted(rng, founder, 0.7)[:30].lower() + substituted(rng, founder, 0.65) + "Q" * 12
    for k, founder in enumerate(FOUNDERS)
}
QUERY_GENES = {name: gene_of(protein) for name, protein in QUERIES.items()}
TARGET_GENES = {name: reverse_complement(gene_of(protein)) for name, protein in TARGETS.items()}
FAMILIES = "".join(
    f"# STOCKHOLM 1.0\n#=GF ID family{k}\n#=GF AC PF0000{k}.7\nq{k} {founder}\n"
    + "".join(f"row{row} {substituted(rng, founder, 0.4, AMINO_ACIDS + '-')}\n" for row in range(6))
    + "//\n"
    for k, founder in enumerate(FOUNDERS)
)


def sides_for(options):
    side = options.get("translate", "both" if "strand" in options else None)
    queries = QUERY_GENES if side in ("query", "both") else QUERIES
    return FAMILIES if "profile" in options else queries, TARGET_GENES if side in ("target", "both") else TARGETS


def values(results, names=("score", *HIT_TEST_COLUMNS)):
    rows = (result.to_dict() for result in results)
    return [(row["query"], row["target"], *(row[name] for name in names)) for row in rows]


@pytest.mark.parametrize(
    "options",
    [
        {"seed": 5},
        {"shuffle": "query", "window": 6},
        {"shuffle": "both", "stop_after": 3},
        {"null": "doublet", "strand": "both"},
        {"null": "synonymous", "strand": "both", "keep_ends": 3},
        {"mask": "low-complexity"},
        {"mask": "lowercase", "strand": "minus"},
        {"translate": "query", "shuffle": "query", "genetic_code": 2},
        {"translate": "target", "mask": "lowercase", "stop_after": 5, "keep_ends": 2},
        {"translate": "both", "strand": "plus", "null": "window"},
        {"profile": True},
        {"profile": True, "null": "doublet", "mask": "low-complexity"},
        {"profile": True, "translate": "target"},
    ],
    ids=str,
)
def test_a_pair_gets_the_same_test_from_both_commands(options):
    sides = sides_for(options)
    hits = gpualign.search(*sides, shuffles=120, **EVERY_PAIR, **options)
    assert len(hits) == 9
    assert values(gpualign.significance_many(*sides, pairs=hits, shuffles=120, **options)) == values(hits)
    assert values(gpualign.significance_many(*sides, all_pairs=True, shuffles=120, **options)) == sorted(values(hits))
    if not {"profile", "translate"} & set(options):
        plain = gpualign.search(*sides, shuffles=120, **EVERY_PAIR, strand=options.get("strand"))
        assert values(plain) != values(hits)


@pytest.mark.parametrize(
    "options", [{}, {"profile": True}, {"translate": "target"}, {"mask": "low-complexity"}], ids=str
)
def test_a_hit_gets_its_pairs_tail(options):
    queries, targets = sides_for(options)
    options = options | {"shuffles": 50, "tail": True, "tail_alignments": 200_000}
    targets = {"piece": targets["t1"][: len(targets["t1"]) // 4]}
    hits = gpualign.search(queries, targets, **EVERY_PAIR, **options)
    tests = gpualign.significance_many(queries, targets, pairs=hits, **options)
    assert values(hits, TAIL_COLUMNS) == values(tests, TAIL_COLUMNS)
    assert all(test.tail_log10_p is not None for test in tests)


def test_a_weaker_alignment_of_a_pair_has_its_own_tail_and_no_smaller_p():
    options = {"shuffles": 300, "stop_after": 4, "tail": True, "per_target": 2, **EVERY_PAIR}
    best, weaker = gpualign.search(FOUNDERS[0][:20], TARGETS["t0"], **options)
    assert weaker.score < best.score
    assert weaker.p >= best.p
    assert best.to_dict()["tail_log10_p"] < weaker.to_dict()["tail_log10_p"] <= 0


@pytest.mark.parametrize(
    ("options", "message"), [({"null": "codon"}, "no multiple of three"), ({"keep_ends": 30}, "too short")]
)
def test_a_hit_that_cannot_be_shuffled_has_no_test(options, message):
    targets = {"odd": QUERY_GENES["q0"][:40], **TARGET_GENES}
    with pytest.warns(gpualign.GpualignWarning, match=f"odd .*{message}"):
        hits = gpualign.search(QUERY_GENES, targets, shuffles=20, **EVERY_PAIR, **options)
    is_odd = hits.column("target") == "odd"
    assert [hit.p for hit in hits[is_odd]] == [None] * 3
    others = gpualign.search(QUERY_GENES, TARGET_GENES, shuffles=20, **EVERY_PAIR, **options)
    assert values(hits[~is_odd]) == values(others)


@pytest.mark.parametrize("options", [{"mask": "lowercase"}, {"translate": "target"}, {"profile": True}], ids=str)
def test_a_false_discovery_rate_takes_any_sides_and_listed_pairs(options):
    queries, _ = sides_for(options)
    copies = {f"t{k}": founder for k, founder in enumerate(FOUNDERS)}
    targets = {name: gene_of(protein) for name, protein in copies.items()} if "translate" in options else copies
    listed = [(query, target) for target in targets for query in QUERIES]
    passing = gpualign.significance_many(queries, targets, pairs=listed, fdr=0.01, **options)
    assert [(test.query, test.target) for test in passing] == [("q0", "t0"), ("q1", "t1"), ("q2", "t2")]
    for test in passing:
        pair = [(test.query, test.target)]
        (alone,) = gpualign.significance_many(queries, targets, pairs=pair, shuffles=test.shuffles, **options)
        assert (test.score, test.exceed, test.mean) == (alone.score, alone.exceed, alone.mean)


def test_the_default_format_ends_with_the_tail(capsys):
    query, target = f"seq:{FOUNDERS[0][:20]}", f"seq:{TARGETS['t0']}"
    assert run(["search", query, target, "--shuffles", "20", "--tail", "--evalue", "inf"]) == 0
    cells = capsys.readouterr().out.split()
    assert len(cells) == 12 + len(HIT_TEST_COLUMNS) + len(TAIL_COLUMNS)
    expected = gpualign.significance(query, target, shuffles=20, tail=True).tail_log10_p
    assert float(cells[12 + len(HIT_TEST_COLUMNS)]) == pytest.approx(expected, abs=0.01)


def test_a_translated_pair_scores_as_its_best_frame():
    aligner = PairwiseAligner(mode="local", open_gap_score=-12, extend_gap_score=-1)
    aligner.substitution_matrix = substitution_matrices.load("BLOSUM62")
    for test in gpualign.significance_many(QUERIES, TARGET_GENES, translate="target", all_pairs=True, shuffles=1):
        strands = (TARGET_GENES[test.target], reverse_complement(TARGET_GENES[test.target]))
        frames = (translate(bases[start : start - 3]) for bases in strands for start in (1, 2))
        proteins = [*map(translate, strands), *frames]
        assert test.score == max(aligner.score(QUERIES[test.query].upper(), protein.upper()) for protein in proteins)


def test_the_profiles_that_share_a_table_change_no_test(monkeypatch):
    together = gpualign.significance_many(FAMILIES, TARGETS, profile=True, all_pairs=True, shuffles=20)
    monkeypatch.setattr(pairs, "_PROFILES_AT_ONCE", 2)
    assert gpualign.significance_many(FAMILIES, TARGETS, profile=True, all_pairs=True, shuffles=20) == together


@pytest.mark.parametrize("name", ["q1", "family1", "PF00001.7", "PF00001"])
def test_an_id_picks_one_profile(tmp_path, name):
    (tmp_path / "all.sto").write_text(FAMILIES)
    picked = gpualign.search(f"{tmp_path}/all.sto:{name}", TARGETS, profile=True, **EVERY_PAIR)
    assert list(picked) == list(gpualign.search(FAMILIES, TARGETS, profile=True, **EVERY_PAIR)[3:6])


def test_an_id_that_is_no_profile_is_refused(tmp_path):
    (tmp_path / "twice.sto").write_text(FAMILIES * 2)
    with pytest.raises(gpualign.InputError, match=r"has no profile 'row1'.* such as q0"):
        gpualign.search(f"{tmp_path}/twice.sto:row1", TARGETS, profile=True)
    with pytest.raises(gpualign.InputError, match="2 profiles named 'q0'"):
        gpualign.search(f"{tmp_path}/twice.sto:q0", TARGETS, profile=True)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (gpualign.search, {"null": "doublet"}, "--null .* --shuffles"),
        (gpualign.search, {"tail": True}, "--tail .* --shuffles"),
        (gpualign.search, {"shuffles": 5, "shuffle": "both", "iterations": 2}, "--shuffle both .* --iterations"),
        (gpualign.search, {"shuffles": 5, "shuffle": "query", "profile": True}, "--shuffle query .* --profile"),
        (gpualign.significance_many, {"shuffle": "both", "profile": True}, "--shuffle both .* --profile"),
        (gpualign.significance_many, {"exact": True, "translate": "query"}, "--exact .* --translate"),
        (gpualign.significance_many, {"profile": True, "translate": "both"}, "--profile .* --translate both"),
        (gpualign.significance_many, {"profile": True, "gap_log": True}, "--profile .* --gap-log"),
        (gpualign.significance_many, {"profile": True, "pairs": [("q0:1-9", "t0")]}, "--pairs .* --profile"),
        (gpualign.significance_many, {"mask": "lowercase", "iupac": True, "strand": "plus"}, "--mask .* --iupac"),
        (gpualign.search, {"shuffles": 5, "null": "codon", "translate": "target"}, "--null codon .* --translate"),
        (gpualign.search, {"shuffles": 5, "null": "codon", "profile": True}, "--null codon .* --profile"),
        (gpualign.iter_search, {"shuffles": 5, "null": "codon"}, "--null codon .* protein"),
        (gpualign.iter_significance, {"tests": 100}, "tests= .* iter_significance"),
    ],
)
def test_a_conflict_is_refused_by_both_names(function, options, message):
    with pytest.raises(gpualign.InputError, match=message):
        function(*sides_for(options), **options)


def test_a_matrix_of_one_input_needs_the_same_frames_on_both_sides(tmp_path):
    tests = gpualign.significance_many(QUERY_GENES, translate="both", strand="plus", shuffles=1)
    with pytest.raises(gpualign.InputError, match="different frames"):
        tests.write(tmp_path / "p.tsv", "matrix")


@pytest.mark.parametrize(
    ("function", "first", "second", "named"),
    [
        (gpualign.search, {}, {"shuffle": "query"}, "--shuffle"),
        (gpualign.search, {"window": 5}, {"window": 6}, "--window"),
        (gpualign.search, {"null": "doublet"}, {}, "--null"),
        (gpualign.search, {}, {"null": "triplet"}, "--null"),
        (gpualign.search, {}, {"keep_ends": 2}, "--keep-ends"),
        (gpualign.search, {}, {"stop_after": 2}, "--stop-after"),
        (gpualign.search, {}, {"tail": True}, "--tail"),
        (gpualign.significance_many, {}, {"mask": "lowercase"}, "--mask"),
        (gpualign.significance_many, {"translate": "both"}, {"translate": "both", "strand": "plus"}, "--strand"),
        (gpualign.significance_many, {"translate": "both"}, {"translate": "both", "genetic_code": 2}, "--genetic-code"),
        (gpualign.significance_many, {"pairs": [("q0", "t0")]}, {"pairs": [("q0", "t1")]}, "--pairs"),
    ],
)
def test_a_checkpoint_tells_the_options_apart(tmp_path, function, first, second, named):
    def call(options):
        return function(*sides_for(first), shuffles=5, checkpoint=tmp_path, **options)

    assert call(first) == call(first)
    with pytest.raises(gpualign.InputError, match=f"differs in .*{named}"):
        call(second)


def test_a_checkpoint_tells_profiles_of_the_same_query_apart(tmp_path):
    options = {"profile": True, "shuffles": 5, "checkpoint": tmp_path}
    gpualign.significance_many(FAMILIES, TARGETS, **options)
    with pytest.raises(gpualign.InputError, match=r"differs in .*--profile"):
        gpualign.significance_many(FAMILIES.replace("row5", "#row5"), TARGETS, **options)


def test_streamed_tests_lack_only_their_q_values():
    whole = gpualign.significance_many(QUERIES, TARGETS, all_pairs=True, shuffles=20)
    streamed = [
        test for tests in gpualign.iter_significance(QUERIES, TARGETS, all_pairs=True, shuffles=20) for test in tests
    ]
    assert [test.to_dict() for test in streamed] == [test.to_dict() | {"qvalue": None} for test in whole]
    assert "reach the score" in str(streamed[0])


def test_streamed_tests_come_before_the_input_ends():
    targets = iter(["MKV" * 100] * 200_000)
    assert len(next(gpualign.iter_significance("MKV", targets, shuffles=1)))
    assert next(targets, None) is not None
