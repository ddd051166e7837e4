"""Changes and writes the table of constants."""

from dataclasses import asdict, replace

from gpualign.evalues.constants import Constants

_HEADING = "# Written by scripts/fit-constants. constants.py says what each value means.\n"
_DIGITS = 3  # No fit is more precise than this.


def changed(constants: Constants, section: str, **values: float) -> Constants:
    """Returns the constants with new values in one section. They are rounded, so what is judged is what is written."""
    rounded = {name: round(float(value), _DIGITS) for name, value in values.items()}
    return replace(constants, **{section: replace(getattr(constants, section), **rounded)})


def table_text(constants: Constants) -> str:
    table = asdict(constants)
    table |= {f"laws.{name}": law for name, law in table.pop("laws").items()}
    sections = [
        f"[{section}]\n" + "".join(f"{name} = {float(value)!r}\n" for name, value in values.items())
        for section, values in table.items()
    ]
    return "\n".join([_HEADING, *sections])
