import typer

EXAMPLE = "gpualign doctor"


def command() -> None:
    """List the back ends and devices, test each against NumPy, and time it."""
    from gpualign import __version__
    from gpualign.backends.checkup import examine_all

    print(f"gpualign {__version__}")
    healthy = True
    for finding in examine_all():
        print(f"{finding.backend:<6} {finding.text}", flush=True)
        healthy &= finding.healthy
    if not healthy:
        raise typer.Exit(1)
