import pytest

from gpualign.jobs import job
from gpualign.seqio.source import Limits
from tests.support import fasta


@pytest.fixture(params=[Limits(), Limits(letters=7, records=2)], ids=["one batch", "many batches"])
def pairs_of(request, cli, write, monkeypatch):
    monkeypatch.setattr(job, "Limits", lambda: request.param)

    def run(query_count, target_count, *options):
        queries = write(fasta(["W" * (k + 1) for k in range(query_count)], "q"), "q.fa")
        targets = write(fasta(["W" * (2 * k + 1) for k in range(target_count)], "t"), "t.fa")
        result = cli("align", queries, targets, "--columns", "query,target,score", *options)
        pairs = [(int(row["query"][1:]), int(row["target"][1:])) for row in result.rows]
        assert [int(row["score"]) for row in result.rows] == [11 * min(i + 1, 2 * j + 1) for i, j in pairs]
        return pairs if result.status == 0 else result.err

    return run


def test_record_i_meets_record_i(pairs_of):
    assert pairs_of(5, 5) == [(k, k) for k in range(5)]


def test_one_record_meets_every_other(pairs_of):
    assert pairs_of(1, 5) == [(0, k) for k in range(5)]
    assert pairs_of(5, 1) == [(k, 0) for k in range(5)]


def test_all_follows_input_order(pairs_of):
    assert pairs_of(3, 5, "--all") == [(i, j) for i in range(3) for j in range(5)]


def test_a_list_picks_pairs(pairs_of, write):
    assert pairs_of(3, 5, "--pairs", write("q2 t0\nq0\tt4\nq2 t0\n", "list")) == [(2, 0), (0, 4), (2, 0)]
    assert "line 2" in pairs_of(3, 5, "--pairs", write("q2 t0\nq0 t9\n", "list"))


@pytest.mark.parametrize("counts", [(4, 5), (5, 4), (2, 9)])
def test_unequal_counts_name_the_choices(pairs_of, counts):
    message = pairs_of(*counts)
    assert all(part in message for part in (f"has {counts[0]} records", f"has {counts[1]},", "--all", "--pairs"))
