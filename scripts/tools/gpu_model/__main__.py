"""usage: scripts/gpu-model [--true-scores] COMMAND...

Runs a gpualign command with --backend cuda on a stubbed H100 (132 multiprocessors, 80 GB), at full size:

    scripts/gpu-model search queries.fasta database.fasta -o /dev/null

No CUDA kernel runs, so the command's results are made up. With --true-scores, the CPU's kernels compute them, at no
charge to the host or the device. The output is then that of --backend cpu, and the host does all that it would do
beside a GPU, apart from compiling and testing the kernels. The last line on standard error is JSON:

    launches, waits                     kernels launched, and times that the host waited for a stream
    uploaded_bytes, downloaded_bytes    copied to and from the device
    host_seconds                        CPU time of all threads, without imports and without the stub's own
    modelled_device_seconds             launches and copies one after another; a model, and not a speed
    longest_launch_seconds              the longest launch in that model
"""

import gc
import json
import sys
from importlib import import_module

from gpualign.cli import run
from scripts.tools.gpu_model import stubbed_h100

_LOADED_BY_COMMANDS = ("cli.app", "aligner", "pairwise.distance", "families.search")


def main(arguments: list[str]) -> int:
    true_scores = arguments[:1] == ["--true-scores"]
    if true_scores:
        arguments = arguments[1:]
    if arguments[:1] == ["gpualign"]:
        arguments = arguments[1:]
    if not arguments or arguments[0] in ("-h", "--help"):
        print(__doc__, file=sys.stdout if arguments else sys.stderr)
        return 0 if arguments else 2
    gc.set_threshold(200_000)  # As the gpualign command sets it.

    for name in _LOADED_BY_COMMANDS:
        import_module(f"gpualign.{name}")
    with stubbed_h100(true_scores=true_scores) as ledger:
        status = run([*arguments, "--backend", "cuda"])
        sys.stdout.flush()
        print(json.dumps(ledger.take()._asdict()), file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
