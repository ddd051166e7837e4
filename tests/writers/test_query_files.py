"""One file for each query, A3M that HMMER reads, and tables without a header."""

import gzip
import io
import random
import shutil
import subprocess
from pathlib import Path

import pytest

import gpualign
from gpualign.cli import run
from tests.support import AMINO_ACIDS, fasta, mutated, random_sequence

PROTEIN = random_sequence(random.Random(1), 50)
STRANGER = "GP" * 10


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def texts_in(folder):
    return {path.name: path.read_text() for path in Path(folder).iterdir()}


def a3m_of(query, targets, max_pair_identity=None, **options):
    text = io.StringIO()
    gpualign.search(query, targets, **options).write(text, "a3m", max_pair_identity=max_pair_identity)
    return text.getvalue()


def test_every_id_gets_its_own_file_within_the_folder():
    ids = ["../x", "..", ".", "-", "/a", "a/b", "a:b", "a_b", "a%2Fb", "A_B", "a_b", "a_b~2", "é", "{query}"]
    ids += ["n" * 300 + "1", "n" * 300 + "2"]
    Path("q.fa").write_text("".join(f">{name} {number}\n{PROTEIN}\n" for number, name in enumerate(ids)), "utf-8")
    assert run(["search", "q.fa", f"seq:{PROTEIN}", "--format", "a3m", "-o", "out/deep/{query}"]) == 0
    files = [path for path in Path().rglob("*") if path.is_file() and path.name != "q.fa"]
    assert {path.parent for path in files} == {Path("out/deep")}
    assert len({path.name.lower() for path in files}) == len(ids)
    titles = {path.name: path.read_text("utf-8").splitlines()[0] for path in files}
    assert set(titles.values()) == {f">{name} {number}" for number, name in enumerate(ids)}
    assert [titles[name] for name in ("a_b", "a%2Fb", "A_B~2", "a_b~3")] == [">a_b 7", ">a/b 5", ">A_B 9", ">a_b 10"]


@pytest.mark.filterwarnings("ignore:SAM is made for DNA")
@pytest.mark.parametrize("format", ["a3m", "tsv", "jsonl", "blast6", "sam", "paf", "fasta", "pair"])
def test_a_file_holds_what_its_query_gives_alone(format):
    Path("q.fa").write_text(fasta([STRANGER, PROTEIN, STRANGER, PROTEIN[5:]]))
    Path("db.fa").write_text(fasta([PROTEIN, PROTEIN[:40]], "t"))
    assert run(["search", "q.fa", "db.fa", "--evalue", "1e-5", "--format", format, "-o", "command/{query}"]) == 0
    gpualign.search("q.fa", "db.fa", evalue=1e-5).write(Path("python/{query}"), format)
    written = texts_in("command")
    assert written == texts_in("python")
    assert sorted(written) == ["s0", "s1", "s2", "s3"]
    for name, text in written.items():
        alone = io.StringIO()
        gpualign.search(f"q.fa:{name}", "db.fa", evalue=1e-5).write(alone, format)
        lines = [[line for line in one.splitlines() if line[:3] != "@SQ"] for one in (text, alone.getvalue())]
        assert lines[0] == lines[1]


def test_reordered_rows_and_other_commands_are_split_too():
    gpualign.search([PROTEIN] * 2, [PROTEIN] * 2)[[2, 0, 3]].write("picked/{query}.gz", columns="target", header=False)
    assert gzip.decompress(Path("picked/query2.gz").read_bytes()) == b"target1\ntarget2\n"
    Path("q.fa").write_text(fasta(["ACGT", "ACGA", "TTTT"]))
    assert run(["distance", "q.fa", "--columns", "target,distance", "--no-header", "-o", "d/{query}"]) == 0
    assert texts_in("d") == {"s0": "s1\t1\ns2\t3\n", "s1": "s2\t4\n"}


def test_a_later_batch_replaces_no_file_of_an_earlier_one():
    Path("q.fa").write_text(f">same\n{PROTEIN}\n" * 130)
    for hits in gpualign.iter_search("q.fa", PROTEIN):
        hits.write("out/{query}", columns="query_index", header=False)
    assert sorted(map(int, texts_in("out").values())) == list(range(130))


def test_no_input_is_overwritten(capsys):
    Path("q.fa").write_text(f">q\n{PROTEIN}\n")
    assert run(["search", "q.fa", "q.fa", "--format", "fasta", "-o", "{query}.fa"]) == 2
    assert "also an input" in capsys.readouterr().err
    with pytest.raises(gpualign.InputError, match="also an input"):
        gpualign.search("q.fa", "q.fa").write("{query}.fa")
    assert Path("q.fa").read_text() == f">q\n{PROTEIN}\n"


def test_several_queries_in_one_a3m_get_a_warning():
    with pytest.warns(gpualign.GpualignWarning, match=r"-o '\{query\}\.a3m'"):
        a3m_of([PROTEIN, PROTEIN], PROTEIN)


def odd_letters_a3m():
    query = f"{PROTEIN[:10]}O{PROTEIN[10:]}W*"
    return a3m_of(query, [query, f"{PROTEIN[:30]}O*{PROTEIN[30:]}", f"{PROTEIN[:10]}UBZJ{PROTEIN[14:]}"], evalue=1e-5)


def test_a3m_has_no_o_and_no_column_for_a_final_stop():
    lines = odd_letters_a3m().splitlines()
    query = f"{PROTEIN[:10]}X{PROTEIN[10:]}W"
    assert lines[:4] == [">query", query, ">target1/1-52", query]
    assert f"{PROTEIN[:10]}-{PROTEIN[10:30]}xx{PROTEIN[30:]}-" in lines


@pytest.mark.skipif(not shutil.which("hmmbuild"), reason="HMMER is not installed")
def test_hmmbuild_reads_odd_letters():
    Path("q.a3m").write_text(odd_letters_a3m())
    subprocess.run(["hmmbuild", "--informat", "a2m", "--hand", "q.hmm", "q.a3m"], check=True, capture_output=True)
    assert "LENG  52\n" in Path("q.hmm").read_text()


def test_max_pair_identity_leaves_out_the_rows_that_are_like_better_ones():
    def identity(one, other):
        one, other = ([letter for letter in row if not letter.islower()] for row in (one, other))
        same = sum(first == second != "-" for first, second in zip(one, other, strict=True))
        return 100 * same / min(len(row) - row.count("-") for row in (one, other))

    rng = random.Random(2)
    targets = [mutated(rng, PROTEIN, rng.choice([0, 0.1, 0.4]), AMINO_ACIDS)[rng.randrange(20) :] for _ in range(40)]
    expected = []
    for row in a3m_of(PROTEIN, targets).splitlines()[1::2]:
        if all(identity(row, better) <= 90 for better in expected):
            expected.append(row)
    assert 5 < len(expected) < 30
    assert a3m_of(PROTEIN, targets, 90).splitlines()[1::2] == expected
    assert a3m_of(PROTEIN, targets, 100) == a3m_of(PROTEIN, targets)


def test_max_pair_identity_needs_a3m(capsys):
    assert run(["search", f"seq:{PROTEIN}", f"seq:{PROTEIN}", "--max-pair-identity", "90"]) == 2
    assert "--max-pair-identity is for --format a3m" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["align", "search", "distance", "significance", "rescore"])
def test_no_header(command, capsys):
    Path("q.fa").write_text(fasta([PROTEIN, PROTEIN]))
    arguments = [command, "q.fa", *(["q.fa"] if command == "search" else []), "--format", "tsv"]
    assert run(arguments) == 0
    _, *rows = capsys.readouterr().out.splitlines()
    assert run([*arguments, "--no-header"]) == 0
    assert capsys.readouterr().out.splitlines() == rows != []


def test_blasts_table_with_comments_lists_a_query_with_no_hit():
    gpualign.search([STRANGER, PROTEIN], PROTEIN, evalue=1e-5).write("out/{query}", outfmt="7 qseqid length")
    written = texts_in("out")
    assert "# 0 hits found\n" in written["query1"]
    assert "# 1 hits found\nquery2\t50\n" in written["query2"]
