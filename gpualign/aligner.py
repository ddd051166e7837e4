"""One scoring and one back end, for many calls."""

from dataclasses import fields
from typing import Any, TypeVar

from gpualign.jobs.scoring_setup import load_scoring_files, scoring_of
from gpualign.jobs.session import Session, hardware_of
from gpualign.model.batch import Array
from gpualign.model.paths import Detail
from gpualign.model.scoring import Scoring
from gpualign.options.signatures import OPTIONAL_TARGETS, with_keywords
from gpualign.options.table import AlignOptions, BatchOptions, Options, SearchOptions, SignificanceOptions
from gpualign.pairwise.align import all_alignments
from gpualign.pairwise.align_one import one_alignment
from gpualign.pairwise.alignment_plan import all_scores
from gpualign.pairwise.single_call import single_calls
from gpualign.permutation.results import Significance
from gpualign.permutation.significance import one_significance
from gpualign.results.alignments import Alignment, Alignments
from gpualign.searching.search import all_hits
from gpualign.seqio.inputs import Sequences

Kind = TypeVar("Kind", bound=Options)


class Aligner:
    @with_keywords()  # type: ignore[misc]
    def __init__(self, options: BatchOptions) -> None:
        """Holds a scoring, a back end and its device memory, for many calls.

        Each method does what the function of its name does. A keyword given to a method overrides the aligner's own for
        that call. An aligner may be shared between threads, and pickled.

        Example:
            >>> aligner = gpualign.Aligner(matrix="BLOSUM50", gap=8)
            >>> aligner.score("HEAGAWGHEE", "PAWHEAE"), aligner.score("HEAGAWGHEE", "PAWHEAE", mode="global")
            (28, 1)
        """
        scoring_fields = {field.name for field in fields(Scoring)}
        given = {name: value for name, value in options.given.items() if name not in scoring_fields}
        self.__setstate__(given | {"scoring": scoring_of(options)})
        if options.client is None:
            self._session.engine(hardware_of(options))

    __doc__ = __init__.__doc__

    def __repr__(self) -> str:
        scoring = {
            name: value for name, value in vars(self._given["scoring"]).items() if value != getattr(Scoring, name)
        }
        shown = scoring | {name: value for name, value in self._given.items() if name != "scoring"}
        return f"Aligner({', '.join(f'{name}={value!r}' for name, value in shown.items())})"

    def __getstate__(self) -> dict[str, Any]:
        return self._given

    def __setstate__(self, given: dict[str, Any]) -> None:
        """Opens no back end. If that failed while a pool's worker was unpickling, the pool would wait for ever."""
        self._given = given
        self._session = Session()
        load_scoring_files(given["scoring"], self._session)
        self._single_calls = single_calls(given, self._session)

    def _completed(self, options: Kind) -> Kind:
        """Returns a call's options, with the aligner's own wherever the call gave none."""
        own = {name: value for name, value in self._given.items() if hasattr(type(options), name)}
        return type(options)(**own | options.given)

    def _score_directly(self, query: object, target: object, keywords: dict[str, Any]) -> float | None:
        calls = single_calls(self._given | keywords) if keywords else self._single_calls
        return calls.score(query, target) if calls else None

    def _align_directly(self, query: object, target: object, keywords: dict[str, Any]) -> Alignment | None:
        calls = single_calls(self._given | keywords) if keywords else self._single_calls
        return calls.align(query, target) if calls else None

    @with_keywords(shortcut=_score_directly)
    def score(self, query: Sequences, target: Sequences, options: Options) -> float:
        """Scores one query against one target, with no traceback.

        Returns:
            The optimal score, as an int when it is whole.

        Example:
            >>> gpualign.Aligner().score("HEAGAWGHEE", "PAWHEAE")
            17
        """
        return one_alignment(query, target, self._completed(options), Detail.SCORE, self._session).score

    @with_keywords(shortcut=_align_directly)
    def align(self, query: Sequences, target: Sequences, options: Options) -> Alignment:
        """Aligns one query with one target.

        Returns:
            One optimal alignment.

        Example:
            >>> gpualign.Aligner(matrix="BLOSUM50", gap=8).align("HEAGAWGHEE", "PAWHEAE").cigar
            '2=1I2='
        """
        return one_alignment(query, target, self._completed(options), Detail.CIGAR, self._session)

    @with_keywords(targets=OPTIONAL_TARGETS)
    def align_many(self, queries: Sequences, targets: Sequences | None = None, *, options: AlignOptions) -> Alignments:
        """Aligns query i with target i. A side with one sequence is aligned with every sequence of the other.

        Returns:
            An alignment for each pair, in the order of the input.

        Example:
            >>> gpualign.Aligner().align_many("GATTACA", ["GATTACA", "GATCACA"]).scores.tolist()
            [14, 9]
        """
        return all_alignments(queries, targets, self._completed(options), self._session)

    @with_keywords()
    def score_matrix(self, queries: Sequences, targets: Sequences, options: BatchOptions) -> Array:
        """Scores every query against every target.

        Returns:
            A NumPy array with a row for each query and a column for each target.

        Example:
            >>> gpualign.Aligner().score_matrix(["HEAGAWGHEE", "PAWHEAE"], "PAWHEAE").tolist()
            [[17], [44]]
        """
        return all_scores(queries, targets, self._completed(options), self._session)

    @with_keywords()
    def search(self, queries: Sequences, database: Sequences, options: SearchOptions) -> Alignments:
        """Ranks the database for each query.

        Returns:
            The hits, query by query and best first.

        Example:
            >>> hits = gpualign.Aligner().search("examples/globins.fasta:HBA_HUMAN", "examples/globins.fasta", top=2)
            >>> [hit.target for hit in hits]
            ['HBA_HUMAN', 'HBA_HORSE']
        """
        return all_hits(queries, database, self._completed(options), self._session)

    @with_keywords()
    def significance(self, query: Sequences, target: Sequences, options: SignificanceOptions) -> Significance:
        """Compares one pair's score with the scores of its shuffles.

        Returns:
            The permutation test, with its p-value as `p`.

        Example:
            >>> gpualign.Aligner().significance("MKTAYIAKQRQISFVK", "MKTAYLAKQRQLSFVK", shuffles=999).p
            0.001
        """
        return one_significance(query, target, self._completed(options), self._session)
