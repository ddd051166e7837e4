"""Made-up work for each role of the kernels. Every back end must give the same answers to it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from gpualign.backends.forward import SumWeights, odds_rows
from gpualign.backends.protocol import Backend
from gpualign.backends.recipes import Steps, walk_recipes
from gpualign.backends.reduction import GaplessThresholds, HitFilter
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.tilted import TiltedWork, made_up_work
from gpualign.backends.work import BiasWork, PairedShuffles, ShuffleWork
from gpualign.model.alphabet import LETTERS
from gpualign.model.batch import Array, Batch
from gpualign.model.choices import Mode
from gpualign.model.frames import frames_of
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import Detail
from gpualign.model.records import Records
from gpualign.model.scoring import Scoring, completed
from gpualign.model.translation import Translation
from gpualign.planning.long_pair import align_whole_or_tiled
from gpualign.planning.planner import align_in_tables
from gpualign.preparing.masking import Masking
from gpualign.preparing.translating import translated

Answer = list[Array]
Task = Callable[[Backend], Answer]

# These lie on and beside the heights that a group of threads covers in one pass.
_AWKWARD_LENGTHS = (1, 31, 33, 79, 81, 96, 111, 129, 257, 449, 1025)
_LONG_PAIR_LETTERS = 2600
_PAIR_ROLES = {"pairs": Detail.SCORE, "ends": Detail.ENDS, "traceback": Detail.CIGAR}
_ENDS = ["score", "query_end", "target_end"]
ROLES = ("scan", "batch", "shuffle", "gapless", "forward", *_PAIR_ROLES)


class Workload(NamedTuple):
    role: str
    description: str
    task: Task


def protein_scoring(mode: Mode = "local", *, cheap_open: bool = False, scale: int = 1) -> IntegerScoring:
    gaps = (1, 3) if cheap_open else (6, 1)
    scoring = Scoring(
        mode=mode, match=5 * scale, mismatch=-2 * scale, gap_open=gaps[0] * scale, gap_extend=gaps[1] * scale
    )
    return IntegerScoring.build(completed(scoring, "protein"), None)


def related_proteins(lengths: Array, seed: int) -> Batch:
    """Returns stretches of one protein with a tenth of the letters changed, so that some pairs score highly."""
    random = np.random.default_rng(seed)
    lengths = np.asarray(lengths, np.int64)
    ancestor = np.random.default_rng(0).integers(0, 20, 2 * int(lengths.max()) + 64, np.uint8)
    letters = Batch(ancestor, random.integers(0, 64, len(lengths)), lengths).flat().copy()
    changed = random.random(len(letters), np.float32) < 0.1
    letters[changed] = random.integers(0, 20, int(changed.sum()), np.uint8)
    return Batch.packed(letters, lengths)


def _scan(queries: Batch, targets: Batch, scoring: IntegerScoring, backend: Backend) -> Answer:
    return [backend.scan(queries, targets, scoring)]


def _gapless(queries: Batch, targets: Batch, scoring: IntegerScoring, backend: Backend) -> Answer:
    return [backend.gapless(queries, targets, scoring.for_gapless(1))]


def _gapless_passes(queries: Batch, targets: Batch, scoring: IntegerScoring, backend: Backend) -> Answer:
    thresholds = GaplessThresholds(*(np.sqrt(side.lengths, dtype=np.float32) for side in (queries, targets)))
    return [backend.gapless_passes(queries, targets, scoring.for_gapless(1), thresholds)]


def _log_sums(
    queries: Batch, targets: Batch, scoring: IntegerScoring, backend: Backend, *, starts_wide: bool = False
) -> Answer:
    """The queries take the targets in turn."""
    odds = odds_rows(np.exp(0.4 * scoring.table), 0.02, 0.6)
    weights = SumWeights(odds, 0.9, 3e-6, 28, corrects_bias=not starts_wide, starts_wide=starts_wide)
    groups, _ = ScanGroups.of_pairs(queries, np.arange(len(targets)) % len(queries), targets)
    return [backend.log_sums(groups, scoring, weights)]


def _best_hits(queries: Batch, targets: Batch, scoring: IntegerScoring, backend: Backend) -> Answer:
    """A back end may return more hits than were asked for, so only the best of each query are compared."""
    wanted = HitFilter(top=3, by_evalue=True, bin_width=1)
    hits = backend.scan_for_hits(queries, frames_of("plus"), targets, scoring, wanted)
    order = np.lexsort((hits.targets, -hits.scores, hits.queries))
    best = np.concatenate([order[hits.queries[order] == query][: wanted.top] for query in range(len(queries))])
    assert hits.histogram is not None
    return [hits.targets[best], hits.scores[best], *hits.histogram.to_arrays().values()]


def _shuffles(queries: Batch, work: ShuffleWork, scoring: IntegerScoring, backend: Backend) -> Answer:
    return [backend.shuffles(queries, work, scoring)]


def _paired_shuffles(work: PairedShuffles, scoring: IntegerScoring, backend: Backend) -> Answer:
    return [backend.paired_shuffles(work, scoring)]


def _tilted_shuffles(work: TiltedWork, backend: Backend) -> Answer:
    return list(backend.tilted_shuffles(work))


def _translated_and_masked(sequences: Batch, backend: Backend) -> Answer:
    records = Records(sequences, sequences)
    frames = translated(records, Translation.of("both", 1), backend)
    _, masked = Masking("low-complexity", False, "protein").apply(frames, backend)
    return [frames.sequences.flat(), masked.flat()]


def _pairs(queries: Batch, targets: Batch, scoring: IntegerScoring, detail: Detail, backend: Backend) -> Answer:
    paths = align_in_tables(backend, queries, targets, scoring, detail)
    ends = [paths.results[field] for field in _ENDS[: 1 if detail == Detail.SCORE else None]]
    return [*ends, paths.runs.lengths, paths.runs.flat()] if detail == Detail.CIGAR else ends


def _unbiased_scores(queries: Batch, targets: Batch, scoring: IntegerScoring, backend: Backend) -> Answer:
    odds = np.rint(16 * np.exp(0.4 * scoring.table)).astype(np.int32)
    work = BiasWork(scoring, odds, np.arange(-16, 16, dtype=np.int32), half_window=30, neutral_odds=16, score_factor=16)
    paths = align_in_tables(backend, queries, targets, scoring, Detail.CIGAR)
    return [backend.unbiased_scores(work, queries, targets, paths)]


def _tiles(queries: Batch, targets: Batch, scoring: IntegerScoring, backend: Backend) -> Answer:
    """The planner would take a pair of this size whole."""
    paths = align_whole_or_tiled(backend, queries, targets, scoring, Detail.CIGAR, np.ones(len(queries), bool))
    return [*(paths.results[field] for field in _ENDS), paths.runs.flat()]


def quick_tasks() -> Iterator[Task]:
    """Yields a little work for each kernel, which NumPy can do in a moment."""
    targets = related_proteins(np.arange(60, 130), 1)
    queries = targets.take(slice(-2, None))
    work = ShuffleWork(targets.take(slice(2)), np.arange(2), range(70))
    for scoring in (protein_scoring("local"), protein_scoring("global")):
        yield partial(_scan, queries, targets, scoring)
        yield partial(_shuffles, queries, work, scoring)
        yield partial(_pairs, targets, targets.take(slice(None, None, -1)), scoring, Detail.CIGAR)


def _scorings() -> Iterator[tuple[str, IntegerScoring]]:
    modes: tuple[Mode, ...] = ("local", "global")
    for mode, cheap_open, scale in product(modes, (False, True), (1, 1000)):
        remarks: list[str] = [mode]
        if cheap_open:
            remarks.append("gaps that are cheap to open")
        if scale > 1:
            remarks.append("scores beyond 16 bits")
        yield ", ".join(remarks), protein_scoring(mode, cheap_open=cheap_open, scale=scale)
    yield "overlap", protein_scoring("overlap")
    yield "fit", protein_scoring("fit")


def awkward_workloads(count: int) -> Iterator[Workload]:
    """Yields work that takes every kernel. `count` is the number of sequences that fills the device."""
    queries = related_proteins(np.array(_AWKWARD_LENGTHS), 1)
    lengths = np.random.default_rng(2).integers(0, 40, count + count // 8 + 1)
    lengths[:: count // 3 + 1] += 200
    targets = related_proteins(lengths, 3)
    partners = related_proteins(np.roll(lengths, 1) + np.where(lengths > 37, 100, 0), 4)
    few = slice(3, 7, 3)
    shuffles = ShuffleWork(queries.take(few), np.array([1, -(2**40)]), range(2**32 - 5, 2**32 + count // 2))
    shuffles = replace(shuffles, fixed=(0,))
    long_pair = [related_proteins(np.array([_LONG_PAIR_LETTERS + seed]), seed) for seed in (5, 6)]
    # Queries of equal length share a register, and an odd one is left over.
    twice = Batch.join([queries, related_proteins(queries.lengths, 7)]).take(slice(1, None))
    for name, scoring in _scorings():
        for row in range(len(queries)):
            alone = queries.take(slice(row, row + 1))
            yield Workload("scan", f"{alone.total} letters, {name}", partial(_scan, alone, targets, scoring))
        yield Workload("batch", name, partial(_scan, twice, targets, scoring))
        yield Workload("shuffle", name, partial(_shuffles, queries.take(few), shuffles, scoring))
        for role, detail in _PAIR_ROLES.items():
            yield Workload(role, name, partial(_pairs, partners, targets, scoring, detail))
    scoring = protein_scoring()
    doublets = replace(shuffles, recipes=walk_recipes(Steps.of(shuffles.sequences, 1, (0,), 0), len(shuffles)))
    both_sides = PairedShuffles(doublets, doublets.take(slice(None, None, -1)))
    yield Workload("shuffle", "doublets of both sides", partial(_paired_shuffles, both_sides, scoring))
    yield Workload("gapless", "queries of many lengths", partial(_gapless, queries, targets, scoring))
    yield Workload("gapless", "the pairs that pass", partial(_gapless_passes, queries.take(few), targets, scoring))
    yield Workload("forward", "queries of many lengths", partial(_log_sums, queries, targets, scoring))
    same = queries.take(slice(-2, -1))
    yield Workload("forward", "a sum that is scaled down", partial(_log_sums, same, same, scoring, starts_wide=True))
    yield Workload("traceback", "scores without bias", partial(_unbiased_scores, partners, targets, scoring))
    yield Workload("shuffle", "tilted for the tail", partial(_tilted_shuffles, made_up_work(count)))
    yield Workload("scan", "translated and masked targets", partial(_translated_and_masked, queries))
    yield Workload("batch", "hits and their histogram", partial(_best_hits, queries.take(few), targets, scoring))
    for mode in ("local", "global"):
        task = partial(_tiles, long_pair[0], long_pair[1], protein_scoring(mode))
        yield Workload("traceback", f"one long pair, {mode}", task)
    yield from _profile_workloads(related_proteins(np.array([70]), 8)[0], targets)


def _profile_workloads(consensus: Array, targets: Batch) -> Iterator[Workload]:
    plain = protein_scoring()
    noise = np.random.default_rng(9).integers(-2, 2, (len(consensus), len(LETTERS)))
    scoring, codes = plain.with_profile(plain.table[consensus, : len(LETTERS)] + noise, consensus)
    profile = Batch.packed(codes, [len(codes)])
    yield Workload("scan", "a profile", partial(_scan, profile, targets, scoring))
    yield Workload("gapless", "a profile", partial(_gapless, profile, targets, scoring))
    yield Workload("forward", "a profile", partial(_log_sums, profile, targets, scoring))
    copies = profile.take(np.zeros(len(targets), int))
    yield Workload("traceback", "a profile", partial(_pairs, copies, targets, scoring, Detail.CIGAR))


def timed_workload(role: str, count: int) -> tuple[Task, int]:
    """Returns local alignments of `count` unrelated proteins of 400 residues, and their number of cells."""
    random = np.random.default_rng(count)
    length = 400
    scoring = protein_scoring()
    query_count = {"scan": 1, "shuffle": 1, "batch": 8, "gapless": 8, "forward": 1}.get(role, count)
    queries, targets = (
        Batch.packed(random.integers(0, 20, number * length, np.uint8), np.full(number, length))
        for number in (query_count, 1 if role == "shuffle" else count)
    )
    if role in _PAIR_ROLES:
        return partial(_pairs, queries, targets, scoring, _PAIR_ROLES[role]), count * length**2
    if role == "shuffle":
        return partial(_shuffles, queries, ShuffleWork(targets, np.arange(1), range(count)), scoring), count * length**2
    scan = {"gapless": _gapless, "forward": _log_sums}.get(role, _scan)
    return partial(scan, queries, targets, scoring), query_count * count * length**2
