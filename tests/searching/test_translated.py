"""--translate, against Biopython's translations and a search of each frame by itself."""

import random
import warnings
from itertools import product

import numpy as np
import pytest
from Bio.Data.CodonTable import unambiguous_dna_by_id
from Bio.Seq import reverse_complement, translate

import gpualign
from gpualign.model.alphabet import codes_of, letters_of
from gpualign.model.batch import Batch
from gpualign.model.genetic_codes import codon_table
from gpualign.model.records import Records
from gpualign.model.translation import Translation
from gpualign.preparing.translating import translated
from tests.support import GLOBINS, random_sequence

RNG = random.Random(6)
CODONS = {amino_acid: codon for codon, amino_acid in unambiguous_dna_by_id[1].forward_table.items()}
PROTEIN = random_sequence(RNG, 80)
GENE = "".join(map(CODONS.get, PROTEIN))
CONTIGS = {
    f"contig{number}": random_sequence(RNG, 100 + number, "ACGT")
    + gene
    + random_sequence(RNG, 60 + number // 2, "ACGT")
    for number, gene in enumerate([GENE] * 3 + [reverse_complement(GENE)] * 6)
}


def in_frame(dna, frame):
    bases = (dna if frame > 0 else reverse_complement(dna))[abs(frame) - 1 :]
    return translate(bases[: len(bases) // 3 * 3])


@pytest.mark.parametrize("code", sorted(unambiguous_dna_by_id))
def test_every_code_equals_biopythons(code):
    codons = list(map("".join, product("ACGTRYKMSWBDHVN" if code in (1, 2, 11) else "ACGTRYN", repeat=3)))
    with warnings.catch_warnings(action="ignore"):  # Biopython warns of the codes whose stops are also amino acids.
        expected = translate("".join(codons), code)
    assert letters_of(codon_table(code)[tuple(codes_of("".join(codons)).reshape(-1, 3).T)]) == expected


def test_records_of_every_length_have_six_frames():
    sequences = [random_sequence(RNG, length, "ACGTN") for length in (7, 0, 1, 2, 3, 4, 5, 6, 20, 0)]
    records = Records(Batch.of([codes_of(one).tobytes() for one in sequences]), Batch.of([b""] * len(sequences)))
    found = translated(records, Translation.of("both", 1)).sequences
    expected = [in_frame(one, frame) for one in sequences for frame in (1, 2, 3, -1, -2, -3)]
    assert [letters_of(found[row]) for row in range(len(found))] == expected


@pytest.mark.parametrize("method", ["exact", "blast", "fasta"])
@pytest.mark.parametrize("side", ["query", "target"])
def test_coordinates_are_in_the_given_bases(side, method):
    sides = (CONTIGS, PROTEIN) if side == "query" else (PROTEIN, CONTIGS)
    rows = [hit.to_dict() for hit in gpualign.search(*sides, translate=side, method=method, backend="cpu")]
    assert [row[side] for row in sorted(rows, key=lambda row: row[f"{side}_index"])] == list(CONTIGS)
    assert {row[f"{side}_frame"] for row in rows} == {1, 2, 3, -1, -2, -3}
    for row in rows:
        contig, frame = CONTIGS[row[side]], row[f"{side}_frame"]
        bases = contig[row[f"{side}_start"] : row[f"{side}_end"]]
        assert in_frame(bases, np.sign(frame)) == row[f"{side}_aligned"] == PROTEIN
        assert PROTEIN in in_frame(contig, frame)
        assert (row[f"{side}_length"], row["strand"]) == (len(contig), "+-"[frame < 0])
        assert row[f"{side}_coverage"] == pytest.approx(100 * len(GENE) / len(contig))


@pytest.mark.one_arithmetic
def test_both_sides_score_as_their_best_frames(backend_name):
    queries, targets = [GENE[1:100], reverse_complement(GENE[:92])], list(CONTIGS.values())[2:4]
    hits = gpualign.search(queries, targets, translate="both", sort="score", evalue=np.inf, backend=backend_name)
    assert len(hits) == 4
    for hit in hits:
        sides = queries[hit.query_index], targets[hit.target_index]
        frames = [[in_frame(dna, frame) for frame in (1, 2, 3, -1, -2, -3)] for dna in sides]
        assert hit.score == gpualign.score_matrix(*frames, alphabet="protein", backend="cpu").max()
        assert hit.to_biopython()[0] == hit.target_aligned


def test_formats_write_minus_frames_as_blast_does(cli, write):
    protein, contig = write(f">p\n{PROTEIN}\n"), write(f">c\n{CONTIGS['contig3']}\n", "contig.fa")
    assert cli("search", protein, contig, "--translate", "target").out.split("\t")[6:10] == ["1", "80", "343", "104"]
    assert cli("search", contig, protein, "--translate", "query").out.split("\t")[6:10] == ["343", "104", "1", "80"]
    view = cli("search", protein, contig, "--translate", "target", "--format", "pair").out
    assert f"Target 343 {PROTEIN[:60]} 164\n" in view
    assert "(404 letters, frame -2)" in view
    assert ">c 104-343 frame -2\n" in cli("search", protein, contig, "--translate", "target", "--format", "fasta").out


def test_copies_in_different_frames_are_all_found_and_top_counts_records():
    genome = "".join(CONTIGS.values()) + random_sequence(RNG, 400_000, "ACGT")
    targets, options = (
        {"genome": genome, "short": GENE[:150]},
        {"translate": "target", "evalue": 1e-9, "backend": "cpu"},
    )
    hits = gpualign.search(PROTEIN, targets, per_target=0, top=1, **options)
    assert [hit.target for hit in hits] == ["genome"] * len(CONTIGS)
    assert [hit.target for hit in gpualign.search(PROTEIN, targets, top=2, **options)] == ["genome", "short"]
    assert len(gpualign.search(PROTEIN, targets, per_target=0, top=1, strand="plus", **options)) == 3


def test_chance_hits_come_as_often_as_their_evalues_say():
    rng = random.Random(3)
    queries, genome = [random_sequence(rng, 60) for _ in range(50)], random_sequence(rng, 150_000, "ACGT")
    hits = gpualign.search(queries, genome, translate="target", per_target=0, evalue=2, backend="cpu")
    assert 0.5 < len(hits) / 2 / len(queries) < 2


def test_lower_case_masks_whole_codons():
    (hit,) = gpualign.search(PROTEIN, GENE[:121] + GENE[121:].lower(), translate="target", mask="lowercase")
    assert (hit.target_start, hit.target_end) == (0, 120)


def test_the_packed_copy_and_a_checkpoint_change_nothing(cli, write, tmp_path):
    contigs = write("".join(f">{name}\n{bases}\n" for name, bases in CONTIGS.items()))
    command = ["search", f"seq:{PROTEIN}", contigs, "--translate", "target", "--per-target", 2]
    expected, saving = cli(*command).out, ["--checkpoint", tmp_path / "saved"]
    gpualign.index(contigs)
    assert cli(*command, *saving).out == cli(*command, *saving).out == expected != ""
    assert cli(*command, *saving, "--genetic-code", 4).status == 2


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--translate", "query"], "looks like protein"),
        (["--translate", "both"], "looks like protein"),
        (["--translate", "target", "--genetic-code", 7], "choose from NCBI's 1, 2"),
        (["--translate", "target", "--format", "sam"], "cannot hold a translated hit"),
        (["--translate", "target", "--preset", "blastn"], "is for DNA"),
        ([], "--translate"),
    ],
)
def test_bad_input_is_named(cli, arguments, named):
    result = cli("search", GLOBINS, f"seq:{GENE}", *arguments)
    assert result.status == 2
    assert named in result.err


def test_dna_on_the_side_that_is_not_translated_is_refused(cli):
    assert "--translate both" in cli("search", f"seq:{GENE}", f"seq:{GENE}", "--translate", "target").err
