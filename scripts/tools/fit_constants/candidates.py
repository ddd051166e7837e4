"""The hits that --sensitive would rate, found once so that they can be rated under many constants."""

from dataclasses import dataclass
from math import log
from pathlib import Path

import numpy as np

import gpualign
from gpualign.backends.protocol import Backend
from gpualign.backends.selection import host_backend
from gpualign.evalues.constants import Constants
from gpualign.evalues.odds import nats_per_unit
from gpualign.evalues.summed import SummedScoring, summed_merits
from gpualign.model.alphabet import LETTERS, codes_of
from gpualign.model.batch import Array, Batch
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.scoring import FOR_DISTANT_PROTEINS, Scoring, completed
from gpualign.seqio.scoring_files.matrices import load_matrix
from scripts.tools.accuracy.scop import Scop
from scripts.tools.fit_constants.edge import UnrelatedPieces

_SCORING = completed(Scoring(), "protein", FOR_DISTANT_PROTEINS)
_SUMMED_HITS = {"top": 500, "evalue": 300}  # Those that get a sum in a default search.
_HIGHEST_EVALUE = 30  # A hit above it is in no figure, so it is not checked for bias.


@dataclass
class Candidates:
    """Some queries of one kind, and their hits. The arrays from `owners` on have an element for each hit."""

    backend: Backend
    scoring: IntegerScoring
    lambda_: float
    target_count: int
    queries: Batch
    unrelated_counts: Array  # For each query, the targets of other folds.
    owners: Array
    targets: Batch
    is_true: Array  # The other hits are false.

    def merits(self, constants: Constants, corrects_bias: bool = True) -> Array:
        summed = SummedScoring(self.scoring, self.lambda_, constants, corrects_bias)
        least = log(self.target_count / _HIGHEST_EVALUE)
        return summed_merits(self.backend, summed, self.queries, self.owners, self.targets, least)

    def evalues(self, constants: Constants) -> Array:
        return self.target_count * np.exp(-self.merits(constants))


class CandidateFinder:
    def __init__(self, scop: Scop, threads: int, folder: Path) -> None:
        self._scop = scop
        self._threads = threads
        self._plain = IntegerScoring.build(_SCORING, load_matrix(_SCORING.matrix))
        self._profile_file = folder / "profile.pssm"
        self._database = folder / "domains.fa"
        self._database.write_text("".join(f">{name}\n{letters}\n" for name, letters in scop.domains.items()))

    def unrelated_pieces(self, seed: int) -> UnrelatedPieces:
        summed = SummedScoring(self._plain, nats_per_unit(self._plain))
        letters = self._letters(list(self._scop.domains)).flat()
        return UnrelatedPieces(host_backend(self._threads), summed, letters, seed)

    def of_sequences(self, names: list[str]) -> Candidates:
        hits = self._search({name: self._scop.domains[name] for name in names})
        return self._candidates(self._plain, self._letters(names), names, [(hit.query, hit.target) for hit in hits])

    def of_profiles(self, names: list[str]) -> Candidates:
        """A query's profile is that of its second round. A query that finds no relative has none, and is left out."""
        scoring = self._plain
        profiles = {}
        pairs = []
        for name in names:
            codes = codes_of(self._scop.domains[name]).astype(np.uint32)
            scores = self._second_round_scores(name, codes)
            # As in a search, a position that scores as its letter does keeps that letter's row.
            differs = (scores != self._plain.table[codes, : len(LETTERS)]).any(axis=1)
            if differs.any():
                scoring, codes[differs] = scoring.with_profile(scores[differs], codes[differs])
                profiles[name] = codes
                pairs += [(name, hit.target) for hit in self._search(self._profile_file, profile=True)]
        if not profiles:
            raise SystemExit("No query finds a relative to build a profile from: give more --queries")
        queries = Batch.packed(np.concatenate(list(profiles.values())), list(map(len, profiles.values())))
        return self._candidates(scoring, queries, list(profiles), pairs)

    def _second_round_scores(self, name: str, codes: Array) -> Array:
        """Writes the query's profile, and returns its scores as [position, code]."""
        rounds = {"sensitive": True, "iterations": 2, "save_profile": self._profile_file}
        gpualign.search({name: self._scop.domains[name]}, self._database, top=1, threads=self._threads, **rounds)
        _title, amino_acids, *lines = (line.split() for line in self._profile_file.read_text().strip().splitlines())
        scores = self._plain.table[codes, : len(LETTERS)]
        scores[:, codes_of("".join(amino_acids))] = [list(map(int, words[2:])) for words in lines[: len(codes)]]
        return scores

    def _search(self, queries: object, profile: bool = False) -> gpualign.Alignments:
        options = {"scoring": _SCORING, "detail": "score", "threads": self._threads, **_SUMMED_HITS}
        return gpualign.search(queries, self._database, profile=profile, **options)

    def _candidates(
        self, scoring: IntegerScoring, queries: Batch, names: list[str], pairs: list[tuple[str, str]]
    ) -> Candidates:
        scop = self._scop
        judged = [pair for pair in pairs if scop.is_true(pair) or scop.is_false(pair)]
        numbers = {name: number for number, name in enumerate(names)}
        unrelated_counts = [sum(scop.is_false((query, target)) for target in scop.domains) for query in names]
        return Candidates(
            backend=host_backend(self._threads),
            scoring=scoring,
            lambda_=nats_per_unit(self._plain),
            target_count=len(scop.domains),
            queries=queries,
            unrelated_counts=np.array(unrelated_counts),
            owners=np.array([numbers[query] for query, _ in judged]),
            targets=self._letters([target for _, target in judged]),
            is_true=np.array([scop.is_true(pair) for pair in judged]),
        )

    def _letters(self, names: list[str]) -> Batch:
        return Batch.of([codes_of(self._scop.domains[name]).tobytes() for name in names])
