"""--outfmt, against BLAST+ and Biopython."""

import io
import json
import random
import subprocess

import pytest
from Bio import SearchIO
from Bio.Seq import Seq

import gpualign
from gpualign.writers.blast.cells import COLUMNS, spelled_bits, spelled_evalue
from tests.support import GLOBINS, needs_blast, random_sequence

EVERY_COLUMN = " ".join(COLUMNS)
RNG = random.Random(25)
PROTEIN = random_sequence(RNG, 90)
GENE = "".join(RNG.choices(["GCT", "TGG", "AAA", "CAT", "GAC", "TTC", "ATG", "CCG", "AGT", "TAC", "GGA", "CTG"], k=100))


def run(*arguments):
    return subprocess.run([*map(str, arguments)], capture_output=True, text=True, check=True).stdout


def reverse(letters):
    return str(Seq(letters).reverse_complement())


def rows_by_place(text):
    rows = [dict(zip(COLUMNS, line.split("\t"), strict=True)) for line in text.splitlines()]
    return {tuple(row[name] for name in ("qseqid", "saccver", "qstart", "sstart")): row for row in rows}


def assert_same_as_blast(ours, theirs, least):
    ours = rows_by_place(ours)
    theirs = rows_by_place(theirs)
    assert len(theirs) >= least
    for place, row in theirs.items():
        assert ours[place] | {"evalue": ""} == row | {"evalue": ""}


SPACER = random_sequence(RNG, 201, "ACGT")
VARIANT = GENE[:60] + "CTTTTC" + GENE[60:150] + "AC" + GENE[152:]  # The gap has only one best place.
PROTEINS = {
    "sp|P69905.2|HBA_HUMAN alpha, one": PROTEIN[:30] + "WW" + PROTEIN[30:60] + "I" + PROTEIN[61:],
    "plain": PROTEIN[10:70],
    "coded": str(Seq(GENE).translate()),
}
GENES = {
    "plus a gene": "CC" + VARIANT,
    "minus": reverse(VARIANT) + "G",
    "halves": GENE[:120] + SPACER + reverse(GENE[180:]),
    "twice": GENE[:150] + SPACER + GENE[60:150],
}


def as_fasta(records):
    return "".join(f">{title}\n{letters}\n" for title, letters in records.items())


@needs_blast
@pytest.mark.parametrize(
    ("program", "queries", "subjects", "options"),
    [
        ("blastp", {"sp|Q1.1|Q one": PROTEIN}, PROTEINS, []),
        ("blastn", {"gene": GENE, "repeat": GENES["twice"]}, {"gene": GENE, "minus": GENES["minus"]}, []),
        ("blastn", {"gene": GENE}, GENES, []),
        ("blastx", {name: GENES[name] for name in ("plus a gene", "minus")}, PROTEINS, ["--translate", "query"]),
        ("tblastn", {"coded": PROTEINS["coded"]}, GENES, ["--translate", "target"]),
    ],
)
def test_each_column_equals_blasts(cli, write, program, queries, subjects, options):
    query = write(as_fasta(queries), "q.fa")
    database = write(as_fasta(subjects), "db.fa")
    run("makeblastdb", "-in", database, "-dbtype", "prot" if subjects is PROTEINS else "nucl")
    plain = ["-task", "blastn", "-dust", "no"] if program == "blastn" else ["-comp_based_stats", 0, "-seg", "no"]
    theirs = run(program, "-query", query, "-db", database, "-evalue", 1e-12, *plain, "-outfmt", f"6 {EVERY_COLUMN}")
    ours = cli(
        "search", query, database, *options, "--per-target", 0, "--evalue", 1e-9, "--outfmt", f"6 {EVERY_COLUMN}"
    )
    assert_same_as_blast(ours.out, theirs, least=2)


@needs_blast
def test_parsed_ids_equal_blasts(cli, write, tmp_path):
    titles = [
        *("sp|P69905.2|HBA_HUMAN alpha", "NP_000510.2 a b", "local.3", "gnl|mine|tag t", "pdb|1ABC|A chain"),
        *("gi|5|ref|NP_1.1| one\x01gi|6|gb|AAA12345.2| two\x01gi|7|pir||S123 three", "pat|US|123|4 p", "prf||123A r"),
    ]
    query = write(f">q\n{PROTEIN}\n", "q.fa")
    fasta = write(as_fasta(dict.fromkeys(titles, PROTEIN)))
    database = tmp_path / "parsed"
    run("makeblastdb", "-in", fasta, "-dbtype", "prot", "-parse_seqids", "-blastdb_version", 4, "-out", database)
    theirs = run("blastp", "-query", query, "-db", database, "-comp_based_stats", 0, "-outfmt", f"6 {EVERY_COLUMN}")
    assert_same_as_blast(cli("search", query, database, "--outfmt", f"6 {EVERY_COLUMN}").out, theirs, len(titles))
    gpualign.index(database)
    assert_same_as_blast(cli("search", query, database, "--outfmt", f"6 {EVERY_COLUMN}").out, theirs, len(titles))
    assert "NP_000510.2 a b" in gpualign.search(query, database).column("target_title")


@pytest.mark.parametrize("number", [6, 7])
@pytest.mark.parametrize("translated", [False, True])
def test_biopython_reads_it(cli, write, number, translated):
    names = [name for name in COLUMNS if name != "qcovus"]
    letters = reverse(GENE) if translated else PROTEINS["coded"]
    query = write(as_fasta({"first": "CCCCCC", "coded x": letters, "last": "CCCCCC"}), "q.fa")
    options = ["--evalue", 1e-6, *(["--translate", "query"] if translated else [])]
    out = cli("search", query, write(as_fasta(PROTEINS)), *options, "--outfmt", f"{number} {' '.join(names)}").out
    settings = {"comments": True} if number == 7 else {"fields": names}
    results = {result.id: result for result in SearchIO.parse(io.StringIO(out), "blast-tab", **settings)}
    assert list(results) == (["first", "coded", "last"] if number == 7 else ["coded"])
    assert [len(result) for result in results.values()] == ([0, 1, 0] if number == 7 else [1])
    hsp = results["coded"]["coded"][0]
    assert (hsp.ident_num, hsp.btop, hsp.query_frame) == (100, "100", -1 if translated else 1)


def test_columns_and_delimiters(cli):
    def line(outfmt):
        return cli("align", "seq:GATTACAGATTACA", "seq:GATTACAGATCACA", "--outfmt", outfmt).out

    assert line("10 qlen btop sstrand bitscore") == "14,10TC3,plus,22.0\n"
    assert line("6 delim=@ slen qlen slen score -qlen") == "14@23\n"
    assert line("6") == line("6 std") == line("10").replace(",", "\t")
    assert line("6 qlen std").split("\t")[3:11] == ["92.857", "14", "1", "0", "1", "14", "1", "14"]
    assert cli("align", "seq:AAAA", "seq:CCCC", "--outfmt", "6").out == ""


def test_python_writes_the_same(cli):
    outfmt = "7 std qcovs"
    hits = gpualign.search(GLOBINS, GLOBINS, top=2)
    texts = [io.StringIO(), io.StringIO()]
    hits.write(texts[0], outfmt=outfmt)
    hits[[2, 0, 3]].write(texts[1], outfmt=outfmt)
    assert texts[0].getvalue() == cli("search", GLOBINS, GLOBINS, "--top", 2, "--outfmt", outfmt).out
    assert [len(result) for result in SearchIO.parse(io.StringIO(texts[1].getvalue()), "blast-tab", comments=True)] == [
        1,
        2,
    ]


def test_a_scoring_that_blast_lacks_gets_our_bits(cli):
    search = ["search", f"{GLOBINS}:HBA_HUMAN", GLOBINS, "--gap-open", 17, "--top", 1]
    result = cli(*search, "--outfmt", "6 bitscore")
    assert int(result.out) == int(float(cli(*search, "--columns", "bits").rows[0]["bits"]))
    assert result.err.count("own bits") == 1


def test_numbers_are_spelled_as_in_blast():
    evalues = [1e-181, 2.034e-55, 0.00123, 0.456, 3.21, 12.6]
    assert list(map(spelled_evalue, evalues)) == ["0.0", "2.03e-55", "0.001", "0.46", "3.2", "13"]
    assert list(map(spelled_bits, [91.46, 154.8, 123456])) == ["91.5", "154", "1.235e+05"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--outfmt", "6 std staxids"], "staxids needs a taxonomy"),
        (["--outfmt", "6 qseqid query"], "no column 'query'"),
        (["--outfmt", "6 qlen delim=,"], "right after"),
        (["--outfmt", "5"], "6, 7 or 10"),
        (["--outfmt", "6", "--format", "tsv"], "drop --format"),
        (["--outfmt", "6", "--columns", "score"], "drop --columns"),
        (["--outfmt", "6", "--shuffles", "10"], "--outfmt has no room for the columns of --shuffles"),
        (["-out", "hits.tsv"], "give -o or --output"),
        (["-outfmt=6"], "give --outfmt"),
        (["-num_threads", "2"], "give --threads"),
        (["-html"], "none like it"),
    ],
)
def test_refusals(cli, options, message):
    result = cli("search", GLOBINS, GLOBINS, *options)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize("command", ["align", "significance", "distance", "rescore", "dotplot", "index"])
def test_no_command_writes_to_ut(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    result = cli(command, GLOBINS, "-out", GLOBINS)
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
    assert "--output" in result.err


def test_a_name_may_still_touch_its_flag(cli, tmp_path):
    assert cli("align", "seq:ACGT", "seq:ACGT", f"-o{tmp_path}/out").status == 0
    assert (tmp_path / "out").exists()


def test_a_subnormal_number_is_written_as_zero():
    hits = gpualign.search(f"{GLOBINS}:HBA_HUMAN", GLOBINS, top=1)
    hits._batches[0].known["evalue"] = [8.24e-316]

    def written(*layout):
        text = io.StringIO()
        hits.write(text, *layout)
        return text.getvalue()

    assert written("blast6").split("\t")[10] == "0"
    assert written("tsv", "evalue") == "evalue\n0\n"
    assert json.loads(written("jsonl", "evalue")) == {"evalue": 0}
    assert "E = 0\n" in written("pair")
