import numpy as np
import pytest

import gpualign
from gpualign.pairwise import job
from gpualign.seqio.source import Limits
from tests.support import GLOBINS, PROTEINS


@pytest.mark.parametrize("limits", [Limits(), Limits(letters=3000, records=9)], ids=["one batch", "many batches"])
@pytest.mark.parametrize("top", [0, 1, 8])
def test_hits_are_the_best_scores_with_ties_in_database_order(monkeypatch, limits, top):
    scores, ids = gpualign.score_matrix(GLOBINS, PROTEINS), gpualign.Database(PROTEINS).ids
    monkeypatch.setattr(job, "Limits", lambda: limits)
    hits = gpualign.search(GLOBINS, PROTEINS, top=top, sort="score", evalue=np.inf)
    ranked = [(row[k], ids[k]) for row in scores for k in np.argsort(-row, kind="stable")[: top or None]]
    assert [(hit.score, hit.target) for hit in hits] == ranked


@pytest.mark.one_arithmetic
def test_every_back_end_gives_the_same_hits(backend_name):
    expected = gpualign.search(f"{GLOBINS}:HBA_HUMAN:1-24", GLOBINS, top=4, backend="numpy")
    assert list(gpualign.search(f"{GLOBINS}:HBA_HUMAN:1-24", GLOBINS, top=4, backend=backend_name)) == list(expected)


def test_dna_is_searched_on_both_strands(cli, write):
    database = write(">plus\nCCCGATTACAGATTACACCC\n>minus\nGGGGTGTAATCTGTAATCAAA\n")
    lines = [line.split("\t") for line in cli("search", "seq:GATTACAGATTACA", database).out.splitlines()]
    assert [[line[1], *line[6:10]] for line in lines] == [
        ["plus", "1", "14", "4", "17"],
        ["minus", "1", "14", "18", "5"],
    ]
