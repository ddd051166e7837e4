"""A permutation test as text for people."""

from collections.abc import Iterable, Iterator, Sequence

from gpualign.stats.results import Significance, SignificanceColumns


def report(batches: Iterable[SignificanceColumns], names: Sequence[str]) -> Iterator[str]:
    for batch in batches:
        for index in range(len(batch)):
            test = Significance(batch, index)
            yield (
                f"Query:    {test.query}\nTarget:   {test.target}\nScoring:  {batch.scheme.describe()}\n"
                f"Score:    {test.score}\n"
                f"Shuffles: {test.shuffles:,}; mean {test.mean:.2f}, sd {test.sd:.2f}, "
                f"z {'NA' if test.z is None else f'{test.z:.2f}'}\n"
                f"p:        {test.p:.3g} ({test.exceed:,} shuffles reach the score)\n\n"
            )
