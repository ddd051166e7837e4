"""Several files as one source."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gpualign.model.errors import warn
from gpualign.seqio.source import Chunk, Limits, Portion, Source


class JoinedSource(Source):
    def __init__(self, parts: Sequence[Source]) -> None:
        others = parts[1].name if len(parts) == 2 else f"{len(parts) - 1:,} other files"
        super().__init__(f"{parts[0].name} and {others}", self._portions_of_parts, rereadable=True)
        self.parts = list(parts)
        self.preview = parts[0].preview
        self.origins = [path for part in parts for path in part.origins]
        files = [part.file.path.resolve() for part in parts if part.file]
        if len(set(files)) < len(files):
            warn(f"{max(files, key=files.count)} is given more than once, so its sequences count more than once")

    def chunks(self, limits: Limits, *, again: bool) -> Iterator[Chunk]:
        """Small files share a chunk, unless some file has a packed copy, whose chunks are taken as they are."""
        if not any(part.packed for part in self.parts):
            return super().chunks(limits, again=again)
        return self._chunks_of_parts(limits)

    def _chunks_of_parts(self, limits: Limits) -> Iterator[Chunk]:
        for part in self.parts:
            for chunk in part.chunks(limits, again=True):
                yield replace(chunk, share=chunk.share / len(self.parts))
            part.release()

    def _portions_of_parts(self) -> Iterator[Portion]:
        for part in self.parts:
            for records, share in part.batches(Limits(), again=True):
                yield Portion(records, share / len(self.parts))
            part.release()
