import multiprocessing
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import gpualign
from gpualign.backends import selection
from tests.support import GLOBINS, PROTEINS

HBA, HBB = f"{GLOBINS}:HBA_HUMAN", f"{GLOBINS}:HBB_HUMAN"
OPTIONS = {"matrix": "PAM250", "gap": 5, "threads": 1}


def test_each_method_is_its_function():
    aligner = gpualign.Aligner(**OPTIONS)
    assert aligner.align(HBA, HBB) == gpualign.align(HBA, HBB, **OPTIONS)
    assert aligner.score(HBA, HBB) == aligner.align(HBA, HBB).score != 285
    assert aligner.align_many(HBA, GLOBINS, detail="ends") == gpualign.align_many(
        HBA, GLOBINS, detail="ends", **OPTIONS
    )
    assert (aligner.score_matrix(GLOBINS, GLOBINS) == gpualign.score_matrix(GLOBINS, GLOBINS, **OPTIONS)).all()
    assert aligner.search(HBA, PROTEINS, top=3, gap=9) == gpualign.search(HBA, PROTEINS, top=3, **OPTIONS | {"gap": 9})
    assert aligner.significance(HBA, HBB, seed=3) == gpualign.significance(HBA, HBB, seed=3, **OPTIONS)


def test_a_call_overrides_the_scoring_for_itself_alone():
    aligner = gpualign.Aligner(match=1, mismatch=-1, gap=2, mode="global")
    assert [aligner.score("ACGT", "AGT", **own) for own in ({"gap_open": 0.5, "gap_extend": 0}, {})] == [2.5, 1]


def test_the_back_end_and_the_matrix_are_opened_once(write, monkeypatch):
    opened, open_numpy = [], selection.OPENERS["numpy"]
    monkeypatch.setitem(selection.OPENERS, "numpy", lambda *given: opened.append(1) or open_numpy(*given))
    aligner = gpualign.Aligner(matrix=(path := write("  A C\nA 2 -1\nC -3 4\n")), backend="numpy", alphabet="protein")
    path.unlink()
    assert ([aligner.score("AC", "AC") for _ in range(3)], opened) == ([6] * 3, [1])


def test_bad_options_are_refused_at_once():
    with pytest.raises(gpualign.InputError, match="unknown matrix"):
        gpualign.Aligner(matrix="BLOSUM63")
    with pytest.raises(TypeError, match="'top'"):
        gpualign.Aligner().align(HBA, HBB, top=3)


def test_an_interrupted_aligner_works_again():
    aligner = gpualign.Aligner(threads=2, backend="cpu")

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        aligner.significance(HBA, HBB, shuffles=10**9, progress=interrupt)
    assert aligner.score(HBA, HBB) == 285


def test_threads_and_pickles():
    original = gpualign.Aligner(**OPTIONS)
    assert repr(original) == "Aligner(matrix='PAM250', gap=5, threads=1)"
    aligner = pickle.loads(pickle.dumps(original))
    with ThreadPoolExecutor(4) as pool:
        scores = list(pool.map(lambda length: aligner.score("W" * length, "W" * 50), range(1, 41)))
    assert scores == [17 * length for length in range(1, 41)]


INHERITED = {}


def scores_in_a_worker(aligner=None):
    return (aligner or INHERITED["aligner"]).score_matrix(GLOBINS, PROTEINS).tolist()


def in_a_fork(*arguments):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply_async(scores_in_a_worker, arguments).get(timeout=60)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_used_aligner_works_after_a_fork(monkeypatch):
    aligner = gpualign.Aligner(backend="cpu", threads=2)
    monkeypatch.setitem(INHERITED, "aligner", aligner)
    monkeypatch.setattr("gpualign.backends.threads._WORTH_A_THREAD", 1)
    expected = scores_in_a_worker()
    assert in_a_fork() == in_a_fork(aligner) == expected


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_of_a_cuda_process_is_told_to_spawn(emulate, monkeypatch):
    emulate((90,))
    aligner = gpualign.Aligner(backend="cuda")
    monkeypatch.setitem(INHERITED, "aligner", aligner)
    for arguments in ((), (aligner,)):
        with pytest.raises(gpualign.BackendError, match="spawn"):
            in_a_fork(*arguments)
