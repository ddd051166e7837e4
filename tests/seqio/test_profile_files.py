"""Profiles in every format and form of input."""

import gzip
import io
import os

import numpy as np
import pytest
from Bio import SeqIO

import gpualign
from gpualign.model.alphabet import letters_of
from gpualign.seqio.profiles import open_profiles
from gpualign.seqio.source import Limits
from tests.support import REPORTED, read

ROWS = (REPORTED / "rows.aln").read_text().split()
NAMES = ["query", "m1", "m2", "m3", "m4"]
TABLE = "".join(f"{name:8}{row}\n" for name, row in zip(NAMES, ROWS, strict=True))
FASTA = "".join(f">{name}\n{row}\n" for name, row in zip(NAMES, ROWS, strict=True))
PSSM = (REPORTED / "mmseqs.pssm").read_text()
TEXTS = {
    "fasta": FASTA,
    "a3m": (REPORTED / "nul.a3m").read_text(),
    "a2m": (REPORTED / "focus.a2m").read_text(),
    "stockholm": f"# STOCKHOLM 1.0\n{TABLE}//\n",
    "clustal": f"CLUSTAL W\n\n{TABLE}",
    "phylip": f"5 70\n{TABLE}",
    "table": f"id sequence\n{TABLE}",
    "mmseqs": PSSM,
}


def profiles(given, **options):
    return [own for records, _ in open_profiles(given, **options).batches(Limits()) for own in records.profiles]


def content(given, **options):
    (profile,) = profiles(given, **options)
    return letters_of(profile.letters), (profile.nats if profile.rows is None else profile.rows).tolist()


@pytest.mark.parametrize(
    ("name", "flags"),
    [("nul.a3m", []), ("rows.aln", ["--input-format", "lines"]), ("mmseqs.pssm", []), ("focus.a2m", [])],
)
def test_the_files_of_other_tools_give_all_their_columns(cli, name, flags):
    columns = ["--columns", "target,query_length,cigar", "--top", 1, "--evalue", "inf", "--sort", "score"]
    done = cli("search", REPORTED / name, REPORTED / "db.faa", "--profile", *flags, *columns)
    assert (done.out.splitlines()[1:], done.err) == (["full\t70\t70="], "")


@pytest.mark.parametrize("kind", TEXTS)
def test_every_form_of_input_gives_the_same_profile(write, monkeypatch, kind):
    text = TEXTS[kind]
    expected = content(write(text))
    assert expected[0] == ROWS[0]
    reader, writer = os.pipe()
    os.write(writer, text.encode())
    os.close(writer)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(text.encode()))))
    forms = [
        text,
        text.encode(),
        io.StringIO(text),
        "-",
        f"/dev/fd/{reader}",
        [write(text, "listed")],
        write(text.replace("\n", "\r\n").encode("utf-8-sig"), "windows"),
        write(text.encode("utf-16"), "wide"),
    ]
    assert [content(form) for form in forms] == [expected] * len(forms)
    os.close(reader)


def test_a_word_of_letters_names_a_file(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(FASTA, "family")
    assert content("family") == content(FASTA)
    with pytest.raises(gpualign.InputError, match="no such file"):
        profiles("missing")


def test_lower_case_is_an_insertion_in_python_objects_too():
    text = TEXTS["a3m"].rstrip("\0")
    records = list(SeqIO.parse(io.StringIO(text), "fasta"))
    assert content(records) == content([str(record.seq) for record in records]) == content(text)


def test_lines_of_one_width_are_rows_unless_they_are_called_fasta():
    with pytest.warns(gpualign.GpualignWarning, match="each line is taken as a row"):
        assert content(REPORTED / "rows.aln") == content(FASTA)
    assert content(REPORTED / "rows.aln", input_format="fasta")[0] == "".join(ROWS)
    gapped = [ROWS[0], "---" + ROWS[1][3:-2] + "--"]
    assert content("\n".join(gapped), input_format="lines") == content(gapped)


@pytest.mark.parametrize(
    ("rows", "plain"),
    [
        (["mkTAYiaK", "m.TAFvaK"], ["MKTAYIAK", "M-TAFVAK"]),
        (["mkTAYiaK", "m-TAFvaK"], ["MKTAYIAK", "M-TAFVAK"]),
        (["mkTA..YiaK", "m.TAwwFvaK"], ["MKTAYIAK", "M-TAFVAK"]),
        (["mkTAYiaK", "TAwFK"], ["MKTAYIAK", "--TAF--K"]),
        (["MKTAYiaK", "MRwwTAFK"], ["MKTAYIAK", "MRTAF--K"]),
        (["-KTwwAY", "MKTAF", "MKTAF"], ["-KTAY", "MKTAF", "MKTAF"]),
    ],
)
def test_a_query_keeps_its_lower_case_letters(rows, plain):
    assert content("".join(f">row\n{row}\n" for row in rows)) == content(plain)


def test_each_entry_of_mmseqs_is_a_profile(write):
    other = f">other\n{ROWS[1][:40]}\n"
    both = write(f"{FASTA}\0#a comment\n{other}\0")
    assert [(own.name, len(own.rows)) for own in profiles(both)] == [("query", 5), ("other", 1)]
    assert read(both) == read(FASTA + other)
    as_entry = PSSM.partition("\n")[2] + "\0"
    for text in (2 * PSSM, 2 * as_entry):
        assert [own.name for own in profiles(write(text, "two.pssm"))] == ["two", "two_2"]


@pytest.mark.parametrize("damaged", [FASTA + "\0\0", FASTA.replace("\nL", "\n\0"), FASTA.replace("E\n", "\0\n")])
def test_any_other_nul_is_refused(write, damaged):
    for reader in (read, profiles):
        with pytest.raises(gpualign.InputError, match="binary"):
            reader(write(damaged))


def test_a_pssm_of_mmseqs_keeps_its_scores():
    heading, *rows = (line.split() for line in PSSM.splitlines()[1:])
    (hit,) = gpualign.search(PSSM, [ROWS[0]], profile=True, evalue=np.inf, sort="score")
    assert hit.score == sum(int(row[heading.index(row[1])]) for row in rows)


@pytest.mark.parametrize("text", [PSSM[:-9], PSSM.replace("\n7\t", "\n8\t"), PSSM + "Query profile of sequence 1\n"])
def test_a_damaged_pssm_of_mmseqs_is_refused(text):
    with pytest.raises(gpualign.InputError, match=r"line \d+: .* cut off"):
        profiles(text)


def test_a_pssm_that_is_given_as_sequences_is_told_to_take_the_flag(cli, tmp_path):
    saved = tmp_path / "saved.pssm"
    gpualign.search(ROWS, ROWS, profile=True, save_profile=saved)
    untitled = tmp_path / "untitled.pssm"
    untitled.write_text(saved.read_text().split("computed")[1])
    for path in (saved, untitled, REPORTED / "mmseqs.pssm"):
        done = cli("search", path, REPORTED / "db.faa")
        assert done.status == 2
        assert "is a PSSM" in done.err
        assert "--profile" in done.err


@pytest.mark.parametrize("is_paired", [False, True])
def test_a_chain_that_few_rows_hold_is_not_dropped_in_silence(is_paired):
    second = (ROWS[0] if is_paired else "-" * 70) + ROWS[1][:30]
    with pytest.warns(gpualign.GpualignWarning, match="leaves out 30 columns between 71 and 100"):
        assert content([ROWS[0] + "-" * 30] * 7 + [second])[0] == ROWS[0]


def test_rows_of_annotation_are_skipped(write):
    path = write(f">ss_dssp\n{'C' * 70}\n>ss_pred PSIPRED\n{'H' * 70}\n>ss_conf\n{'9' * 70}\n{FASTA}")
    assert content(path) == content(FASTA)
    with pytest.warns(gpualign.GpualignWarning, match="rows of annotation"):
        assert read(path) == read(FASTA)
    assert read(">ss_predicted\nMK\n") == [("ss_predicted", "MK")]


@pytest.mark.parametrize("reader", [read, profiles])
def test_a_name_twice_in_stockholm_is_named(reader):
    block = "a MKTAY\nb MKTAF\nc MRTAF\n"
    for text in (f"{block}b MKSAF\n", f"{block}b MKSAF\n\n{block}b MKSAF\n", "b MKTAY\nb MKSAF\n"):
        with pytest.raises(gpualign.InputError, match="the name 'b' is used twice"):
            reader(f"# STOCKHOLM 1.0\n{text}//\n")


def test_an_exact_copy_of_a_row_in_stockholm_counts_once():
    with pytest.warns(gpualign.GpualignWarning, match="'query' is there twice"):
        assert content(f"# STOCKHOLM 1.0\nquery {ROWS[0]}\n{TABLE}//\n") == content(FASTA)


def test_stockholm_is_read_as_biopython_reads_it():
    text = f"# STOCKHOLM 1.0\n#=GS m1 DE a relative\n\n{TABLE}#=GC RF {'x' * 70}\n\n{TABLE}#=GC RF {'x' * 70}\n//\n"
    assert read(text) == [(record.id, str(record.seq)) for record in SeqIO.parse(io.StringIO(text), "stockholm")]
    assert gpualign.align_many(ROWS[0], text, detail="score")[1].target_title == "m1 a relative"
