"""The optimal_count column, which is worked out only for an output that has it."""

from typing import Any

from gpualign.backends.selection import host_backend
from gpualign.model.alignment_columns import AlignmentColumns


def optimal_counts(batch: AlignmentColumns) -> dict[str, list[Any]]:
    from gpualign.backends.general import GeneralBackend  # Few outputs need it, and it slows start-up.

    tables, queries, counts = GeneralBackend(host_backend(), 1), batch.aligned_queries, []
    for row in (slice(row, row + 1) for row in range(len(batch))):
        (optima,) = tables.each(queries.take(row), batch.targets.sequences.take(row), batch.scoring, lambda own: own)
        counts.append(optima.count())  # Counted in this thread, where Ctrl-C can stop it.
    return {"optimal_count": counts}
