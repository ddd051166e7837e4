"""Other libraries' objects give what their owner expects."""

import gzip

import pandas as pd
import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

import gpualign
from tests.support import read

RECORDS = [("human", "HEAGAWGHEE"), ("mouse", "PAWHEAE")]
FRAME = pd.DataFrame({"name": ["human", "mouse"], "count": [3, 4], "sequence": ["HEAGAWGHEE", "PAWHEAE"]})


def test_biotite():
    sequence, fasta = pytest.importorskip("biotite.sequence"), pytest.importorskip("biotite.sequence.io.fasta")
    protein = sequence.ProteinSequence("HEAGAWGHEE")
    assert gpualign.score_matrix(protein, "PAWHEAE").tolist() == [[17]]
    annotated = sequence.AnnotatedSequence(sequence.Annotation(), sequence.NucleotideSequence("ACGT"))
    assert read([protein, annotated]) == [("query1", "HEAGAWGHEE"), ("query2", "ACGT")]
    (file := fasta.FastaFile()).update(RECORDS)
    assert read(file) == read(fasta.get_sequences(file, sequence.ProteinSequence)) == RECORDS


def test_scikit_bio():
    skbio = pytest.importorskip("skbio")
    proteins = [skbio.Protein(letters, metadata={"id": name}) for name, letters in RECORDS]
    assert gpualign.score_matrix(proteins[0], "PAWHEAE").tolist() == [[17]]
    assert read(proteins) == RECORDS
    assert read(skbio.TabularMSA([skbio.DNA("ACGT"), skbio.DNA("ACGA")])) == [("query1", "ACGT"), ("query2", "ACGA")]


@pytest.mark.parametrize(
    "given",
    [
        FRAME,
        FRAME.set_index("name"),
        FRAME.set_index("name")["sequence"],
        FRAME.rename(columns={"sequence": "peptide"}),
        pd.DataFrame(RECORDS),
        FRAME.to_dict("records"),
        list(FRAME.itertuples()),
        list(FRAME.rename(columns={"name": "gene"})[["sequence", "gene"]].itertuples(index=False)),
        FRAME.rename(columns={"name": "gene"}).to_dict("records"),
        [row for _, row in FRAME.rename(columns={"sequence": "peptide"}).iterrows()],
        [row for _, row in FRAME.iterrows()],
    ],
)
def test_pandas(given):
    assert read(given) == RECORDS


def test_a_row_is_one_record_and_a_plain_column_is_numbered():
    assert read(FRAME.iloc[1]) == RECORDS[1:]
    assert read(FRAME["sequence"]) == read(FRAME[["sequence"]]) == [("query1", "HEAGAWGHEE"), ("query2", "PAWHEAE")]


def test_a_frame_that_does_not_tell_is_refused():
    with pytest.raises(gpualign.InputError, match="mouse has no sequence"):
        read(FRAME.assign(sequence=["MKT", None]))
    with pytest.raises(gpualign.InputError, match="'heavy' and 'light'"):
        read(pd.DataFrame({"heavy": ["EVQLVESGGGLVQPGG"], "light": ["DIQMTQSPSSLSASVG"]}))


def test_an_open_file_is_streamed(write):
    path = write(gzip.compress(b">human\nHEAGAWGHEE\n>mouse\nPAWHEAE\n"))
    with gzip.open(path, "rt") as text, path.open("rb") as compressed:
        assert read(text) == read(compressed) == RECORDS


@pytest.mark.parametrize("name", ["swissprot", "nr", "UNIPROT"])
def test_a_word_in_place_of_a_database_gets_a_warning(name):
    with pytest.warns(gpualign.GpualignWarning, match=f"there is no file '{name}'"):
        gpualign.score_matrix("HEAGAWGHEE", name)


def test_single_letters_get_a_warning():
    with pytest.warns(gpualign.GpualignWarning, match="each of its items is one letter"):
        assert len(read(iter("HEAGAWGHEE"))) == 10


def test_a_sequence_that_is_called_seq_hides_no_other():
    named = {"seq": "HEAGAWGHEE", "other": "PAWHEAE"}
    assert read(named) == read(pd.Series(named)) == list(named.items())


def test_a_record_with_no_id_is_numbered():
    assert read([SeqRecord(Seq("MKT"))]) == [("query1", "MKT")]
