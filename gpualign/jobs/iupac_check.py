"""Where --iupac cannot apply, or may mislead."""

from dataclasses import dataclass, field

from gpualign.jobs.letter_check import LetterCheck
from gpualign.model.alphabet import codes_of
from gpualign.model.errors import InputError, warn
from gpualign.model.iupac import is_degenerate
from gpualign.model.records import Records
from gpualign.options.table import Options, SearchOptions
from gpualign.seqio.source import Source

_LONG_RUN = 20  # A run of N this long is more likely a gap in an assembly than a primer's wildcards.


@dataclass(frozen=True, eq=False)
class DegenerateQueryCheck(LetterCheck):
    """Also warns, once each, of queries that match anything and of those that a word method may miss."""

    method: str = "exact"
    _warned: set[str] = field(default_factory=set)

    def __call__(self, records: Records) -> None:
        super().__call__(records)
        if "run" not in self._warned:
            sequences, rows = records.sequences.distinct()
            run = codes_of("N" * _LONG_RUN).tobytes()
            if any(has_run := [run in piece for piece in sequences.pieces()]):
                self._warned.add("run")
                warn(
                    f"the query {records.id(rows.tolist().index(has_run.index(True)))} has {_LONG_RUN} or more N in a "
                    "row, which match any bases under --iupac: write X for bases that are unknown"
                )
        if self.method != "exact" and "words" not in self._warned and (found := is_degenerate(records.sequences)).any():
            self._warned.add("words")
            warn(
                f"--method {self.method} finds no word across an ambiguity code, so it may miss even perfect hits "
                f"of {records.id(int(found.argmax()))} and any query like it: use --method exact"
            )


def query_check_under_iupac(usual: LetterCheck, targets: Source, options: Options) -> LetterCheck:
    """Checks the options and the first targets, and returns the check for each batch of queries."""
    if not isinstance(options, SearchOptions):
        return DegenerateQueryCheck(**vars(usual))
    if options.mask is not None and not options.mask_seeds_only:
        raise InputError("--mask writes N, which in a query matches every base under --iupac: drop one of them")
    if is_degenerate((targets.preview or targets).head().sequences, as_targets=True).mean() > 0.1:
        warn(
            f"{targets.name} holds degenerate sequences, and E-values take a database for plain DNA, so they will be "
            "too low: give the degenerate sequences as the queries"
        )
    return DegenerateQueryCheck(**vars(usual), method=options.method)
