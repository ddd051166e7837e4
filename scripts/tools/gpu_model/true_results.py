"""What each kernel would write, computed by the CPU's kernels from the launch's own arguments."""

from collections.abc import Iterable

import numpy as np

from gpualign.backends.cpu import CpuBackend
from gpualign.backends.cpu.library import as_bytes, load_kernels, required_kernels
from gpualign.backends.cuda.gapless import GAPLESS_QUERY
from gpualign.backends.cuda.sum_launches import SUM_ITEM
from gpualign.backends.cuda.variants import EXACT_UP_TO
from gpualign.backends.forward import SUM_SETTINGS, SumWeights
from gpualign.backends.reduction import GaplessThresholds
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.threads import Step, Threads
from gpualign.backends.work import PAIR_ITEM, RECIPE_ITEM, SCAN_ITEM, SHUFFLE_ITEM, UNSCORED, PairWork, whole_pairs
from gpualign.model.alphabet import TABLE_SIDE
from gpualign.model.batch import Array, Batch, ranges
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail
from gpualign.model.score_histogram import SCORE_BINS, bins_for
from gpualign.model.translation import CODON
from scripts.tools.gpu_model.launch import Launch

_SCORING_WORDS = 10  # The IntegerScoring struct of kernels/common/types.h, which its rows follow.


class _CallingThread(Threads):
    """Runs everything in the thread that launches, since only that thread's time is taken off the host's."""

    def chain(self, steps: Iterable[Step]) -> None:
        for step in steps:
            step.run(step.items, self._stop_flag)


def cpu() -> CpuBackend:
    """Returns a cpu back end that starts no thread."""
    backend = CpuBackend(1)
    backend.threads = _CallingThread(1)
    return backend


def scoring_of(launch: Launch) -> IntegerScoring:
    """Undoes `IntegerScoring.packed`. What no kernel is told, such as the alphabet, is arbitrary."""
    words = launch["scoring_pointer"]
    gap_open, gap_extend, _, lowest, *flags, _ = words[:_SCORING_WORDS].tolist()
    table = words[_SCORING_WORDS:].reshape(-1, TABLE_SIDE).copy()
    identical = np.unpackbits(as_bytes(table[:, -1]), bitorder="little").reshape(table.shape).astype(bool)
    table[:, -1] = lowest
    no_codes = np.zeros(TABLE_SIDE, bool)
    untold = {"scale": 1, "alphabet": "protein", "letter_scores": "", "unscorable": (no_codes, no_codes)}
    return IntegerScoring(table, identical, gap_open, gap_extend, *map(bool, flags), **untold)


def groups_of(launch: Launch, query_codes: Array) -> tuple[ScanGroups, Array]:
    """Returns a launch's SCAN_ITEMs as groups, and the place of each of their scores.

    Items that continue each other are joined, to fill the CPU's lanes.
    """
    items = launch["items"].view(SCAN_ITEM)
    items = items[np.unique(items["out"], return_index=True)[1]]  # An item that shares no register is listed twice.
    targets = Batch(launch["codes"], launch["starts"], launch["lengths"])
    earlier, later = items[:-1], items[1:]
    continues = (
        (later["query_start"] == earlier["query_start"])
        & (later["query_length"] == earlier["query_length"])
        & (later["first_target"] == earlier["first_target"] + earlier["count"])
        & (targets.lengths[later["first_target"]] <= targets.lengths[later["first_target"] - 1])
    )
    firsts = np.flatnonzero(np.append(True, ~continues))
    queries = Batch(query_codes, items["query_start"][firsts], items["query_length"][firsts])
    groups = ScanGroups(queries, targets, items["first_target"][firsts], np.add.reduceat(items["count"], firsts))
    return groups, ranges(items["out"], items["count"])


def _unless_too_high(launch: Launch, scoring: IntegerScoring, scores: Array) -> Array:
    """A packed kernel gives up on a score near the top of its range, and the host then launches a wider one."""
    if launch.arithmetic not in EXACT_UP_TO:
        return scores
    return np.where(scores > EXACT_UP_TO[launch.arithmetic] - scoring.highest, UNSCORED, scores)


def scan(launch: Launch) -> None:
    scoring = scoring_of(launch)
    groups, places = groups_of(launch, launch.source_of("lookups")["queries"])
    launch["scores"][places] = _unless_too_high(launch, scoring, cpu()._score_groups(scoring, groups))


def lookups(launch: Launch) -> None:
    """The CPU's kernels make their own lookups, from the same scoring and queries."""
    launch.note("laid_out", launch)


def gapless(launch: Launch) -> None:
    layout = launch.source_of("lookups")
    items = launch["items"].view(GAPLESS_QUERY)
    columns = launch.gapless_targets()
    queries = Batch(layout["queries"], items["query_start"], items["query_length"])
    targets = Batch(launch["codes"], launch["starts"][columns], launch["lengths"][columns])
    places = items["out"][:, None] + np.arange(columns.start, columns.stop)
    launch["scores"][places] = cpu().gapless(queries, targets, scoring_of(layout))


def passing(launch: Launch) -> None:
    scores = launch["scores"].reshape(launch["query_count"], -1).take(launch["places"], axis=1)
    pairs = GaplessThresholds(launch["query_terms"], launch["target_terms"]).passed_by(scores)
    launch["count"][0] = len(pairs)
    launch["pairs"][: len(pairs)] = np.random.default_rng(0).permutation(pairs)  # Threads list them in no fixed order.


def pairs(launch: Launch) -> None:
    items = launch["items"].view(PAIR_ITEM)
    scoring = scoring_of(launch)
    detail = Detail.CIGAR if launch.has("TRACE") else Detail.ENDS if launch.has("ENDS") else Detail.SCORE
    work = PairWork(launch["queries"], launch["targets"], scoring, detail, launch["borders"].reshape(-1, 2))
    paths = cpu().pairs(work, [items.copy()])
    results = launch["results"].view(PAIR_RESULT)
    results[:] = paths.results
    results["score"] = _unless_too_high(launch, scoring, paths.scores)
    run_counts = paths.runs.lengths
    launch["runs"][ranges(items["runs_end"] - run_counts, run_counts)] = paths.runs.flat()


def shuffle(launch: Launch) -> None:
    items = launch["items"].view(SHUFFLE_ITEM)
    _, kernels = load_kernels()
    kernels.shuffle(launch["codes"], as_bytes(items), launch["letters"])
    _write_spans(launch, items)


def recipes(launch: Launch) -> None:
    items = launch["items"].view(RECIPE_ITEM)
    _, kernels = load_kernels()
    inputs = (as_bytes(launch[name]) for name in ("codes", "places", "group_starts", "exits"))
    kernels.recipes(*inputs, as_bytes(items), launch["letters"])
    _write_spans(launch, items)


def pair_items(launch: Launch) -> None:
    nothing = np.zeros(0, np.uint8)
    queries, targets = (
        Batch(nothing, launch[f"{side}_starts"], launch[f"{side}_lengths"]) for side in ("query", "target")
    )
    launch["items"].view(PAIR_ITEM)[:] = whole_pairs(queries, targets)
    launch["scratch"][::2] = targets.starts


def pair_scores(launch: Launch) -> None:
    launch["scores"][:] = launch["results"].view(PAIR_RESULT)["score"]


def _write_spans(launch: Launch, items: Array) -> None:
    counts = items["count"]
    places = ranges(items["place"], counts)
    lengths = np.repeat(items["length"], counts)
    launch["lengths"][places] = lengths
    launch["starts"][places] = np.repeat(items["out"], counts) + ranges(np.zeros_like(counts), counts) * lengths


def tilted(launch: Launch) -> None:
    _, kernels = load_kernels()
    names = "choices", "rows", "letters", "pattern", "items", "last_cells", "shuffles", "paths"
    kernels.tilted_shuffles(*(as_bytes(launch[name]) for name in names), np.zeros(1, np.uint8))


def translate(launch: Launch) -> None:
    arrays = (as_bytes(launch[name]) for name in ("tables", "steps", "bases", "readings"))
    required_kernels("the stubbed GPU").translate(*arrays, 0, launch["size"] // CODON + 1)


def low_complexity(launch: Launch) -> None:
    """It never gives up."""
    arrays = (as_bytes(launch[name]) for name in ("rule", "letters", "bounds", "marks"))
    required_kernels("the stubbed GPU").low_complexity(*arrays, 1, 0, len(launch["letters"]))


def mask(launch: Launch) -> None:
    launch["masked"][:] = launch["letters"]
    required_kernels("the stubbed GPU").mask(as_bytes(launch["marks"]), launch["wildcard"], launch["masked"])


def reduce(launch: Launch) -> None:
    shape = launch["frame_count"], launch["query_count"], launch["target_count"]
    scores = launch["scores"].reshape(shape)
    classes = launch["classes"]
    counts = launch["counts"]
    best = np.where(scores.min(axis=0) == UNSCORED, UNSCORED, scores.max(axis=0))
    rows = np.arange(shape[1])[:, None] * launch["class_count"] + classes
    if launch["bin_width"]:
        bins = rows * SCORE_BINS + bins_for(best, launch["bin_width"])
        counts[1:] = np.bincount(bins[best > UNSCORED], minlength=len(counts) - 1)
    if launch["selects"]:
        queries, targets = np.nonzero((best >= launch["thresholds"][rows]) | (best == UNSCORED))
        hits = np.stack([queries, targets, best[queries, targets], scores[:, queries, targets].argmax(axis=0)], axis=1)
        counts[0] = len(hits)
        launch["hits"][: hits.size] = hits.ravel()


def _sum_weights(launch: Launch) -> SumWeights:
    factor, corner_weight, corner_side, corrects_bias, _ = launch["settings_pointer"].view(SUM_SETTINGS).item()
    return SumWeights(launch["odds"].reshape(-1, TABLE_SIDE), factor, corner_weight, corner_side, bool(corrects_bias))


def forward(launch: Launch) -> None:
    groups, places = groups_of(launch, launch["queries"])
    launch["sums"][places], _ = cpu()._forward_sums(scoring_of(launch), _sum_weights(launch), 32, groups)


def wide_forward(launch: Launch) -> None:
    items = launch["items"].view(SUM_ITEM)
    queries, owners = Batch(launch["queries"], items["query_start"], items["query_length"]).distinct()
    targets = Batch(launch["codes"], items["target_start"], items["target_length"])
    groups, places = ScanGroups.of_pairs(queries, owners, targets)
    sums, exponents = cpu()._forward_sums(scoring_of(launch), _sum_weights(launch), 64, groups)
    launch["sums"][:] = sums[places]
    launch["exponents"][:] = exponents[places]


def local_bias(launch: Launch) -> None:
    names = "settings", "scoring_pointer", "odds", "penalties", "queries", "codes", "runs", "items", "ends", "scores"
    required_kernels("the stubbed GPU").unbiased_scores(*(as_bytes(launch[name]) for name in names))
