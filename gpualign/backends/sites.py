"""The search for every site of a whole query, as plain data."""

import numpy as np

from gpualign.model.batch import Array
from gpualign.model.frozen import frozen

# The struct of kernels/cpu/sites.h. `end` is the number of the target's letters up to and including the site's last.
SITE_END = np.dtype([(name, np.int32) for name in ("query", "target", "end", "differences")])


@frozen
class SiteRule:
    """How far a stretch of a target may differ from a whole query."""

    identical: Array  # [query code, target code]
    most: int  # Of the differences.
    allows_gaps: bool  # Whether a difference may be an inserted or a deleted letter, besides a substitution.

    def longest_site(self, query_length: int) -> int:
        """No site needs more edits than the query has letters."""
        return query_length + min(self.most, query_length) if self.allows_gaps else query_length


def in_order(ends: Array) -> Array:
    """Sorts SITE_END rows by query, target and end."""
    return ends.take(np.lexsort((ends["end"], ends["target"], ends["query"])))
