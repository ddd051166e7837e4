"""Every form of a library gives the same domains, and a bad input gets a clear error."""

import gzip
import io
import lzma
import sys

import pyhmmer
import pytest
from pyhmmer import easel, plan7

import gpualign
from tests.support import ROOT


@pytest.fixture(scope="module")
def proteins(family_data):
    return gpualign.Database([family_data.letters["two"]])


def binary(hmms):
    stream = io.BytesIO()
    for hmm in hmms:
        hmm.write(stream, binary=True)
    return stream.getvalue()


def test_every_form_gives_the_same_domains(family_data, proteins, write, tmp_path):
    text, hmms = family_data.library.read_bytes(), family_data.hmms
    (tmp_path / "folder").mkdir()
    pyhmmer.hmmpress(hmms, tmp_path / "pressed.hmm")
    pyhmmer.hmmpress(hmms, write(text, "folder/both.hmm"))
    parts = [write(part + b"//\n", f"part{number}") for number, part in enumerate(text.split(b"//\n")[:-1])]
    forms = [
        *(write(gzip.compress(text), "a.gz"), write(lzma.compress(binary(hmms), preset=0), "b.h3m.xz")),
        write(b"\xef\xbb\xbf# A note\r\n" + text.replace(b"//\n", b"//\n\n").replace(b"\n", b"\r\n").strip(), "c"),
        write(text.replace(b"//\n", b"// end\n", 1).replace(b"\n//\n", b"\n  //\n", 1), "odd_ends"),
        *(str(tmp_path / "pressed.hmm"), tmp_path / "pressed.hmm.h3m", tmp_path / "folder", parts),
        *(io.BytesIO(text), io.StringIO(text.decode()), hmms, plan7.HMMFile(family_data.library)),
    ]
    expected = gpualign.domains(family_data.library, proteins)
    assert {domain.query for domain in expected} == {"plain", "repeat"}
    for form in forms:
        assert gpualign.domains(form, proteins) == expected, form
    for name in ("repeat", "XFREPEAT", "XFREPEAT.1"):
        picked = gpualign.domains(f"{family_data.library}:{name}", proteins)
        assert picked == gpualign.domains([f"{tmp_path}/folder/both.hmm:{name}"], proteins)
        assert picked == expected[expected.column("query") == "repeat"]


def test_a_description_may_be_in_latin_1(family_data, proteins, write):
    library = write(family_data.library.read_bytes().replace(b"A family;", b"\xc5 family;"))
    assert gpualign.domains(library, proteins)[0].query_title == "plain \xc5 family; it is plain"


def test_the_library_may_come_through_a_pipe(cli, family_data, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(binary(family_data.hmms)))))
    expected = cli("domains", family_data.library, family_data.proteins).out
    assert cli("domains", "-", family_data.proteins).out == expected


def refusal(cli, *arguments):
    done = cli("domains", *arguments)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1), done.err
    return done.err


@pytest.mark.parametrize("form", ["text", "binary", "gzip", "binary gzip"])
def test_a_library_that_is_cut_off_anywhere_is_refused(cli, family_data, write, form):
    whole = binary(family_data.hmms) if "binary" in form else family_data.library.read_bytes()
    second = len(binary(family_data.hmms[:1])) if "binary" in form else whole.index(b"//\n") + 3
    whole = gzip.compress(whole, 1) if "gzip" in form else whole
    for end in (
        len(whole) // 7,
        len(whole) // 2,
        len(whole) - 2,
        *(() if "gzip" in form else (second + 2, second + 30)),
    ):
        message = refusal(cli, write(whole[:end], "cut.hmm"), family_data.proteins)
        assert "cut.hmm" in message
        assert "cut off" in message or "truncated" in message


def test_a_model_of_dna_is_refused_wherever_it_stands(cli, family_data, write):
    dna = easel.Alphabet.dna()
    sequence = easel.TextSequence(name="box", sequence="TATAATGCGCGATTACA").digitize(dna)
    model, _, _ = plan7.Builder(dna).build(sequence, plan7.Background(dna))
    model.write(text := io.BytesIO())
    lines = family_data.library.read_text().count("\n")
    for contents, place in (
        (text.getvalue(), "line 1: box"),
        (family_data.library.read_bytes() + text.getvalue(), f"line {lines + 1}: box"),
        (binary([*family_data.hmms, model]), "model 5: this"),
    ):
        assert f"{place} is a model of DNA" in refusal(cli, write(contents, "dna.hmm"), family_data.proteins)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("\nTC ", "\nXX ", "line 1: plain has no trusted cut-off (a TC line)"),
        ("\nSTATS ", "\nXX ", "plain has no STATS lines"),
        ("\nLENG  70", "\nLENG  71", "line 1: the model is damaged"),
        ("\nLENG  70", "\nLENG  -7", "line 1: the model is damaged"),
        ("\nLENG  70", "\nLENG  70000", "shorter than its LENG"),
        ("MSV    ", "MSV nan ", "plain holds numbers that no model can have"),
        ("0.61958  0.77255", "nan  0.77255", "holds numbers that no model can have"),
        ("HMMER3/f", "HHsearch", "not a model of HMMER"),
    ],
)
def test_a_faulty_model_is_named(cli, family_data, write, old, new, words):
    library = write(family_data.library.read_text().replace(old, new), "faulty.hmm")
    assert words in refusal(cli, library, family_data.proteins, "--cutoffs", "trusted")


def test_inputs_of_the_wrong_kind_get_their_remedies(cli, family_data, write):
    library, proteins = family_data.library, family_data.proteins
    genome = ROOT / "examples/16S.fasta"
    assert "16S.fasta looks like DNA" in refusal(cli, library, genome)
    assert "16S.fasta looks like DNA" in refusal(cli, library, proteins, genome)
    assert "give the library first" in refusal(cli, proteins, library)
    assert "one library" in refusal(cli, library, library, proteins)
    assert "give --cutoffs gathering" in refusal(cli, "--cut_ga", library, proteins)
    assert "hmmbuild" in refusal(cli, write("# STOCKHOLM 1.0\na MKV\n//\n"), proteins)
    models = binary(family_data.hmms)
    assert "damaged" in refusal(cli, write(models[:12] + b"\x63" + models[13:]), proteins)
    assert "is empty" in refusal(cli, write(""), proteins)
    assert "no such file; check the path" in refusal(cli, "Pfam", proteins)
    assert "give" in refusal(cli, write("", "pressed.hmm.h3f"), proteins)
    assert "long has 100,001 letters" in refusal(cli, library, write(">long\n" + "M" * 100_000 + "E\n"))


def test_the_output_never_replaces_a_file_of_the_library(cli, family_data, write, tmp_path):
    (tmp_path / "folder").mkdir()
    models = binary(family_data.hmms)
    for library, file in (("pressed.hmm", "pressed.hmm.h3m"), ("folder", "folder/models")):
        path = write(models, file)
        assert "input" in refusal(cli, tmp_path / library, family_data.proteins, "-o", path)
        assert path.read_bytes() == models


def test_a_missing_extra_is_named(cli, family_data, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyhmmer", None)
    assert "hmmer extra" in refusal(cli, family_data.library, family_data.proteins)


@pytest.mark.parametrize("flags", [(), ("--profile",)])
def test_a_search_with_a_library_points_here(cli, family_data, write, flags):
    for library in (family_data.library, write(binary(family_data.hmms), "library.h3m")):
        done = cli("search", library, family_data.proteins, *flags)
        assert (done.status, "gpualign domains" in done.err) == (2, True)
