"""--iupac, against Biopython's table of ambiguity codes and its aligner."""

import random

import numpy as np
import pytest
from Bio.Align import PairwiseAligner, substitution_matrices
from Bio.Data.IUPACData import ambiguous_dna_values
from Bio.Seq import reverse_complement

import gpualign
from tests.support import random_sequence

LETTERS = "ACGTRYSWKMBDHVN"
PRIMER, SITE = "GGACTACHVGGGTWTCTAAT", "GGACTACCAGGGTATCTAAT"


def matches(query, target):
    return target != "N" and bool(set(ambiguous_dna_values[query]) & set(ambiguous_dna_values[target]))


def oracle(mode, match, mismatch, opening, extension):
    matrix = substitution_matrices.Array(LETTERS, 2)
    for query in LETTERS:
        for target in LETTERS:
            matrix[query, target] = match if matches(query, target) else mismatch
    return PairwiseAligner(mode=mode, substitution_matrix=matrix, open_gap_score=-opening, extend_gap_score=-extension)


def degenerate(seed, letters=LETTERS):
    rng = random.Random(seed)
    return [random_sequence(rng, rng.randint(5, 40), "ACGT" * 3 + letters) for _ in range(6)]


@pytest.mark.parametrize("name", ["numpy", "cpu"])
def test_scores_and_cigars(name):
    queries, targets = degenerate(1), degenerate(2)
    theirs = oracle("global", 2, -3, 7, 2)
    options = {"iupac": True, "mode": "global", "backend": name}
    expected = [[theirs.score(query, target) for target in targets] for query in queries]
    assert gpualign.score_matrix(queries, targets, **options).tolist() == expected
    for number, found in enumerate(gpualign.align_many(queries, targets, **options)):
        pairs = [pair for pair in zip(found.query_aligned, found.target_aligned, strict=True) if "-" not in pair]
        assert found.score == expected[number][number]
        assert found.mismatches == sum(not matches(*pair) for pair in pairs)


def test_a_matrix_on_both_strands():
    queries, targets, theirs = degenerate(3), degenerate(4), oracle("local", 5, -4, 10, 0.5)
    found = gpualign.align_many(queries, targets, iupac=True, preset="water", strand="both")
    assert found.scores.tolist() == [
        max(theirs.score(query, target), theirs.score(reverse_complement(query), target))
        for query, target in zip(queries, targets, strict=True)
    ]


def test_distances():
    queries, targets, theirs = degenerate(5), degenerate(6, LETTERS[:-1]), oracle("global", 0, -1, 1, 1)
    expected = [-theirs.score(*pair) for pair in zip(queries, targets, strict=True)]
    assert gpualign.distance_many(queries, targets, iupac=True).tolist() == expected
    for metric, edits in (("levenshtein", 2), ("hamming", 2), ("indel", 4)):
        assert gpualign.distance("RNNUIYA", "AGNTCGN", metric=metric, iupac=True) == edits


def test_a_primer_finds_its_site_and_not_a_run_of_n():
    rng = random.Random(7)
    genome = {"gap": "N" * 500, "chr": random_sequence(rng, 5000, "ACGT") + reverse_complement(SITE) + "N" * 100}
    (hit,) = gpualign.search(PRIMER, genome, iupac=True, backend="cpu")
    assert (hit.target, hit.strand, hit.target_start, hit.cigar, hit.identity) == ("chr", "-", 5000, "20=", 100)
    assert "identity 20 (100.0%)" in str(hit)
    plain = gpualign.search(SITE, genome, backend="cpu")[0]
    assert 18 * plain.evalue < hit.evalue < 1e-4  # The primer stands for 18 sequences.


def test_chance_hits_of_primers_are_as_many_as_their_evalues_say():
    rng = random.Random(8)
    primers = [random_sequence(rng, 22, "ACGT" * 10 + LETTERS) for _ in range(150)]
    genome = [random_sequence(rng, 1000, "ACGT") for _ in range(100)]
    hits = gpualign.search(primers, genome, iupac=True, evalue=1, detail="score", backend="cpu")
    assert 0.5 < len(hits) / len(primers) < 2


def test_the_other_commands(cli, write):
    assert gpualign.significance(PRIMER, SITE, iupac=True, shuffles=9).score == 40
    assert np.array_equal(gpualign.dotplot("RY", "AC", iupac=True).dots()[:, :2], [[0, 0], [1, 1]])
    rows = cli("rescore", write(f">a\n{PRIMER}\n>b\n{SITE}\n"), "--iupac", "--columns", "score").rows
    assert rows == [{"score": "40"}]


def test_a_checkpoint_knows_the_option(cli, tmp_path):
    command = "align", f"seq:{PRIMER}", f"seq:{SITE}", "--checkpoint", tmp_path / "saved"
    assert cli(*command).status == 0
    assert "iupac" not in (tmp_path / "saved" / "checkpoint.json").read_text()
    assert "--iupac" in cli(*command, "--iupac").err


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("align seq:HEAGAWGHEE seq:PAWHEAE", 2, "--iupac is for DNA"),
        ("align seq:ACGT seq:ACGT --matrix BLOSUM62", 2, "--iupac is for DNA"),
        (f"search seq:{PRIMER} seq:{SITE} --mask lowercase", 2, "--mask writes N"),
        (f"search seq:{PRIMER} seq:{SITE} --method blast", 0, "may miss even perfect hits"),
        (f"search seq:{SITE} seq:{PRIMER}", 0, "as the queries"),
        (f"align seq:{PRIMER} seq:{SITE} --columns evalue", 0, "no E-values for degenerate"),
        (f"align seq:ACGT{'N' * 20} seq:{SITE}", 0, "N in a row"),
    ],
)
def test_where_it_cannot_apply(cli, command, status, message):
    result = cli(*command.split(), "--iupac")
    assert result.status == status
    assert message in result.err
