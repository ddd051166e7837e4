import random

import numpy as np
import pytest
from Bio.Seq import reverse_complement

import gpualign


@pytest.fixture(scope="module")
def genomes():
    """They share 2,000 bases with a deletion in them, and 1,000 that are inverted. An N ends each shared stretch."""
    rng = random.Random(0)
    query, target = ("".join(rng.choices("ACGT", k=450_000)) for _ in range(2))
    shared = [query[10_000:11_000] + query[11_007:12_007], reverse_complement(query[400_000:401_000])]
    target = target[:300_000] + "".join("N" * 200 + stretch for stretch in shared) + "N" * 200 + target[300_000:]
    return query, target


def test_two_genomes_show_their_alignments_on_both_strands(genomes):
    query, target = genomes
    plot = gpualign.dotplot(query, target)
    dots = plot.dots().tolist()
    plus = [(row, column) for row, column, strand in dots if strand == 1]
    assert [column for _, column in plus] == list(range(300_200, 302_200))
    assert all(query[row] == target[column] for row, column in plus)
    assert (plus[0][0], plus[-1][0]) == (10_000, 12_006)
    assert dots[len(plus) :] == [[400_999 - k, 302_400 + k, -1] for k in range(1000)]
    expected = np.zeros((4, 4), int)
    expected[0, 2], expected[3, 2] = 1, 2
    assert plot.picture(4, 4).tolist() == expected.tolist()
    assert "2 local alignments" in str(plot)


def test_a_strand_can_be_chosen_and_unrelated_genomes_have_no_dots(genomes):
    query, target = genomes
    assert set(gpualign.dotplot(query, target, strand="minus").dots()[:, 2]) == {-1}
    assert not gpualign.dotplot(query, target[::-1]).picture(5, 5).any()


@pytest.mark.parametrize(
    ("options", "words"),
    [({"window": 30}, "drop --window"), ({"path": True}, "drop --path"), ({"mode": "global"}, "give local mode")],
)
def test_options_of_the_table_are_refused(genomes, options, words):
    with pytest.raises(gpualign.InputError, match=words):
        gpualign.dotplot(*genomes, **options)
