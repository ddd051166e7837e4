"""Tables, lines and the formats that Biopython parses give their records. Other formats are refused by name."""

import csv
import io
import sys
import textwrap

import pytest
from Bio import SeqIO
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from hypothesis import given, settings
from hypothesis import strategies as st

import gpualign
from tests.support import AMINO_ACIDS, REPORTED, read

HUMAN, MOUSE = "MKTAYIAKQRQISFVKSHFSRQLEERLGLI", "MKTAYLAKQRQLSFVKSHFTRQLEDRLGLI"
RECORDS = [("human", HUMAN), ("mouse", MOUSE)]
UNIPROT = (
    "ID   HBA_HUMAN               Reviewed;          30 AA.\nAC   P69905; P01922;\nDE   RecName: Full=Alpha;\n"
    "FT   an older layout of features\nSQ   SEQUENCE   30 AA;  3500 MW;  15E13666573BBBAE CRC64;\n"
    f"     {HUMAN[:10]} {HUMAN[10:20]} {HUMAN[20:]}\n//\n"
)


def filled(template):
    return template.format(h=HUMAN, m=MOUSE, h1=HUMAN[:20], h2=HUMAN[20:], m1=MOUSE[:20], m2=MOUSE[20:])


def written_by_biopython(kind, molecule="protein"):
    records = [SeqRecord(Seq(text), name, name, "", annotations={"molecule_type": molecule}) for name, text in RECORDS]
    SeqIO.write(records, text := io.StringIO(), kind)
    return text.getvalue()


FORMS = {
    "no heading": "human\t{h}\nmouse\t{m}\n",
    "sequences first": "{h},human\n{m},mouse\n",
    "semicolons": "sep=;\nName;Mass;Protein\nhuman;1,5;{h}\nmouse;2,25;{m}\n",
    "a title and empty rows": "Table S1,,\n,,\nid,seq,note\nhuman,{h},\n,,\nmouse,{m},new\n",
    "a title of two cells": "Project:,Globins\nDate:,2024-01-01\nName,Sequence\nhuman,{h}\nmouse,{m}\n",
    "joined files": "name,sequence\nhuman,{h}\nname,sequence\nmouse,{m}\n",
    "Markdown": "| name | sequence |\n|---|:--|\n| human | {h} |\n| mouse | {m} |\n",
    "a long heading": "id,TranslatedOpenReadingFrame\nhuman,{h}\nmouse,{m}\n",
    "from R": '"","name","sequence"\n"1","human","{h}"\n"2","mouse","{m}"\n',
    "R's row names": '"name" "sequence"\n"1" "human" "{h}"\n"2" "mouse" "{m}"\n',
    "from pandas": ",gene,aa\n0,human,{h}\n1,mouse,{m}\n",
    "from UniProt": "Entry\tOrganism\tLength\tSequence\nhuman\tHomo sapiens, a\t30\t{h}\nmouse\tMus\t30\t{m}\n",
    "a cell of two lines": 'id,note,sequence\nhuman,"one\ntwo, ""three""",{h}\nmouse,,{m}\n',
    "an unknown heading": "Tier,Folge\nhuman,{h}\nmouse,{m}\n",
    "a commented heading": "#id\tsequence\nhuman\t{h}\n# a remark\nmouse\t{m}\n",
    "blanks": "human   {h}\nmouse   {m}\n",
    "headers in a column": ">human\t{h}\n>mouse\t{m}\n",
    "interleaved PHYLIP": " 2 30\nhuman     {h1}\nmouse     {m1}\n\n{h2}\n{m2}\n",
    "sequential PHYLIP": "2 30\nhuman {h1}\n{h2}\nmouse {m1}\n{m2}\n",
    "Clustal in blocks": "CLUSTAL W(1.4)\n\nhuman  {h1} {h2} 30\nmouse  {m1} {m2} 30\n       ** *\n",
}
TEXTS = {name: filled(form) for name, form in FORMS.items()}
TEXTS |= {kind: written_by_biopython(kind) for kind in ("genbank", "stockholm", "clustal", "phylip", "nexus", "pir")}
TEXTS["embl"] = written_by_biopython("embl", "DNA")


@pytest.mark.parametrize("name", TEXTS)
def test_every_form_gives_the_records(write, name):
    path = write(TEXTS[name], "input")
    assert read(path) == read(write(TEXTS[name].replace("\n", "\r\n").encode("utf-16"), "other")) == RECORDS
    assert read(f"{path}:mouse:2-4") == [("mouse:2-4", "KTA")]


@pytest.mark.parametrize("name", ["table.tsv", "table.csv", "two.phy", "muscle.aln"])
def test_names_are_no_residues(cli, name):
    result = cli("align", REPORTED / name, REPORTED / "ref.fa", "--columns", "query,query_length")
    assert (result.out, result.err) == ("query\tquery_length\nhuman\t30\nmouse\t30\n", "")


def test_uniprot_text(write):
    assert read(write(UNIPROT * 2)) == [("P69905", HUMAN)] * 2


def test_a_strict_phylip_name_may_touch_its_letters(write):
    text = filled(" 2 30\nHomo sapie{h1}\nMus muscul{m1}\n\n{h2}\n{m2}\n")
    assert read(write(text)) == [("Homo_sapie", HUMAN), ("Mus_muscul", MOUSE)]


def test_one_sequence_a_line(cli, write):
    peptides = write((REPORTED / "peptides.txt").read_bytes(), "peptides.txt")
    command = ["align", peptides, REPORTED / "ref.fa", "--columns", "query_length"]
    for indexed_as in (None, "auto", "lines"):  # A packed copy of one reading never stands in for the other.
        if indexed_as:
            assert cli("index", peptides, "--input-format", indexed_as).status == 0
        joined = cli(*command)
        assert (joined.out.split()[1:], "--input-format lines" in joined.err) == (["44"], True)
        assert cli(*command, "--input-format", "lines").out.split()[1:] == ["15", "10", "19"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "WT,{h}\n1,{m}\n",
        "name,primer,basis\na,acgtacgtacgtacg,guess\nb,ttgaccagtaccagt,sequence\n",
        "name,peptide,Immunoprecipitations\na,{h},1\nb,{m},2\n",
        "WT,SIINFEKL\n1,SIINFEKV\n",
        "a,{h},n.d.\nb,{m},3\n",
        "id,{h}\nid2,{m}\n",
        f"a,{HUMAN.lower()}\nb,{MOUSE}\n",
        "F,5'-GTGYCAGCMGCCGCGGTAA-3'\nR,5'-GGACTACHVGGGTWTCTAAT-3'\n",
        '"","s1","s2"\n"{h}",10,20\n"{m}",3,4\n',
    ],
)
def test_a_first_row_is_kept_if_it_is_a_record(write, text):
    assert [bool(letters) for _, letters in read(write(filled(text)))] == [True, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,GCUGAKLMP\nb,{m}\n", "'GCUGAKLMP' was taken for the heading"),
        ("dose\tsequence\n5\t{h}\n>10\t{m}\n2\t{h}\n", "text above the first header"),
    ],
)
def test_a_row_is_never_dropped_in_silence(write, text, message):
    with pytest.warns(gpualign.GpualignWarning, match=message):
        read(write(filled(text)))


def test_a_column_with_a_heading(write):
    assert read(write(filled("Peptide\n{h}\n{m}\n"))) == [("line2", HUMAN), ("line3", MOUSE)]
    primers = write("name,primer\n515 F,5'-GTGYCAGCMGCCGCGGTAA-3'\n")
    assert read(primers) == [("515_F", "GTGYCAGCMGCCGCGGTAA")]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        textwrap.fill(HUMAN * 5, 60),
        "\n".join(f"{at + 1:>9} " + " ".join(textwrap.wrap((HUMAN * 5)[at : at + 60], 10)) for at in (0, 60, 120)),
        " ".join(textwrap.wrap(HUMAN * 5, 10)),
        "\t".join(textwrap.wrap(HUMAN * 5, 10)),
        "".join(f"{at + 10}\n{(HUMAN * 5)[at : at + 10]}\n" for at in range(0, 150, 10)),
        "".join(f"{at + 10:>10} {at + 20:>10} {at + 30:>10}\n{HUMAN}\n" for at in range(0, 150, 30)),
        "ORIGIN      \n" + "".join(f"{at + 1:>9} {HUMAN.lower()}\n" for at in range(0, 150, 30)) + "//\n",
    ],
)
def test_a_bare_sequence_that_looks_like_one(write, text):
    assert read(write(text, "mine.txt")) == [("mine", HUMAN * 5)]


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ("#mega\nTITLE: x\n#human MKTAYIAKQR\n", "a MEGA file"),
        ("@HD\tVN:1.6\n", "a SAM file"),
        (b"BAM\1\0\0\0\0", "samtools fastq"),
        (b"PK\3\4\0\0xl/workbook", "save a spreadsheet as CSV"),
        (";a comment\nNAME\nACGTACGT\nACGT1\n", "IntelliGenetics"),
        ("##gff-version 3\nchr\tx\tgene\t1\t9\t.\t+\t.\tID=a\n", "GFF file with no ##FASTA"),
        ("MetLysThrAlaTyr\n", "three-letter codes"),
        ("These are my notes on the project\n", "line 1: 'These are my notes"),
        ("BRCA1\nTP53\n", "neither a sequence"),
        ("chr1\t100\t200\nchr2\t5\t9\n", "no column of sequences"),
        ("name,forward,reverse\na,ACGTACGTACGTACGT,TTGACCAGTACCAGTA\n", "'forward' and 'reverse' could each"),
        (filled("name,sequence\nhuman,{h}\nMus, musculus,{m}\n"), "line 3: this row has 3 cells"),
        (filled("name,sequence\nhuman,{h}\nmouse,MK?T\n"), "line 3: '?' is not a sequence letter"),
        (filled("human {h1}\nmouse {m1}\n\nhuman {h2}\nmouse {m2}\n"), "interleaved"),
        (TEXTS["genbank"][:-20], "may be truncated"),
        (TEXTS["phylip"][:-8], "does not hold the 2 sequences of 30 letters"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_what_cannot_be_read_is_named(cli, write, contents, message):
    result = cli("align", path := write(contents, "input"), REPORTED / "ref.fa")
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert str(path) in result.err
    assert message in result.err


def test_a_blast_database_is_named(cli, write, monkeypatch, tmp_path):
    write(b"\0\0\0\5\0\0\0\1", "swissprot.pin")
    monkeypatch.chdir(tmp_path)
    assert all("blastdbcmd" in cli("search", "seq:MKTAY", name).err for name in ("swissprot", "swissprot.pin"))
    with pytest.raises(gpualign.InputError, match="blastdbcmd"):
        gpualign.search("MKTAY", "swissprot")


def test_without_biopython_the_extra_is_named(cli, write, monkeypatch):
    monkeypatch.setitem(sys.modules, "Bio", None)
    result = cli("align", write(TEXTS["genbank"]), REPORTED / "ref.fa")
    assert (result.status, "formats extra" in result.err) == (2, True)


NAME = st.tuples(st.text("acgtmouse", min_size=1, max_size=6), st.sampled_from(["", *',;"|']), st.integers(0, 99))
NAMES = st.lists(NAME.map(lambda parts: "".join(map(str, parts))), min_size=1, max_size=6, unique=True)


@given(
    NAMES,
    st.sampled_from([AMINO_ACIDS, "ACGT"]),
    st.sampled_from("\t,;"),
    st.sampled_from([None, ("name", "sequence", "length"), ("ID", "Seq", "n"), ("Gene", "Peptide", "Count")]),
    st.permutations(range(3)),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.data(),
)
@settings(max_examples=300)
def test_a_table_in_any_spelling(names, letters, separator, heading, order, quoting, ending, encoding, data):
    records = [(name, data.draw(st.text(letters, min_size=8, max_size=40))) for name in names]
    rows = [heading] * bool(heading) + [(name, text, len(text)) for name, text in records]
    writer = csv.writer(text := io.StringIO(), delimiter=separator, quoting=quoting, lineterminator=ending)
    writer.writerows([row[place] for place in order] for row in rows)
    assert read(io.BytesIO(text.getvalue().encode(encoding))) == records


@given(st.lists(st.text(AMINO_ACIDS, min_size=5), min_size=1), st.sampled_from(["\n", "\r\n", " \n\n"]))
def test_lines_in_any_spelling(sequences, ending):
    assert [text for _, text in read(io.StringIO(ending.join(sequences)), input_format="lines")] == sequences


@pytest.mark.filterwarnings("ignore::gpualign.GpualignWarning")
@given(
    st.sampled_from([*TEXTS.values(), UNIPROT, HUMAN + "\n" + MOUSE]),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 40), st.sampled_from([b'"', b"\n", b","]) | st.binary(max_size=3))
    ),
    st.sampled_from(["auto", "auto", "lines", "table", "phylip", "genbank", "fastq"]),
)
@settings(max_examples=600)
def test_damaged_bytes_give_records_or_an_input_error(text, edits, input_format):
    data = text.encode()
    for share, dropped, inserted in edits:
        data = data[: int(share * len(data))] + inserted + data[int(share * len(data)) + dropped :]
    try:
        assert read(io.BytesIO(data), input_format=input_format)
    except gpualign.InputError as error:
        assert str(error).startswith("the query")


@pytest.mark.parametrize(
    "lines", [[HUMAN * 2] * 12, [HUMAN * 3, MOUSE], [HUMAN[:10].lower(), HUMAN[10:20], HUMAN[20:]]]
)
def test_lines_that_may_be_several_sequences_are_joined_with_a_warning(write, lines):
    with pytest.warns(gpualign.GpualignWarning, match="--input-format lines"):
        assert read(write("\n".join(lines), "mine.txt")) == [("mine", "".join(lines).upper())]
