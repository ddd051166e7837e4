"""CUDA does not survive a fork, so a child of a process that has started it is told what to do."""

import os
from dataclasses import dataclass

from gpualign.model.errors import BackendError


@dataclass
class CudaOwner:
    process: int | None = None  # The one that started CUDA.

    def claim(self) -> None:
        self.process = os.getpid()

    def refuse_a_fork(self) -> None:
        if self.process not in (None, os.getpid()):
            raise BackendError(
                "this process was forked from one that uses a GPU, and CUDA does not survive a fork: "
                'start it with multiprocessing.get_context("spawn")'
            )


CUDA_OWNER = CudaOwner()
