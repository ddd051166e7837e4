"""DNA is told from protein as a biologist would, and options that are probably a slip get a warning."""

import random
import warnings

import pytest

import gpualign
from tests.support import GLOBINS, PROTEINS, REPORTED, random_sequence

GENE = random_sequence(random.Random(0), 300, "ACGT")
HBA = f"{GLOBINS}:HBA_HUMAN"


def reading_of(query, target):
    """The alphabet, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        view = str(gpualign.align(query, target))
    return "protein" if "BLOSUM62" in view else "dna", [str(warning.message) for warning in caught]


def test_a_degenerate_primer_is_found_on_the_minus_strand(cli):
    result = cli("search", REPORTED / "primer806R.fa", REPORTED / "amplicon.fa")
    assert (result.out.split("\t")[8:10], result.err) == (["189", "170"], "")


def test_a_degenerate_primer_scores_as_in_needle(cli):
    out = cli("align", REPORTED / "primer515F.fa", REPORTED / "amplicon.fa", "--preset", "needle").out
    assert "EDNAFULL" in out
    assert "Score:   87\n" in out


def test_a_read_is_found_in_dna_that_is_masked_with_x(cli):
    row = cli("search", REPORTED / "read_rc.fa", REPORTED / "maskX.fa").out.split("\t")
    assert (row[2:4], row[8:10]) == (["100.000", "80"], ["200", "121"])


def test_masked_stretches_do_not_match_each_other():
    assert gpualign.align("X" * 40 + GENE[:20], GENE[:20] + "X" * 40).cigar == "20="


@pytest.mark.parametrize(
    ("query", "target"),
    [
        (REPORTED / "rnaX.fa", "GGGAACAAAGCTGAAGTACTTACCC"),
        ("GGWACWGGWTGAACWGTWTAYCCYCC", "TANACYTCNGGRTGNCCRAARAAYCA"),
        ("TAIACYTCIGGRTGICCRAARAAYCA", GENE),
        ("GCIGCIATIGAIGGIAC", GENE),
        ("TTYYTIGGIRRIGGIRRITTYGG", GENE),
        ("AARTTYGGNGGNGARYT", "AARTTYGGNGGNGARYT"),
        ("GAYGAYMGWGATCAYTTYGG", GENE),
        ("TATAWAWR", GENE),
        (GENE[:30], "X" * 300_000 + GENE),
        ("GATTACA", "CAT"),
    ],
    ids=lambda value: str(value)[-12:],
)
def test_clearly_dna(query, target):
    assert reading_of(query, target) == ("dna", [])


@pytest.mark.parametrize("peptide", ["DYKDDDDK", "GGGGSGGGGSGGGGS", "HHHHHH", "KVGAHAG", "GATTACA", "X" * 20 + "MKT"])
def test_a_peptide_in_iupac_letters_stays_protein_against_proteins(peptide):
    assert reading_of(peptide, HBA) == reading_of(HBA, peptide) == ("protein", [])


@pytest.mark.parametrize(
    ("query", "target", "alphabet"),
    [
        ("ACDGHK", "ACDGHK", "protein"),
        ("GGGGS" * 3, "GGGGS" * 4, "protein"),
        ("GAGAGS" * 20, "GAGAGS" * 9 + "GAGAGY", "protein"),
        ("CASSYSTGGNTGYT", "CASSGTGGAYGYT", "protein"),
        ("ACGR", "ACGT", "dna"),
        ("KDVMKHRD", GENE, "dna"),
        ("NNKNNKNNKNNKNNK", GENE, "dna"),
        ("GGACTACHVGGGTWTCTAAT", HBA, "protein"),
    ],
    ids=lambda value: value[-12:],
)
def test_an_unclear_reading_is_named(query, target, alphabet):
    taken, (message,) = reading_of(query, target)
    assert taken == alphabet
    assert f"scored as {alphabet}" in message.lower()
    assert "--alphabet" in message


def test_masked_dna_against_protein_is_refused():
    with pytest.raises(gpualign.InputError, match="looks like DNA"):
        gpualign.search(REPORTED / "maskX.fa", PROTEINS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("align --match 1 --mismatch 4", "give --mismatch -4"),
        ("align --match -1 --mismatch -1", "no higher than --mismatch"),
        ("align --match 0 --mismatch -4", "every local alignment is empty"),
        ("align --gap-open 1 --gap-extend 11", "may be swapped"),
        ("align --matrix BLOSUM62", "look like DNA"),
        ("align --preset blastp", "look like DNA"),
        ("align --matrix EDNAFULL --alphabet protein", "is a matrix for dna"),
        ("significance --tail-alignments 5", "no effect without --tail"),
        ("significance --shuffles 10 --stop-after 20", "has no effect"),
        ("dotplot --gap 3", "no effect without --path"),
    ],
)
def test_a_likely_mistake_gets_one_warning(cli, arguments, message):
    command, *options = arguments.split()
    result = cli(command, f"seq:{GENE[:60]}", f"seq:{GENE[:60]}", *options)
    assert (result.status, result.err.count("\n"), message in result.err) == (0, 1, True)


@pytest.mark.parametrize("options", ["--preset lcs", "--match 0 --mismatch -4 --mode global", "--preset water"])
def test_usual_scorings_get_no_warning(cli, options):
    assert cli("align", f"seq:{GENE}", f"seq:{GENE}", *options.split()).err == ""


def test_the_identity_that_needle_reports(cli):
    pair = REPORTED / "needle_a.fa", REPORTED / "needle_b.fa"
    assert "identity 8/70 (11.4%)" in cli("align", *pair, "--preset", "needle").out
    assert cli("align", *pair, "--preset", "needle", "--columns", "identity,full_length,full_identity").rows == [
        {"identity": "100", "full_length": "70", "full_identity": "11.4286"}
    ]
    whole = gpualign.align(*pair, mode="global")
    assert (whole.full_length, whole.full_identity) == (whole.length, whole.identity)
