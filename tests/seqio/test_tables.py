"""Matrix files, pair lists and gap costs."""

import csv
import gzip
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpualign
from gpualign.seqio.scoring_files.gap_costs import load_gap_costs
from gpualign.seqio.scoring_files.matrices import load_matrix

MATRIX = "   A  C\nA  2 -1.5\nC -3  4\n"
SEQUENCES = ">a\nAC\n>b,1\nCC\n"


def saved_forms(text):
    return [
        text.replace("\n", "\r\n"),
        text.replace("\n", "\r"),
        text.encode("utf-8-sig"),
        text.encode("utf-16"),
        "# café\n\n".encode("latin-1") + text.replace("\n", " \n\n").encode(),
        text.rstrip(),
        gzip.compress(text.encode(), mtime=0),
    ]


@pytest.mark.parametrize(
    "form", [*saved_forms(MATRIX), MATRIX.lower(), ",A,C\nA,2,-1.5\nC,-3,4\n", ";A;C\nA;2;-1,5\nC;-3;4\n"]
)
def test_matrix_forms(write, form):
    matrix = load_matrix(write(form))
    assert (matrix.row_letters, matrix.column_letters, matrix.scores.tolist()) == ("AC", "AC", [[2, -1.5], [-3, 4]])


@pytest.mark.parametrize(
    ("form", "message"),
    [
        (MATRIX[:-4], "line 3: the row 'C' has 1 scores"),
        (MATRIX[:-8], "no row for C"),
        (MATRIX.replace("4", "x4"), "line 3"),
    ],
)
def test_malformed_matrices(write, form, message):
    with pytest.raises(gpualign.InputError, match=message):
        load_matrix(write(form))


def test_a_printed_matrix_reads_back(cli, write):
    assert "BLOSUM62" in [row["name"] for row in cli("matrices").rows]
    assert (load_matrix(write(cli("matrices", "pam250").out)).scores == load_matrix("PAM250").scores).all()


@pytest.mark.parametrize(
    "form",
    [
        *saved_forms("a b,1\nb,1\ta\n"),
        'query,target\na,"b,1"\n"b,1",a\n',
        "a;b,1\nb,1;a\n",
        "query\ttarget\tscore\na\tb,1\t5\nb,1\ta\t5\n",
    ],
)
def test_pair_list_forms(write, form):
    path = write(SEQUENCES)
    found = gpualign.align_many(path, path, pairs=write(form, "list"))
    assert [(row.query, row.target) for row in found] == [("a", "b,1"), ("b,1", "a")]


PIECES = [
    b"A",
    b"C",
    b"a",
    b"b,1",
    b"2",
    b"-1",
    b" ",
    b"\t",
    b",",
    b";",
    b'"',
    b"\n",
    b"\r",
    b"#",
    b"\xe9",
    b":1-2",
    b"nan",
]


@given(st.lists(st.sampled_from(PIECES)).map(b"".join) | st.binary())
def test_any_bytes_give_a_table_or_an_error_that_names_the_file(data):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "table")).write_bytes(data)
        for read in (
            lambda: load_matrix(path).scores,
            lambda: gpualign.align_many(SEQUENCES, SEQUENCES, pairs=path),
            lambda: load_gap_costs(path),
        ):
            try:
                assert len(read())
            except gpualign.InputError as error:
                assert str(path) in str(error)


def listed(write, form):
    path = write('>a\nAC\n>b\nCC\n>#1\nAA\n>;2\nCA\n>"q\nAC\n>sp|P1|X\nCC\n')
    return [(row.query, row.target) for row in gpualign.align_many(path, path, pairs=write(form, "list"))]


@pytest.mark.parametrize(
    "form",
    [
        "target query\nb a\n",
        "#Target\tQuery\nb\ta\n",
        "# target query\nb a\n",
        "#targets queries\nb a\n",
        "target_seq,query_seq\nb,a\n",
        "score,subject_id,query_id\n5,b,a\n",
        "a,b,5\n",
        ';query;target\n0;"a";"b"\n',
        "# a b\n#b a\n; a remark\na b # another\n",
    ],
)
def test_a_heading_is_followed_and_comments_are_skipped(write, form):
    assert listed(write, form) == [("a", "b")]


def test_ids_that_look_like_comments_or_quotes_are_kept(write):
    assert listed(write, '#1 a\na #1\n;2\tb\n"q a\n"""q"\tP1\n') == [
        ("#1", "a"),
        ("a", "#1"),
        (";2", "b"),
        ('"q', "a"),
        ('"q', "sp|P1|X"),
    ]


@given(st.lists(st.permutations(["a", "#1", '"q']), min_size=1), st.sampled_from("\t,;"), st.booleans(), st.booleans())
def test_a_pair_list_in_any_spelling(rows, separator, headed, quoted):
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "list")).open("w", newline="") as stream:
            writer = csv.writer(stream, delimiter=separator, quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL)
            writer.writerows([["query", "target", "note"]] * headed + rows)
        sequences = '>a\nAC\n>#1\nAA\n>"q\nAC\n'
        found = gpualign.align_many(sequences, sequences, pairs=path)
    assert [[row.query, row.target] for row in found] == [row[:2] for row in rows]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("form", "costs"),
    [
        ("length cost\n1 10\n", (10,)),
        ("length,cost\n1,5\n2,5\n", (5, 5)),
        ("cost\tlength\n7\t1\n9\t2\n", (7, 9)),
        ("cost\n1,5\n2,5\n", (1.5, 2.5)),
        ("1;10,5\n2;12\n", (10.5, 12)),
        ("1\t10,5\n2\t12\n", (10.5, 12)),
        ('"1","10,5"\n"2","12"\n', (10.5, 12)),
        ("5,7,8\n", (5, 7, 8)),
        ("10,5 12 13,5\n", (10.5, 12, 13.5)),
        ("cost_by_length\n1\n2\n", (1, 2)),
        ("5 7 8 # by length\n", (5, 7, 8)),
        ("10,\n12,\n", (10, 12)),
        ("1\n2\n3\n", (1, 2, 3)),
    ],
)
def test_gap_cost_forms(write, form, costs):
    assert load_gap_costs(write(form)) == costs


def test_a_comma_that_may_be_a_decimal_point_is_named(write):
    with pytest.warns(gpualign.GpualignWarning, match="1,5 was read as a length and its cost, not as 1.5"):
        assert load_gap_costs(write("1,5\n2,5\n3,5\n")) == (5, 5, 5)
    with pytest.warns(gpualign.GpualignWarning, match="10,5 was read as one cost"):
        assert load_gap_costs(write("10,5\n12\n")) == (10.5, 12)


@pytest.mark.parametrize(
    "form", ["length,cost\n1,\n2,\n", "1\t\n2\t\n", "length cost\n1\n2\n", "length\n1\n2\n", "1;\n", "1,5\n2,\n"]
)
def test_lengths_never_become_costs(write, form):
    with pytest.raises(gpualign.InputError, match=r"line \d: a cost is missing"):
        load_gap_costs(write(form))


@given(st.lists(st.integers(0, 400), min_size=1), st.sampled_from("\t,; "), st.sampled_from(".,"), st.booleans())
def test_gap_costs_in_any_spelling(quarters, separator, point, quoted):
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "costs")).open("w", newline="") as stream:
            writer = csv.writer(stream, delimiter=separator, quoting=csv.QUOTE_ALL if quoted else csv.QUOTE_MINIMAL)
            writer.writerow(["Length", "Cost"])
            writer.writerows((k, f"{count / 4:g}".replace(".", point)) for k, count in enumerate(quarters, 1))
        assert load_gap_costs(path) == tuple(count / 4 for count in quarters)


@given(st.integers(1, 5), st.sampled_from([" ", "\t", ",", ";"]), st.sampled_from(["\n", "\r\n"]), st.data())
def test_a_matrix_in_any_spelling(size, separator, ending, data):
    letters, row = "ARND*"[:size], st.lists(st.integers(-99, 99), min_size=size, max_size=size)
    scores = data.draw(st.lists(row, min_size=size, max_size=size))
    lines = [["", *letters], *([letter, *map(str, own)] for letter, own in zip(letters, scores, strict=True))]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "matrix")).write_bytes(ending.join(map(separator.join, lines)).encode())
        assert load_matrix(path).scores.tolist() == scores


def test_one_row_that_may_be_a_length_and_its_cost_is_named(write):
    with pytest.warns(gpualign.GpualignWarning, match="read as two costs"):
        assert load_gap_costs(write("1\t10\n")) == (1, 10)


@pytest.mark.parametrize("first", ["NA", "inf", "\u221210"])
def test_a_bad_first_cost_is_no_heading(write, first):
    with pytest.raises(gpualign.InputError, match=r"not a number|finite"):
        load_gap_costs(write(f"{first}\n12\n"))
