"""A mask sets the score and the gaps, and every other column comes from the real letters."""

import io
import random

import pytest
from Bio.Seq import reverse_complement, translate

import gpualign
from tests.support import REPORTED, random_sequence

LEFT, MIDDLE, RIGHT = (random_sequence(random.Random(seed), 150, "ACG") for seed in range(3))
QUERY = LEFT + MIDDLE[:18] + RIGHT
SOFT_MASKED = LEFT + (MIDDLE[:9] + "T" + MIDDLE[10:18]).lower() + RIGHT


def test_a_masked_sequence_is_identical_to_itself():
    path = REPORTED / "masked.fa"
    (plain,) = gpualign.search(path, path)
    (hit,) = gpualign.search(path, path, mask="low-complexity", min_identity=100)
    for name in ("identity", "positives", "mismatches", "cigar", "query_aligned", "target_aligned", "full_identity"):
        assert getattr(hit, name) == getattr(plain, name)
    assert hit.score < plain.score


@pytest.mark.parametrize("per_target", [1, 0])
@pytest.mark.parametrize("strand", [str, reverse_complement])
def test_a_difference_under_the_mask_is_a_mismatch(strand, per_target):
    hits = gpualign.search(strand(QUERY), [SOFT_MASKED], mask="lowercase", per_target=per_target)
    assert (hits[0].cigar, hits[0].target_aligned) == ("159=1X158=", SOFT_MASKED.upper())
    hits[:1].write(text := io.StringIO(), "sam", header=False)
    assert text.getvalue().split("\t")[9:12] == [QUERY, "*", "NM:i:1"]


def test_a_translated_target_shows_its_real_residues():
    gene = LEFT + MIDDLE[:18].lower() + RIGHT
    hit = gpualign.search(translate(QUERY), [gene], translate="target", mask="lowercase", alphabet="protein")[0]
    assert (hit.cigar, hit.target_aligned) == ("106=", translate(QUERY))
