"""Translation and masking: every back end gives the same letters, and a search makes them only once."""

import weakref

import numpy as np
import pytest
from Bio.Seq import reverse_complement, translate

from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cuda import CudaBackend
from gpualign.backends.preparing import MaskWork, repetition_rule
from gpualign.backends.reference import NumpyBackend
from gpualign.model.alphabet import codes_of, letters_of
from gpualign.model.batch import Batch
from gpualign.model.records import Records
from gpualign.model.translation import Translation
from gpualign.preparing.masking import Masking
from gpualign.preparing.translating import translated
from gpualign.searching.scan.block import Block
from gpualign.searching.scan.prepare import PrepareTargets
from scripts.tools.gpu_model import stubbed_h100

PROTEIN = "ACDEFGHIKLMNPQRSTVWYX"


@pytest.fixture
def preparer(backend, monkeypatch):
    """A back end that takes even a few letters through its own kernels, in many pieces."""
    monkeypatch.setattr("gpualign.backends.cuda.LEAST_PREPARED", 1)
    monkeypatch.setattr("gpualign.backends.cuda.preparing._PIECE", 7)
    monkeypatch.setattr("gpualign.backends.cpu.preparing._PIECE", 7)
    monkeypatch.setattr("gpualign.backends.threads._WORTH_A_THREAD", 10)
    return backend


def repetitive(letters, lengths, seed=0):
    random = np.random.default_rng(seed)
    units = (random.choice(codes_of(letters), random.integers(1, 9)) for _ in range(sum(lengths) // 5 + 1))
    codes = np.concatenate([np.resize(unit, random.integers(5, 50)) for unit in units])
    return Batch.packed(codes[: sum(lengths)], lengths)


@pytest.mark.parametrize(("strand", "code", "last"), [("both", 1, 0), ("minus", 2, 1), ("plus", 11, 2)])
def test_frames_are_biopythons(preparer, strand, code, last):
    lengths = [7, 0, 1, 2, 3, 4, 5, 500, last]
    bases = Batch.packed(
        np.random.default_rng(code).choice(codes_of("ACGT" * 5 + "RYKMSWBDHVN"), sum(lengths)), lengths
    )
    translation = Translation.of(strand, code)
    found = translated(Records(bases, bases), translation, preparer).sequences
    expected = []
    for text in (letters_of(bases[row]) for row in range(len(bases))):
        for frame in translation.frames:
            read = (text if frame > 0 else reverse_complement(text))[abs(frame) - 1 :]
            expected.append(translate(read[: len(read) // 3 * 3], code))
    assert [letters_of(found[row]) for row in range(len(found))] == expected


@pytest.mark.parametrize(("alphabet", "letters"), [("protein", PROTEIN), ("dna", "ACGT" * 9 + "N")])
def test_low_complexity_is_the_same_however_it_is_cut(preparer, alphabet, letters):
    sequences = repetitive(letters, [0, *range(40), 0, 0, 2001, 0])
    work = MaskWork(sequences, 26, rule=repetition_rule(alphabet))
    found = preparer.masked(work)
    np.testing.assert_array_equal(found, NumpyBackend().masked(work))
    assert 0.1 < np.mean(found == 26) < 0.9


@pytest.mark.parametrize("length", [0, 1, 130, 131, 132])
def test_marked_letters_are_hidden(preparer, length):
    sequences = repetitive(PROTEIN, [length])
    marks = np.random.default_rng(length).random(length) < 0.5
    found = preparer.masked(MaskWork(sequences, 26, marks=marks))
    np.testing.assert_array_equal(found, np.where(marks, 26, sequences.data))


def test_a_region_too_long_for_one_thread_is_masked_whole(preparer, monkeypatch):
    monkeypatch.setattr("gpualign.backends.cuda.preparing._PATIENCE", 2000)
    sequences = Batch.of([codes_of("CA" * 1500).tobytes()])
    _, found = Masking("low-complexity", False, "dna").apply(Records(sequences, sequences), preparer)
    assert letters_of(found[0]) == "N" * 3000


def test_prepared_letters_are_not_uploaded():
    bases = repetitive("ACGT", [50_000])
    with stubbed_h100(true_scores=True) as ledger:
        backend = CudaBackend()
        frames = translated(Records(bases, bases), Translation.of("both", 1), backend)
        _, masked = Masking("low-complexity", False, "protein").apply(frames, backend)
        assert ledger.take().launches == 3
        with backend.device.active():
            backend.device.resident(frames.sequences.data)
            backend.device.resident(masked.data)
        assert ledger.take().uploaded_bytes == 0


@pytest.mark.parametrize(("memory", "is_kept"), [(1 << 32, True), (0, False)])
def test_targets_are_prepared_once_if_there_is_room(monkeypatch, memory, is_kept):
    monkeypatch.setattr("gpualign.searching.scan.prepare.usable_memory", lambda: memory)
    calls = []
    original = CpuBackend.translated
    monkeypatch.setattr(CpuBackend, "translated", lambda *arguments: calls.append(1) or original(*arguments))
    chunks = [Records(bases, bases) for bases in (repetitive("ACGT", [90], seed) for seed in range(2))]
    for _ in range(3):
        stage = PrepareTargets(Translation.of("both", 1), Masking("lowercase", False, "protein"))
        for chunk in chunks:
            block = Block({}, None, chunk, chunk.sequences, 5, None)
            for prepared in (stage(block, CpuBackend(1)), stage(block, CpuBackend(1))):
                assert letters_of(prepared.targets.sequences[0]) == translate(letters_of(chunk.sequences[0]))
                assert prepared.first_target == 30
    assert len(calls) == (2 if is_kept else 6)
    letters = weakref.ref(prepared.targets.sequences.data)
    del chunks, chunk, block, prepared
    assert letters() is None
