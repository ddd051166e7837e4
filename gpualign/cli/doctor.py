from typing import Annotated

import typer

EXAMPLE = "gpualign doctor"
_THOROUGH = (
    "Check every GPU kernel against the CPU, on enough work to fill the device, and time it. "
    "Where a job can be done in several ways, also time each one beside its predicted cost. "
    "This can take a few minutes. Include the output in any report of a problem."
)


def command(thorough: Annotated[bool, typer.Option("--thorough", help=_THOROUGH)] = False) -> None:
    """List the back ends and devices, test each against NumPy, and time it."""
    from gpualign import __version__
    from gpualign.checkup.backends import examine_all

    print(f"gpualign {__version__}")
    healthy = True
    for finding in examine_all(thorough=thorough):
        print(f"{finding.backend:<6} {finding.text}", flush=True)
        healthy &= finding.healthy
    if not healthy:
        raise typer.Exit(1)
