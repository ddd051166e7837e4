"""--method gapless, --sensitive, --profile, --iterations and --format a3m, as users run them."""

import random
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest

import gpualign
from gpualign.model.alphabet import AMINO_ACID_SHARES
from gpualign.searching import pipeline
from gpualign.searching.scan import database
from gpualign.seqio.source import Limits
from tests.support import GLOBINS, PROTEINS, fasta, read

HBA = f"{GLOBINS}:HBA_HUMAN"
ROWS = ["MKTAYIAKQRQISFVKSHFSRQ", "MKSAYLAKQ--ISFVKAHFTRQ", "-RTGYIGKERQLSYVRSHYSK-"]


def protein(rng, length):
    return "".join(rng.choices(list(AMINO_ACID_SHARES), AMINO_ACID_SHARES.values(), k=length))


@cache
def drifting_family():
    """Each member comes from the one before, so the last are out of the first one's reach, but not of its profile's."""
    rng = random.Random(1)
    members = [protein(rng, 120)]
    for _ in range(9):
        members.append("".join(protein(rng, 1) if rng.random() < 0.3 else letter for letter in members[-1]))
    return members, [protein(rng, rng.randint(60, 200)) for _ in range(300)]


@pytest.fixture
def family(write):
    members, strangers = drifting_family()
    return write(fasta(members[:1], "query"), "query.fa"), write(
        fasta(members, "member") + fasta(strangers), "database.fa"
    )


def rows_of(hits):
    return [(hit.target, hit.score, hit.cigar, hit.evalue) for hit in hits]


def test_gapless_keeps_the_significant_hits_with_their_alignments():
    exact, gapless = (
        gpualign.search(GLOBINS, PROTEINS, method=name, evalue=1e-4, backend="cpu") for name in ("exact", "gapless")
    )
    assert [(hit.query, hit.target, hit.cigar) for hit in gapless] == [
        (hit.query, hit.target, hit.cigar) for hit in exact
    ]
    assert len(exact) > 20


def test_a_family_of_any_size_passes_the_gapless_filter_whole():
    rng, (members, _) = random.Random(2), drifting_family()
    copies = ["".join(protein(rng, 1) if rng.random() < 0.4 else letter for letter in members[0]) for _ in range(3000)]
    assert (
        len(gpualign.search(members[0], copies, method="gapless", top=0, evalue=1e-3, detail="score", backend="cpu"))
        == 3000
    )


@pytest.mark.one_arithmetic
def test_rows_are_the_same_on_every_back_end(backend_name, monkeypatch):
    members, strangers = drifting_family()
    sides = members[0][:50], [sequence[:50] for sequence in members + strangers[:20]]
    monkeypatch.setattr("gpualign.evalues.chance_law._PROFILE_DECOYS", {64: 200})  # The emulator is slow.
    options = {"method": "gapless", "sensitive": True, "iterations": 2}
    expected = gpualign.search(*sides, backend="cpu", threads=1, **options)
    assert gpualign.search(*sides, backend=backend_name, threads=2, **options) == expected
    assert len(expected) > 2


@pytest.mark.parametrize("sensitive", [False, True])
def test_rounds_reach_further_and_let_in_no_stranger(family, sensitive):
    found = [
        set(
            gpualign.search(*family, iterations=rounds, sensitive=sensitive, evalue=1e-3, backend="cpu").column(
                "target"
            )
        )
        for rounds in (1, 2, 6)
    ]
    assert found[0] < found[1] <= found[2] == {f"member{number}" for number in range(10)}


def test_a_query_gets_the_same_rows_whatever_shares_its_batch(family, monkeypatch):
    members, strangers = drifting_family()
    queries, options = [members[0], strangers[0], members[9]], {"iterations": 3, "sensitive": True, "backend": "cpu"}
    together = gpualign.search(queries, family[1], **options)
    monkeypatch.setattr(pipeline, "_QUERIES", Limits(records=1))
    assert gpualign.search(queries, family[1], **options) == together


def test_rounds_stop_once_they_add_nothing_and_report_their_progress(family, tmp_path):
    shares, folder = [], tmp_path / "saved"
    gpualign.search(*family, iterations=50, checkpoint=folder, progress=shares.append, backend="cpu")
    assert 2 < sum(b" targets " in np.load(path)["key"].tobytes() for path in folder.glob("*.npz")) < 12
    assert sum(shares) == pytest.approx(1)
    assert max(shares) < 0.6


def test_a_biased_stretch_gathers_no_strangers(write):
    rng, (members, strangers) = random.Random(3), drifting_family()
    biased = lambda: "".join(rng.choices("QQQQPS", k=50))  # noqa: E731
    database = fasta(members, "member") + fasta([stranger + biased() for stranger in strangers[:40]] + strangers[40:])
    hits = gpualign.search(
        members[0] + biased(), write(database), iterations=8, sensitive=True, evalue=1e-3, backend="cpu"
    )
    assert sum(hit.target.startswith("member") for hit in hits) == 10
    assert len(hits) <= 12
    assert all(hit.query_start > 100 for hit in hits if not hit.target.startswith("member"))


@pytest.mark.parametrize("options", [{}, {"sensitive": True}, {"method": "gapless", "matrix": "BLOSUM80"}])
def test_a_saved_profile_gives_the_last_round_again(family, tmp_path, options):
    path = tmp_path / "family.pssm"
    last = gpualign.search(*family, iterations=3, save_profile=path, backend="cpu", **options)
    assert rows_of(gpualign.search(path, family[1], profile=True, backend="cpu", **options)) == rows_of(last)


def test_every_form_of_an_alignment_gives_the_same_profile(write):
    names = ["first", "second", "third"]
    stockholm = "".join(
        f"{name} {row[part].replace('-', '.')}\n"
        for part in (slice(9), slice(9, None))
        for name, row in zip(names, ROWS, strict=True)
    )
    forms = [
        write("".join(f">{name}\n{row}\n" for name, row in zip(names, ROWS, strict=True)), "aligned.fa"),
        write(f">first\n{ROWS[0]}\n>second\n{ROWS[1][:4]}ggg{ROWS[1][4:]}\n>third\n{ROWS[2]}w\n", "inserted.a3m"),
        write(f"# STOCKHOLM 1.0\n#=GF AU someone\n{stockholm}#=GC RF xxx\n//\n".replace("\n", "\r\n"), "blocks.sto"),
        write(
            "CLUSTAL W (1.83) multiple sequence alignment\n\n\n"
            + "".join(f"{name:16}{row}\n" for name, row in zip(names, ROWS, strict=True)),
            "rows.aln",
        ),
        ROWS,
    ]
    targets = [row.replace("-", "") for row in ROWS]
    found = [rows_of(gpualign.search(form, targets, profile=True, backend="cpu")) for form in forms]
    assert all(rows == found[0] for rows in found)
    plain = gpualign.search(ROWS[0], targets, backend="cpu")
    assert found[0][-1][1] > plain[-1].score


def test_a_profile_of_one_row_is_that_sequence():
    ((_, letters),) = read(HBA)
    assert rows_of(gpualign.search([letters], PROTEINS, profile=True)) == rows_of(gpualign.search(letters, PROTEINS))


def test_a_profile_takes_further_alignments_shuffles_and_translated_targets():
    twice = ROWS[0] + "GGGGGGGG" + ROWS[2].strip("-")
    hits = gpualign.search(ROWS, [twice], profile=True, per_target=2, shuffles=99, evalue=1e-3)
    assert [(hit.target_start, hit.p) for hit in hits] == [(0, 0.01), (30, 0.01)]
    from Bio.Data.CodonTable import standard_dna_table

    gene = "".join(standard_dna_table.back_table[letter] for letter in ROWS[0])
    (hit,) = gpualign.search(ROWS, ["CC" + gene], profile=True, translate="target", top=1)
    assert (hit.score, hit.target_frame) == (hits[0].score, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (">a\nMKTAYIAK\n>b\nMKTAYIA\n", "a has 8 columns and b has 7"),
        ("# STOCKHOLM 1.0\na MKTAYIAK\nb MKTAYIA\n//\n", "a has 8 columns and b has 7"),
        ("", "is empty"),
        ("# STOCKHOLM 1.0\n//\n", "is empty"),
        (">a\n----\n>b\n----\n", "is empty"),
        ("# STOCKHOLM 1.0\na MKTAYIAK\n", "line 2: the alignment ends without //"),
        ("# STOCKHOLM 1.0\na MKTAYIAK\n# STOCKHOLM 1.0\na MKT\n//\n", "line 3: an alignment starts before"),
        (">a\nMKTAY?AK\n", "line 2: '?' is not a sequence letter"),
        (">a\nACGTACGTACGTACGT\n>b\nACGTACGTACGTACGA\n", "looks like DNA"),
        ("HMMER3/f [3.3 | Nov 2019]\nNAME  globins4\nLENG  149\n", "HMM"),
    ],
)
def test_a_bad_alignment_is_refused(text, message, cli, write):
    done = cli("search", write(text), GLOBINS, "--profile")
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_a_pssm_that_is_cut_off_anywhere_is_refused(tmp_path, write):
    gpualign.search(ROWS, GLOBINS, profile=True, save_profile=tmp_path / "whole.pssm")
    text = (tmp_path / "whole.pssm").read_text()
    for end in range(50, len(text) - 2, 37):
        with pytest.raises(gpualign.InputError, match="cut off"):
            gpualign.search(write(text[:end], "cut.pssm"), GLOBINS, profile=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([HBA, GLOBINS, "--iterations", 0], "--iterations is 0"),
        ([HBA, GLOBINS, "--iterations", 2, "--method", "blast"], "use gapless or exact"),
        ([HBA, GLOBINS, "--sensitive", "--mode", "global"], "--sensitive needs E-values"),
        ([HBA, GLOBINS, "--method", "gapless", "--mode", "fit"], "--method gapless finds local alignments"),
        (["seq:ACGTACGTAC", "seq:ACGTACGTAC", "--sensitive"], "--sensitive is for proteins"),
        ([GLOBINS, GLOBINS, "--save-profile", "never.pssm"], "holds one profile"),
        ([HBA, GLOBINS, "--save-profile", GLOBINS], "input"),
    ],
)
def test_options_that_cannot_work_are_refused(arguments, message, cli):
    done = cli("search", *arguments)
    assert done.status == 2
    assert message in done.err


def test_a3m_has_a_column_for_each_position_and_is_a_profile_again(cli, write):
    text = cli("search", HBA, GLOBINS, "--format", "a3m").out
    (name, query), *hits = [record.splitlines() for record in text.split(">")[1:]]
    letters = dict(read(GLOBINS))
    assert (name.split()[0], query, len(hits)) == ("HBA_HUMAN", letters["HBA_HUMAN"], 7)
    for title, row in hits:
        name, start, end = title.split()[0].replace("/", "-").split("-")
        assert sum(not letter.islower() for letter in row) == len(query)
        assert row.replace("-", "").upper() == letters[name][int(start) - 1 : int(end)]
    assert len(gpualign.search(write(text, "globins.a3m"), GLOBINS, profile=True, evalue=1e-10)) == 7


@pytest.mark.skipif(not shutil.which("hmmbuild"), reason="needs HMMER")
def test_hmmer_reads_our_a3m(cli, write, tmp_path):
    path = write(cli("search", HBA, GLOBINS, "--format", "a3m").out, "globins.a3m")
    subprocess.run(
        ["hmmbuild", "--hand", "--informat", "a2m", tmp_path / "model", path], check=True, capture_output=True
    )
    assert {"LENG  141", "NSEQ  8"} <= set((tmp_path / "model").read_text().splitlines())


def stockholm(rows, name=None):
    heading = "# STOCKHOLM 1.0\n" + (f"#=GF ID {name}\n" if name else "")
    return heading + "".join(f"row{number} {row}\n" for number, row in enumerate(rows)) + "//\n"


@pytest.mark.filterwarnings("error")
def test_a_folder_of_profiles_is_not_taken_for_letters(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "families").mkdir()
    (tmp_path / "families" / "first.sto").write_text(stockholm(ROWS))
    assert [hit.query for hit in gpualign.search("families", ROWS[:1], profile=True)] == ["row0"]


def test_a_folder_without_profile_is_refused_with_what_to_give(cli, tmp_path):
    result = cli("search", tmp_path, PROTEINS)
    assert result.status == 2
    assert "is a folder: name the files in it" in result.err


@pytest.mark.parametrize("options", [[], ["--sensitive", "--iterations", 2, "--method", "gapless"]], ids=str)
@pytest.mark.parametrize("form", ["file", "folder"])
def test_many_profiles_give_the_rows_of_separate_searches_from_one_pass(
    cli, write, tmp_path, monkeypatch, form, options
):
    rng = random.Random(0)
    founders = [record.target_aligned for record in gpualign.align_many(GLOBINS, GLOBINS)[::3]]
    families = [
        ["-" + founder, *("A" + "".join(rng.choice([letter] * 5 + ["L"]) for letter in founder) for _ in range(4))]
        for founder in founders
    ]
    (tmp_path / "families").mkdir()
    files = [write(stockholm(rows, f"family{k}"), f"families/{k}.sto") for k, rows in enumerate(families)]
    write("not an alignment", "families/.hidden")
    together = write("".join(file.read_text() for file in files), "all.sto") if form == "file" else files[0].parent

    def search(query):
        return cli("search", query, PROTEINS, GLOBINS, "--profile", "--format", "jsonl", *options).out

    expected = "".join(map(search, files))
    passes, chunks = [], database.Targets.chunks
    monkeypatch.setattr(database.Targets, "chunks", lambda *given, **named: passes.append(1) or chunks(*given, **named))
    assert search(together) == expected
    assert all(f"family{k}" in expected for k in range(3))
    assert len(passes) == (2 if options else 1)


def test_alignments_with_no_name_are_numbered(cli, write):
    both = write(2 * stockholm(["-" + "MVLSPADKTNVKAAWGKVGAHAGEYGAEALERMF"] * 2), "globin.sto")
    found = cli("search", both, GLOBINS, "--profile", "--top", 1, "--columns", "query")
    assert [row["query"] for row in found.rows] == ["globin", "globin_2"]
    assert (
        "several queries" in cli("search", both, GLOBINS, "--profile", "--save-profile", both.with_suffix(".pssm")).err
    )
