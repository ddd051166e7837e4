import io
import json
import random
import shutil
import subprocess
import sys

import pytest
from Bio import SearchIO, SeqIO
from Bio.Seq import reverse_complement

import gpualign
from tests.support import GLOBINS, PROTEINS, needs_samtools, random_sequence, relative_of

HBA = f"{GLOBINS}:HBA_HUMAN"


@pytest.fixture
def reads(write):
    rng = random.Random(0)
    references = [random_sequence(rng, 600, "ACGT") for _ in range(2)]
    references[0] = references[0][:150] + "NR" + references[0][150:]
    pieces = [relative_of(rng, references[k % 2][100 + k : 200 + k], 110, "ACGT") for k in range(12)]
    pieces = [reverse_complement(piece) if k % 3 == 0 else piece for k, piece in enumerate(pieces)] + ["N" * 9, ""]
    fastq = "".join(
        f"@r{k}\n{piece}\n+\n{random_sequence(rng, len(piece), 'ABCDE')}\n" for k, piece in enumerate(pieces)
    )
    return write(fastq, "reads.fq"), write(">one\n{}\n>empty\n>two\n{}\n".format(*references), "reference.fa")


def samtools(*arguments, stdin):
    done = subprocess.run(["samtools", *map(str, arguments)], input=stdin, capture_output=True, check=True)
    assert b"different" not in done.stderr
    return done.stdout


@needs_samtools
@pytest.mark.parametrize(
    "job", ["search", "align --all --strand both", "align --all --strand both --mode fit --gap 4.5"]
)
def test_samtools_sorts_and_confirms_sam(cli, reads, job):
    sam = cli(*job.split(), *reads, "--format", "sam").out
    bam = samtools("sort", "-", stdin=sam.encode())
    confirmed = [line.split("\t") for line in samtools("calmd", "-", reads[1], stdin=bam).decode().splitlines()]
    assert sum(field.startswith("MD:Z") for line in confirmed for field in line) >= 12
    primary = [line.split("\t") for line in samtools("view", "-F", "260", stdin=sam.encode()).decode().splitlines()]
    assert [(line[1], line[2]) for line in primary[:12]] == [
        ("0" if k % 3 else "16", ("one", "two")[k % 2]) for k in range(12)
    ]
    original = samtools("fastq", "-", stdin=sam.encode()).decode()
    assert original.startswith(reads[0].read_text().partition("@r13")[0])


def test_sam_for_a_list_of_pairs_names_its_regions(cli, reads, write):
    sam = cli("align", *reads, "--pairs", write("r1 two:51-300\n", "list"), "--format", "sam").out
    assert "@SQ\tSN:two:51-300\tLN:250\n@PG" in sam


def test_paf(cli):
    out = cli("align", "seq:CCGATTACAGATTACA", "seq:GGGGTGTAATCTGTAATCAAA", "--strand", "both", "--format", "paf").out
    assert out == "query 16 2 16 - target 21 4 18 14 14 255 NM:i:0 AS:i:28 cg:Z:14=\n".replace(" ", "\t")


def test_aligned_fasta(cli):
    alignment = gpualign.align(HBA, f"{GLOBINS}:HBB_HUMAN")
    out = cli("align", HBA, f"{GLOBINS}:HBB_HUMAN", "--format", "fasta").out
    records = [(record.description, record.seq) for record in SeqIO.parse(io.StringIO(out), "fasta")]
    assert records == [("HBA_HUMAN 2-140", alignment.query_aligned), ("HBB_HUMAN 3-145", alignment.target_aligned)]


@pytest.mark.parametrize("command", ["search", "align"])
def test_biopython_reads_blast6(cli, command):
    (result,) = SearchIO.parse(io.StringIO(cli(command, HBA, PROTEINS, "--format", "blast6").out), "blast-tab")
    (hsp,) = result["HBB_HUMAN"]
    assert (hsp.query_start, hsp.query_end, hsp.hit_start, hsp.hit_end) == (1, 140, 3, 146)
    assert hsp.evalue < 1e-20
    assert 90 < hsp.bitscore < 150


@pytest.mark.parametrize("name", ['"a', "@a", "*", "=", "a\\b", "é$", "", "a\x0bb", "x" * 300])
def test_odd_ids_break_no_format(cli, write, name):
    path = write(f">{name}\nACGTTGCAAC\n")
    for format_name, fields in (("blast6", 12), ("paf", 15), ("sam", 13)):
        line = cli("align", path, path, "--format", format_name).out.splitlines()[-1]
        assert len(line.split("\t")) == len(line.split()) == fields
    assert json.loads(cli("align", path, path, "--format", "jsonl").out)["query"] == (name.split() or ["unnamed"])[0]
    if shutil.which("samtools"):
        assert samtools("view", "-cF4", stdin=cli("align", path, path, "--format", "sam").out.encode()) == b"1\n"


def test_an_output_never_overwrites_an_input(cli, write):
    path = write(">a\nMK\n")
    (link := path.with_name("link")).symlink_to(path)
    assert cli("align", f"{path}:a", "seq:MK", "-o", link).status == 2
    assert path.read_text() == ">a\nMK\n"


def test_a_failed_run_keeps_the_old_output(cli, write, tmp_path):
    output = write("old", "out")
    assert cli("align", GLOBINS, PROTEINS, "-o", output).status == 2
    assert (output.read_text(), list(tmp_path.iterdir())) == ("old", [output])


def test_a_full_disk_is_an_error_and_no_short_file(tmp_path):
    limited = "import resource as r, gpualign.cli as c; r.setrlimit(r.RLIMIT_FSIZE, (999, 999)); c.main()"
    command = [sys.executable, "-B", "-c", limited, "align", GLOBINS, GLOBINS, "-o", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "was not completed" in done.stderr


@pytest.mark.parametrize("strand", ["plus", "minus"])
def test_biopython_shows_the_same_alignment(strand):
    query = "CCGATTACAGTTTTTATTACAGGCATCGATCGGATCGA"
    query = query if strand == "plus" else reverse_complement(query)
    ours = gpualign.align(query, "TTTGATTACAGATTACAGGCATCGAAAAATCGGATCGATTT", strand=strand, gap=1)
    theirs = ours.to_biopython()
    assert {"I", "D"} < set(ours.cigar)
    assert (theirs[0], theirs[1], theirs.score) == (ours.target_aligned, ours.query_aligned, ours.score)


def test_tables_show_in_a_notebook_and_convert_to_pandas():
    found = gpualign.align_many({"<b>": "MKT", "c": "WWW"}, "MKTA")
    assert "<td>&lt;b&gt;</td>" in found._repr_html_()
    assert "&lt;b&gt;" in found[0]._repr_html_()
    frame = found.to_pandas()
    assert (frame["score"].tolist(), frame["identity"].isna().tolist()) == ([15, 0], [False, True])


@pytest.mark.parametrize("pair", [("CACC", "AAC"), ("CCAC", "CAA"), ("AAC", "CACC")])
def test_an_overlap_that_starts_or_ends_with_a_gap_rescores_to_its_score(cli, write, pair):
    scoring = ["--mode", "overlap", "--match", 2, "--mismatch", -10, "--gap", 1]
    rows = cli("align", *(f"seq:{text}" for text in pair), *scoring, "--format", "fasta").out
    assert cli("rescore", write(rows), *scoring, "--columns", "score,optimum").rows == [{"score": "3", "optimum": "3"}]


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize(("strand", "flag"), [(str, 2048), (reverse_complement, 2064)])
def test_the_second_part_of_a_chimeric_read_is_supplementary(order, strand, flag):
    rng = random.Random(0)
    first, second, scrap = (random_sequence(rng, length, "ACGT") for length in (200, 120, 22))
    targets = {"first": first, "second": second, "copy": first[20:], "other_copy": second[10:], "scrap": scrap}
    hits = gpualign.search(first + strand(second) + scrap, targets)
    hits[order].write(text := io.StringIO(), "sam", header=False)
    flags = {fields[2]: int(fields[1]) for fields in map(str.split, text.getvalue().splitlines())}
    assert flags == {"first": 0, "second": flag, "copy": 256, "other_copy": flag - 2048 + 256, "scrap": 256}


def test_further_optima_are_secondary(cli):
    lines = cli("align", "seq:AAAA", "seq:AA", "--optimal", "all", "--format", "sam").out.splitlines()
    assert [line.split("\t")[1] for line in lines if line[0] != "@"] == ["0", "256", "256"]
