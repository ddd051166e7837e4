import random
import re

import numpy as np
import pytest
from Bio.Align import PairwiseAligner
from Bio.Data.CodonTable import standard_dna_table
from Bio.Seq import reverse_complement

import gpualign
from gpualign.backends.threads import Threads
from gpualign.model.batch import Batch
from gpualign.searching.prefilters.anchors import find_anchors
from gpualign.searching.prefilters.long_queries import GrowLongQueries
from gpualign.searching.prefilters.seeding import Seeder
from gpualign.searching.queries import Masked
from tests.support import AMINO_ACIDS, batch_of, integer_scoring, mutated, random_sequence

PLACE = ("query", "target", "strand", "score", "query_start", "query_end", "target_start", "target_end")
CODONS = {residue: codon for codon, residue in standard_dna_table.forward_table.items()}


def dna(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def rows(hits, names=PLACE):
    return [tuple(getattr(hit, name) for name in names) for hit in hits]


def blast(query, target, **options):
    return gpualign.search(query, target, method="blast", **{"evalue": 1e-8, "threads": 1} | options)


def score_of(hit):
    """Scores a hit's letters at +2/-3, where a gap of k costs 5 + 2k."""
    columns = zip(hit.query_aligned, hit.target_aligned, strict=True)
    letters = sum(2 if one == other else -3 for one, other in columns if "-" not in (one, other))
    gaps = re.findall("-+", f"{hit.query_aligned} {hit.target_aligned}")
    return letters - sum(5 + 2 * len(gap) for gap in gaps)


@pytest.fixture(scope="module")
def genomes():
    """Two genes, with two copies each on either side. One copy lies across the end of the query's first piece."""
    rng = random.Random(0)
    genes = [dna(rng, 300), dna(rng, 500)]

    def genome(spacers):
        copies = [mutated(rng, gene, 0.06, "ACGT") for gene in genes * 2]
        copies[rng.randrange(4)] = reverse_complement(rng.choice(genes))
        return "".join(dna(rng, spacer) + copy for spacer, copy in zip(spacers, copies, strict=True))

    return genome([0, 9000, 6000, 900]), genome([700, 900, 900, 900])


@pytest.mark.parametrize("per_target", [1, 3, 0])
def test_a_long_query_gives_the_alignments_of_the_exact_search(genomes, per_target):
    found = blast(*genomes, per_target=per_target)
    exact = gpualign.search(*genomes, per_target=per_target, evalue=1e-8)
    assert len(found) >= (per_target or 6)
    assert rows(found, (*PLACE, "evalue")) == rows(exact, (*PLACE, "evalue"))
    assert [score_of(hit) for hit in found] == [hit.score for hit in found]


def test_a_weak_alignment_has_the_score_of_biopython():
    aligner = PairwiseAligner(mode="local", match_score=2, mismatch_score=-3, open_gap_score=-7, extend_gap_score=-2)
    rng = random.Random(1)
    query = dna(rng, 10_500)
    starts = range(0, 10_500, 1450)
    targets = [
        mutated(rng, query[start : start + 160], 0.2, "ACGT") + query[start + 180 : start + 330] for start in starts
    ]
    found = {hit.target: hit.score for hit in blast(query, targets)}
    expected = [aligner.score(query[max(0, start - 100) : start + 500], targets[k]) for k, start in enumerate(starts)]
    assert [found[f"target{k + 1}"] for k in range(len(targets))] == expected


@pytest.mark.parametrize("gap_placement", ["left", "right"])
def test_an_alignment_is_not_cut_at_any_piece_or_block(gap_placement):
    rng = random.Random(2)
    query = dna(rng, 35_000)
    target = mutated(rng, query[:20_000] + query[20_060:], 0.01, "ACGT")
    (hit,) = blast(query, target, per_target=0, gap_placement=gap_placement)
    whole = gpualign.align(query, target, gap_placement=gap_placement)
    assert hit.length > 34_900
    assert (hit.score, hit.cigar) == (whole.score, whole.cigar)


def test_long_and_ordinary_queries_share_a_batch_and_a_checkpoint(genomes, tmp_path, monkeypatch):
    query, target = genomes
    queries, targets = [query[:400], query, target[600:1100]], [target, target[:1200], "ACGT", ""]
    names = (*PLACE[1:], "cigar", "evalue")
    alone = [row for one in queries for row in rows(blast(one, targets, per_target=0), names)]
    assert rows(blast(queries, targets, per_target=0, threads=2), names) == alone
    assert rows(blast(queries, targets, per_target=0, checkpoint=tmp_path / "run"), names) == alone
    monkeypatch.setattr(GrowLongQueries, "__call__", None)
    assert rows(blast(queries, targets, per_target=0, checkpoint=tmp_path / "run"), names) == alone


def test_a_long_query_is_filtered_and_masked_as_any_other(genomes):
    query, target = genomes
    query = query[:150] + query[150:200].lower() + query[200:]
    for options in ({"mask": "lowercase"}, {"mask": "lowercase", "mask_seeds_only": True}, {"min_length": 400}):
        scored = {name: value for name, value in options.items() if name == "min_length" or len(options) == 1}
        exact = gpualign.search(query, target, per_target=0, evalue=1e-8, **scored)
        assert rows(blast(query, target, per_target=0, **options)) == rows(exact)


@pytest.mark.parametrize("per_target", [1, 0])
def test_a_long_translated_query_gives_the_hits_of_the_exact_search(per_target):
    rng = random.Random(3)
    proteins = [random_sequence(rng, 120) for _ in range(2)]
    genes = ["".join(map(CODONS.get, mutated(rng, protein, 0.2, AMINO_ACIDS))) for protein in proteins * 2]
    query = genes[0] + dna(rng, 47_700) + reverse_complement(genes[1]) + dna(rng, 75_001) + genes[2] + genes[3]
    options = {"translate": "query", "per_target": per_target, "evalue": 1e-8}
    found = blast(query, proteins, **options)
    assert len(found) == (2 if per_target else 4)
    assert rows(found, (*PLACE, "evalue")) == rows(gpualign.search(query, proteins, **options), (*PLACE, "evalue"))


@pytest.mark.parametrize(("alphabet", "letters"), [("dna", "ACGT"), ("protein", AMINO_ACIDS)])
def test_anchors_do_not_depend_on_which_side_is_in_the_table(alphabet, letters):
    rng = random.Random(4)
    repeat = mutated(rng, letters[:4] * 400, 0.05, letters)
    query = random_sequence(rng, 15_000, letters) + repeat
    target = mutated(rng, query[14_000:], 0.1, letters)
    seeder = Seeder("blast", integer_scoring(alphabet=alphabet))

    def anchors(targets):
        sides = (Masked(batch, batch) for batch in (batch_of([query]), batch_of(targets)))
        return find_anchors(seeder, Threads(1), *sides).rows

    few, many = anchors([target]), anchors([target, random_sequence(rng, 17_000, letters)])
    assert len(few) > 100
    assert np.array_equal(few, many[many["target"] == 0])


def test_a_tandem_repeat_gives_its_best_alignments_and_a_warning():
    repeat = dna(random.Random(5), 37) * 280
    with pytest.warns(UserWarning, match="query and target share a tandem repeat"):
        hits = blast(repeat, repeat, per_target=0)
    assert [hit.score for hit in hits][:3] == [2 * len(repeat), 2 * (len(repeat) - 37), 2 * (len(repeat) - 37)]
    assert len(hits) < 200


def test_long_spans_are_summed_as_short_ones_are():
    spans = Batch.packed(np.full(30_003, 200, np.uint8), [20_000, 0, 3, 10_000, 0])
    assert spans.sums(spans.flat()).tolist() == [4_000_000, 0, 600, 2_000_000, 0]
