"""A kernel's first use on a device: a few blocks of work, which must give what the NumPy reference does."""

from dataclasses import replace

import numpy as np

from gpualign.backends.cuda.device import Device
from gpualign.backends.cuda.gapless import launch_gapless, passing_agrees
from gpualign.backends.cuda.launches import (
    PairInputs,
    ScanInputs,
    Targets,
    launch_pair_items,
    launch_pair_scores,
    launch_pairs,
    launch_scan,
    launch_shuffles,
)
from gpualign.backends.cuda.local_bias import local_bias_agrees
from gpualign.backends.cuda.lookups import lookups_agree
from gpualign.backends.cuda.preparing import low_complexity_agrees, mask_agrees, translation_agrees
from gpualign.backends.cuda.reduction import reduce_on_device
from gpualign.backends.cuda.sum_checks import forward_agrees, wide_forward_agrees
from gpualign.backends.cuda.tilted import tilted_agrees
from gpualign.backends.cuda.variants import PAIR_THREADS, ScanShape, Variant, lookups_variant
from gpualign.backends.recipes import Codons, Steps, codon_recipes, walk_recipes
from gpualign.backends.reduction import HitFilter, reduce_on_host
from gpualign.backends.reference import NumpyBackend
from gpualign.backends.scan_groups import ScanGroups
from gpualign.backends.work import UNSCORED, PairWork, ShuffleWork, whole_pairs
from gpualign.model.batch import Batch
from gpualign.model.errors import BackendError
from gpualign.model.frames import FORWARD, REVERSE
from gpualign.model.integer_scoring import IntegerScoring
from gpualign.model.paths import PAIR_RESULT, Detail
from gpualign.model.scoring import Scoring, completed

_GROUP_SIZE = 4
_checked: set[tuple[int, Variant]] = set()


def self_test(device: Device, variant: Variant) -> None:
    if (device.number, variant) in _checked:
        return
    if variant.kernel in ("scan", "gapless"):
        self_test(device, lookups_variant(variant.arithmetic))
    checks = {
        "scan": _scan_agrees,
        "gapless": _gapless_agrees,
        "lookups": lookups_agree,
        "passing": passing_agrees,
        "pairs": _pairs_agree,
        "shuffle": _shuffles_agree,
        "recipes": _recipes_agree,
        "pair_items": _pair_items_agree,
        "pair_scores": _pair_scores_agree,
        "tilted": tilted_agrees,
        "translate": translation_agrees,
        "low_complexity": low_complexity_agrees,
        "mask": mask_agrees,
        "reduce": _reduction_agrees,
        "forward": forward_agrees,
        "wide_forward": wide_forward_agrees,
        "local_bias": local_bias_agrees,
    }
    if not checks[variant.kernel](device, variant):
        raise BackendError(
            f"the {variant.kernel} kernel gave a wrong result on GPU {device.number} ({device.model}), so the run "
            "was stopped: use --backend cpu, and please report this with the output of `gpualign doctor`"
        )
    _checked.add((device.number, variant))


def variants_used(device: Device) -> set[Variant]:
    return {variant for number, variant in _checked if number == device.number}


def _probe(variant: Variant) -> tuple[Batch, Batch, IntegerScoring]:
    """A query of two passes, and targets that are copies of it with more and more letters dropped."""
    random = np.random.default_rng(0)
    strips = _GROUP_SIZE * (variant.alignments if variant.kernel in ("pairs", "gapless") else 1)
    query = random.integers(0, 20, strips * variant.strip + 5, np.uint8)
    copies = [query[random.random(len(query)) > loss].tobytes() for loss in (0.05, 0.2, 0.4, 0.7, 0.9)]
    gaps = (1, 3) if variant.cheap_open else (4, 1)
    requested = Scoring(match=3, mismatch=-2, gap_open=gaps[0], gap_extend=gaps[1])
    scoring = IntegerScoring.build(
        completed(replace(requested, mode="local" if variant.local else "global"), "protein"), None
    )
    return Batch.packed(query, [len(query)]), Batch.of(sorted(copies, key=len, reverse=True)), scoring


def _scan_agrees(device: Device, variant: Variant) -> bool:
    query, targets, scoring = _probe(variant)
    queries = query.take(np.zeros(variant.queries, int))
    queries = queries.cut(7 * np.arange(variant.queries), queries.lengths)  # A second query is a shorter one.
    inputs = ScanInputs(
        *map(device.upload, (scoring.packed, query.data, targets.data, targets.starts, targets.lengths))
    )
    groups = ScanGroups(queries, targets, np.zeros(len(queries), int), np.full(len(queries), len(targets)))
    items, _ = groups.items(3)  # Two blocks, which must keep to their own scratch.
    scores = device.empty(len(groups), np.int32)
    longest = targets.lengths[items["first_target"]]
    launch_scan(device, ScanShape(variant, _GROUP_SIZE), scoring, inputs, items, longest, scores)
    return np.array_equal(device.download(scores), NumpyBackend().scan(queries, targets, scoring).ravel())


def _gapless_agrees(device: Device, variant: Variant) -> bool:
    """The targets fill two blocks, and start at every place in a word."""
    query, targets, scoring = _probe(variant)
    scoring = scoring.for_gapless(1)
    targets = targets.take(np.arange(len(targets)).repeat(10))
    targets = targets.cut(np.minimum(np.arange(len(targets)) % 10, targets.lengths), targets.lengths)
    targets = targets.take(targets.longest_first())
    tall = Batch.packed(np.tile(query.data, 4), [4 * query.total])
    scores = launch_gapless(device, variant, tall, targets, scoring, most_cells=2**62)
    return np.array_equal(device.download(scores), NumpyBackend().gapless(tall, targets, scoring)[0])


def _pairs_agree(device: Device, variant: Variant) -> bool:
    query, targets, scoring = _probe(variant)
    # A warp takes its unchecked steps only if it is full, and only as far as its shortest target reaches.
    # The longest targets therefore fill one block, and the others start a second.
    targets = targets.take(np.append(np.arange(PAIR_THREADS // _GROUP_SIZE) % 2, np.arange(2, len(targets))))
    work = PairWork(query.data, targets.data, scoring, variant.detail)
    items = whole_pairs(query.take(np.zeros(len(targets), int)), targets)
    inputs = PairInputs(*map(device.upload, (scoring.packed, query.data, targets.data, work.borders)))
    found = launch_pairs(device, variant, _GROUP_SIZE, inputs, items)
    expected = NumpyBackend().pairs(work, [items])
    fields = ["score"] if variant.detail == Detail.SCORE else ["score", "query_end", "target_end"]
    same_runs = np.array_equal(found.runs.flat(), expected.runs.flat())
    return same_runs and np.array_equal(found.results[fields], expected.results[fields])


def _reduction_agrees(device: Device, variant: Variant) -> bool:
    """Several blocks reduce two frames of made-up scores, a few of which are marked as too high for their type."""
    random = np.random.default_rng(0)
    frames = (FORWARD, REVERSE)
    hit_filter = HitFilter(5, True, 2)
    targets = Batch.packed(np.zeros(0, np.uint8), random.integers(0, 30, 201))
    scores = random.integers(-20, 530, (6, len(targets)), np.int32)
    on_device = device.upload(np.where(scores > 520, UNSCORED, scores))
    found = reduce_on_device(device, on_device, 3, frames, targets, hit_filter, scores.ravel().take)
    expected = reduce_on_host(scores, frames, targets.lengths, hit_filter)
    every = reduce_on_host(scores, frames, targets.lengths, HitFilter(0, False, None))
    wanted, kept, possible = (set(zip(*hits[:4], strict=True)) for hits in (expected, found, every))
    assert found.histogram and expected.histogram
    return wanted <= kept < possible and np.array_equal(found.histogram.counts, expected.histogram.counts)


def _probe_shuffles(variant: Variant) -> ShuffleWork:
    targets = _probe(variant)[1]
    codons = targets.cut(np.zeros_like(targets.lengths), targets.lengths // 3 * 3)
    return ShuffleWork(codons, np.arange(len(targets)) - 2**40, range(2**32 - 2, 2**32 + 2))


def _makes_shuffles(device: Device, *works: ShuffleWork) -> bool:
    return all(
        np.array_equal(device.download(launch_shuffles(device, own).letters), NumpyBackend().shuffled(own).data)
        for own in works
    )


def _shuffles_agree(device: Device, variant: Variant) -> bool:
    work = _probe_shuffles(variant)
    return _makes_shuffles(device, work, replace(work, window=7, fixed=(0, 1, 2, 3), keep_ends=2, is_reversed=True))


def _recipes_agree(device: Device, variant: Variant) -> bool:
    work = _probe_shuffles(variant)
    walks = walk_recipes(Steps.of(work.sequences, 1, (0,), 0), len(work))
    codons = codon_recipes(Codons.of(work.sequences, 1, (), 1), len(work))
    return _makes_shuffles(device, replace(work, recipes=walks), replace(work, recipes=codons, is_reversed=True))


def _pair_items_agree(device: Device, variant: Variant) -> bool:
    lengths = np.random.default_rng(0).integers(0, 30, (2, PAIR_THREADS + 5))
    queries, targets = (Batch.packed(np.zeros(0, np.uint8), own) for own in lengths)
    sides = (Targets(*map(device.upload, (side.data, side.starts, side.lengths))) for side in (queries, targets))
    items, scratch = map(device.download, launch_pair_items(device, *sides))
    same_items = np.array_equal(items, whole_pairs(queries, targets).view(np.int64))
    return same_items and np.array_equal(scratch[::2], targets.starts) and not scratch[1::2].any()


def _pair_scores_agree(device: Device, variant: Variant) -> bool:
    results = np.arange((PAIR_THREADS + 5) * PAIR_RESULT.itemsize // 4, dtype=np.int32).view(PAIR_RESULT)
    return np.array_equal(device.download(launch_pair_scores(device, device.upload(results))), results["score"])
