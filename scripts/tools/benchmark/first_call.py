"""Prints the seconds that a new process's first alignment of similar pairs takes, once its library is loaded.

Its arguments are gpualign or pywfa, and a file with a pair on each line.
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

Align = Callable[[list[str], list[str]], list[str]]


def _gpualign() -> Align:
    from gpualign import align_many

    def align(queries: list[str], targets: list[str]) -> list[str]:
        found = align_many(queries, targets, mode="global", match=0, mismatch=-4, gap_open=8, gap_extend=2, threads=1)
        return list(found.column("cigar"))

    return align


def _pywfa() -> Align:
    from pywfa import WavefrontAligner

    def align(queries: list[str], targets: list[str]) -> list[str]:
        aligner = WavefrontAligner(span="end-to-end")
        cigars = []
        for query, target in zip(queries, targets, strict=True):
            aligner.wavefront_align(target, query)
            cigars.append(aligner.cigarstring)
        return cigars

    return align


def main() -> None:
    library, path = sys.argv[1:]
    sequences = Path(path).read_text().split()
    align = {"gpualign": _gpualign, "pywfa": _pywfa}[library]()
    start = time.process_time()
    align(sequences[::2], sequences[1::2])
    print(time.process_time() - start)


if __name__ == "__main__":
    main()
