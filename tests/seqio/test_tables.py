"""Matrix files and pair lists."""

import gzip
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpualign
from gpualign.seqio.matrices import load_matrix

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
        for read in (lambda: load_matrix(path).scores, lambda: gpualign.align_many(SEQUENCES, SEQUENCES, pairs=path)):
            try:
                assert len(read())
            except gpualign.InputError as error:
                assert str(path) in str(error)
