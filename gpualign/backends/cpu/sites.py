"""Where whole queries end in targets. Threads share out the targets."""

from types import ModuleType

import numpy as np

from gpualign.backends.cpu.library import as_bytes
from gpualign.backends.sites import SITE_END, SiteRule, in_order
from gpualign.backends.threads import Threads
from gpualign.model.batch import Array, Batch

_CYCLES_A_LETTER = 0.5  # For each query.


def site_ends(kernels: ModuleType, threads: Threads, queries: Batch, targets: Batch, rule: SiteRule) -> Array:
    """Does `Backend.site_ends` with these kernels, on these threads."""
    order = queries.longest_first()  # Queries of like length then share the lanes.
    shared = list(map(as_bytes, (~rule.identical, queries.data, _spans(queries.take(order)), targets.data)))
    target_spans = _spans(targets)
    found = [np.zeros(0, SITE_END)]

    def run(some: slice, stop_flag: Array) -> None:
        packed = kernels.site_ends(rule.most, rule.allows_gaps, *shared, as_bytes(target_spans[some]), stop_flag)
        ends = np.frombuffer(packed, SITE_END).copy()
        ends["query"] = order[ends["query"]]
        ends["target"] += some.start or 0
        found.append(ends)

    threads.spread(run, _CYCLES_A_LETTER * len(queries) * (targets.lengths + 64))
    return in_order(np.concatenate(found))


def _spans(sequences: Batch) -> Array:
    return np.stack([sequences.starts, sequences.lengths], axis=1, dtype=np.int64)
