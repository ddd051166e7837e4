"""`domains` gives HMMER's own tables, wherever and however it runs."""

import random
import shutil
import subprocess
from collections import Counter

import numpy as np
import pytest

import gpualign
from gpualign.backends.selection import host_backend
from gpualign.families import filter as filtering
from gpualign.families import hmmer, plan
from gpualign.families.chains import chain_nats
from gpualign.seqio.source import Limits
from tests.combinations.drawing import declared, flag_of, values_of
from tests.families.oracle import fields_of, hmmer_fields, text_of
from tests.support import batch_of, integer_scoring

SELECTIONS = [
    {},
    {"evalue": 1e-5},
    {"evalue": 1e-3, "database_size": 10**6},
    *({"cutoffs": name} for name in ("gathering", "trusted", "noise")),
]


@pytest.mark.parametrize("selection", SELECTIONS, ids=str)
def test_both_tables_are_hmmers_for_short_models_repeats_and_long_insertions(family_data, selection):
    found = gpualign.domains(family_data.library, family_data.proteins, **selection)
    for format_name in ("domtblout", "tblout"):
        expected = hmmer_fields(family_data.hmms, family_data.proteins, format_name, **selection)
        assert fields_of(text_of(found, format_name)) == expected
    hits = Counter(fields[2] for fields in expected)
    assert all(3 < hits[hmm.name] < 43 for hmm in family_data.hmms), "each family has members that fall short"


@pytest.mark.skipif(not shutil.which("hmmsearch"), reason="HMMER is not installed")
def test_the_lines_are_those_of_the_program_hmmsearch(cli, family_data, tmp_path):
    files = family_data.library, family_data.proteins
    tables = ("--domtblout", tmp_path / "domtblout", "--tblout", tmp_path / "tblout")
    subprocess.run(["hmmsearch", "--cut_ga", *tables, *files], check=True, capture_output=True)
    for name in ("domtblout", "tblout"):
        ours = cli("domains", *files, "--cutoffs", "gathering", "--format", name).out
        lines = (
            [line for line in text.splitlines() if line[0] != "#"] for text in (ours, (tmp_path / name).read_text())
        )
        assert next(lines) == next(lines)


def test_the_filter_spares_hmmer_most_pairs(family_data, monkeypatch):
    scored, real = [], hmmer._Searcher.domains
    monkeypatch.setattr(hmmer._Searcher, "domains", lambda *given: scored.append(len(given[2])) or real(*given))
    found = gpualign.domains(family_data.hmms[0], family_data.proteins, evalue=1e-20)
    hit_count = len(set(found.target_index))
    assert 5 < hit_count <= sum(scored) < hit_count + 5


def test_the_sum_is_close_to_hmmers_forward_score(family_data):
    found = gpualign.domains(family_data.library, family_data.proteins)
    is_summed = found.column("query_length") >= filtering.FilterDesign().shortest_summed
    found = found[is_summed & (found.column("sequence_bits") < 80) & (found.column("domain_number") == 1)]
    proteins = batch_of(list(family_data.letters.values())).take(found.target_index)
    nats = chain_nats(host_backend(), family_data.hmms, found.query_index, proteins, integer_scoring())
    nats -= filtering._entry_nats(family_data.hmms)[found.query_index] + filtering._flank_nats(proteins)
    shortfalls = found.column("sequence_bits") - nats / np.log(2)
    assert len(shortfalls) > 30
    assert shortfalls.max() < filtering.FilterDesign().sum_margin
    assert abs(np.median(shortfalls + found.column("sequence_bias"))) < 1


@pytest.mark.one_arithmetic
def test_every_back_end_gives_the_same_rows(family_data, backend_name):
    proteins = dict(list(family_data.letters.items())[40::6])
    expected = gpualign.domains(family_data.library, proteins, backend="cpu", threads=1)
    assert gpualign.domains(family_data.library, proteins, backend=backend_name) == expected
    assert len(expected) > 20


def test_no_row_depends_on_how_the_inputs_are_cut(family_data, monkeypatch):
    expected = gpualign.domains(family_data.library, family_data.proteins, evalue=1e-4)
    monkeypatch.setattr(plan, "_MODELS", Limits(records=3))
    monkeypatch.setattr(plan, "_PROTEINS", Limits(records=25))
    monkeypatch.setattr(hmmer, "_PAIRS_A_CALL", 2)
    shares = []
    found = gpualign.domains(family_data.library, family_data.proteins, evalue=1e-4, threads=3, progress=shares.append)
    assert found.to_pandas().equals(expected.to_pandas())
    assert sum(shares) == pytest.approx(1)


def test_a_thread_sets_up_one_pipeline_for_all_its_blocks(family_data, monkeypatch):
    made, real = [], hmmer._Searcher.__init__
    monkeypatch.setattr(hmmer._Searcher, "__init__", lambda *given: made.append(1) or real(*given))
    monkeypatch.setattr(plan, "_PROTEINS", Limits(records=25))
    assert gpualign.domains(family_data.library, family_data.proteins, evalue=0.123, threads=1)
    assert len(made) == 1


def test_a_checkpoint_is_resumed_without_hmmer_and_only_by_the_same_job(family_data, tmp_path, monkeypatch):
    def run(library=family_data.hmms, **options):
        return gpualign.domains(library, family_data.proteins, checkpoint=tmp_path / "kept", **options)

    expected = run()
    monkeypatch.delattr(hmmer, "_Searcher")
    assert run() == expected
    with pytest.raises(gpualign.InputError, match="differs in --cutoffs"):
        run(cutoffs="noise")
    other = family_data.hmms[0].copy()
    other.cutoffs.noise = (1.0, 1.0)
    with pytest.raises(gpualign.InputError, match="differs in the library"):
        run([other, *family_data.hmms[1:]])


def test_a_packed_copy_on_a_cluster_gives_the_same_text(cli, family_data, tmp_path):
    proteins = shutil.copy(family_data.proteins, tmp_path)
    gpualign.index(proteins)
    on_cluster = cli("domains", family_data.library, proteins, "--workers", 1)
    assert (on_cluster.out, on_cluster.err) == (cli("domains", family_data.library, family_data.proteins).out, "")


@pytest.mark.parametrize("seed", range(10))
def test_any_options_work_together_or_are_refused_by_name(cli, family_data, emulate, tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    rng = random.Random(seed)
    options = {name: rng.choice(values_of("domains", name)) for name in declared("domains") if rng.random() < 0.45}
    if "devices" in options:
        options["backend"] = "cuda"
    emulate((90,), (90,))
    proteins = tmp_path / "few.fa"
    proteins.write_text("".join(f">{title}\n{own}\n" for title, own in list(family_data.letters.items())[60::12]))
    flags = [f"{flag_of('domains', name)}={value}" for name, value in options.items()]
    done = cli("domains", family_data.library, proteins, "--format", "domtblout", *flags)
    if {"cutoffs", "evalue"} <= set(options):
        assert (done.status, "--cutoffs and --evalue" in done.err) == (2, True)
    else:
        assert (done.status, done.err) == (0, "")
        assert fields_of(done.out) == hmmer_fields(family_data.hmms, proteins, "domtblout", **options)


def test_proteins_with_no_letters_or_no_domain_count_towards_the_size(family_data):
    hit = family_data.letters["odd"]
    (alone,) = gpualign.domains(family_data.hmms[0], [hit])
    (among,) = gpualign.domains(family_data.hmms[0], ["", hit, "W", "X" * 20_000])
    assert (among.evalue, among.bits, among.target_index) == (4 * alone.evalue, alone.bits, 1)
    assert len(gpualign.domains(family_data.library, ["", "W"])) == 0
