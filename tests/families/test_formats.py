"""The formats and the picture of domains."""

import json
import pickle
from pathlib import Path
from urllib.parse import unquote

import pytest
from Bio import SearchIO

import gpualign
from gpualign.plots import domain_plot
from tests.families.oracle import fields_of, text_of


@pytest.fixture(scope="module")
def found(family_data):
    return gpualign.domains(family_data.library, family_data.proteins, cutoffs="trusted")


@pytest.mark.parametrize("format_name", ["tsv", "jsonl", "domtblout", "tblout", "gff"])
def test_python_writes_what_the_command_does(cli, family_data, found, format_name):
    arguments = "domains", family_data.library, family_data.proteins, "--cutoffs", "trusted", "--format", format_name
    assert cli(*arguments).out == text_of(found, format_name)
    assert not cli(*arguments, "--no-header").out.startswith(("#", "query"))


def test_searchio_reads_the_table_of_domains(found, write):
    queries = SearchIO.parse(write(text_of(found, "domtblout")), "hmmsearch3-domtab")
    read = [(hsp.query_id, hsp.hit_id, *hsp.hit_range, hsp.env_start, hsp.bitscore) for q in queries for hsp in q.hsps]
    expected = [(d.query, d.target, d.target_start, d.target_end, d.envelope_start, round(d.bits, 1)) for d in found]
    assert read == expected


def test_searchio_reads_the_table_of_proteins_and_some_have_no_domain(found, write):
    hits = [hit for query in SearchIO.parse(write(text_of(found, "tblout")), "hmmer3-tab") for hit in query]
    with_domains = {(hit.query_id, hit.id): hit.domain_reported_num for hit in hits if hit.domain_reported_num}
    assert with_domains == {(domain.query, domain.target): domain.domain_count for domain in found}
    assert len(hits) > len(with_domains)


def test_a_selection_has_one_line_for_each_of_its_proteins(found):
    selected = found[found.column("target") == "two"]
    assert [fields[2] for fields in fields_of(text_of(selected, "tblout"))] == ["plain", "repeat"]
    assert len(fields_of(text_of(selected, "domtblout"))) == len(selected) == 5
    assert pickle.loads(pickle.dumps(selected)) == selected


def test_text_counts_from_one_and_python_from_zero(family_data):
    (domain,) = gpualign.domains(family_data.hmms[0], [family_data.letters["odd"]])
    row = json.loads(text_of(gpualign.domains(family_data.hmms[0], [family_data.letters["odd"]]), "jsonl"))
    assert (domain.envelope_start, domain.envelope_end, domain.query_length) == (0, 70, 70)
    assert (row["envelope_start"], row["envelope_end"]) == (1, 70)
    assert row["query_start"] == domain.query_start + 1


def test_gff_escapes_what_would_break_a_field(family_data):
    found = gpualign.domains(family_data.hmms[0], {"a;b%c": family_data.letters["odd"]})
    header, line = text_of(found, "gff").splitlines()
    seqid, _, kind, start, end, _, _, _, attributes = line.split("\t")
    values = dict(part.split("=") for part in attributes.split(";"))
    assert (header, seqid, kind, start, end) == ("##gff-version 3", "a%3Bb%25c", "protein_match", "1", "70")
    assert (values["Name"], unquote(values["Note"])) == ("plain", "A family; it is plain")


def test_each_model_can_have_a_file_of_its_own(cli, family_data, found, tmp_path):
    arguments = "domains", family_data.library, family_data.proteins, "--cutoffs", "trusted", "--format", "tblout"
    cli(*arguments, "-o", tmp_path / "tables/{query}.tbl")
    texts = [Path(tmp_path, "tables", f"{hmm.name}.tbl").read_text() for hmm in family_data.hmms]
    assert fields_of("".join(texts)) == fields_of(text_of(found, "tblout"))


def test_the_picture_has_a_box_for_each_domain_and_a_line_for_each_protein(found, monkeypatch):
    selected = found[found.column("target") == "two"]
    (axes,) = gpualign.plot(selected).axes
    spans = [path.get_extents().intervalx.tolist() for boxes in axes.collections[1:] for path in boxes.get_paths()]
    assert sorted(spans) == sorted([domain.envelope_start, domain.envelope_end] for domain in selected)
    assert [label.get_text() for label in axes.get_yticklabels()] == ["two"]
    monkeypatch.setattr(domain_plot, "MOST_PROTEINS", 3)
    with pytest.warns(gpualign.GpualignWarning, match="the first 3 of"):
        assert len(gpualign.plot(found).axes[0].get_yticklabels()) == 3


def test_the_command_draws_even_if_nothing_is_found(cli, family_data, tmp_path):
    done = cli("domains", family_data.library, "seq:MEEPQSDPSV", "--plot", tmp_path / "none.svg")
    assert (done.status, done.rows) == (0, [])
    assert (tmp_path / "none.svg").stat().st_size
