"""How an option is declared."""

from typing import Any, Literal, NamedTuple, Self, TypeVar, cast

T = TypeVar("T")

# Whether a checkpoint records an option, so that a job with another value cannot resume from it.
#   if changed     unless it has its default, so that checkpoints from before the option still match
#   always         as the first release did for the options that it had
#   by its effect  through what it leads to, such as the table of scores
#   never          since no unit of work depends on it
InCheckpoint = Literal["if changed", "always", "by its effect", "never"]


class Option(NamedTuple):
    """One row of the table. On an instance that was not given the option, it reads as its default."""

    default: Any
    group: str  # Its heading in --help.
    help: str  # Whole sentences. Other options are named as flags, which docstrings turn into keywords.
    metavar: str | None = None
    flag: str | None = None  # Where it does not follow from the keyword.
    shown_default: str | None = None  # What a default of None stands for.
    text_type: Any = None  # Its type on the command line, where Python takes more.
    only: Literal["python", "command"] | None = None
    in_checkpoint: InCheckpoint = "if changed"
    tells_if_given: bool = False  # Whether it is missing from `OptionSet.given` unless the user gave it.

    def __get__(self, options: object, owner: type) -> Any:
        return self if options is None else self.default


def option(default: T, group: str, help: str, metavar: str | None = None, **details: Any) -> T:
    return cast(T, Option(default, group, help, metavar, **details))


class OptionSet:
    """The values of some options. A subclass declares each one as an annotated attribute."""

    def __init__(self, **given: Any) -> None:
        vars(self).update(given)

    @property
    def given(self) -> dict[str, Any]:
        return vars(self)

    def updated(self, **changes: Any) -> Self:
        return type(self)(**self.given | changes)

    def for_checkpoint(self) -> dict[str, Any]:
        """Returns the values that a checkpoint records as they are."""
        recorded = {}
        for name, (_, row) in self.declared("python").items():
            value = getattr(self, name)
            if row.in_checkpoint == "always" or (row.in_checkpoint == "if changed" and value != row.default):
                recorded[name] = value
        return recorded

    @classmethod
    def declared(cls, where: Literal["python", "command"]) -> dict[str, tuple[Any, Option]]:
        """Returns the type and the row of each option, those of the most specific class first."""
        return {
            name: (kind.__annotations__[name], row)
            for kind in cls.__mro__
            for name, row in vars(kind).items()
            if isinstance(row, Option) and row.only in (None, where)
        }
