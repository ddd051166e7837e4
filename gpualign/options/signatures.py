"""Public functions whose signatures and docstrings list their options."""

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import cache, wraps
from typing import Any, ParamSpec, Protocol, TypeVar, cast

from gpualign.options.declaring import Option, OptionSet

P = ParamSpec("P")
R = TypeVar("R")

_FORMS = "letters, a path, 'FILE:ID', an open file, or another library's record"
_ARGUMENTS = {
    "query": f"One sequence, as {_FORMS}.",
    "target": "One sequence, in the same forms.",
    "queries": f"Sequences, as a Database, a data frame, {_FORMS}; or a list or a dict of sequences.",
    "targets": "Sequences, in the same forms.",
    "database": "The sequences to search, in the same forms. A file is streamed, in bounded memory.",
}
# For the functions that pair records, and can do without targets.
OPTIONAL_TARGETS = (
    "Sequences, in the same forms. Without them, each unordered pair of the queries is taken once, "
    "in the order (0, 1), (0, 2), ..., (1, 2), ..."
)


class WithKeywords(Protocol[P, R]):
    """A public function. `run` is the same function, but takes its options as one object."""

    run: Callable[P, R]

    def __call__(self, *arguments: Any, **keywords: Any) -> R: ...


def with_keywords(
    *, shortcut: Callable[..., Any] | None = None, **explained: str
) -> Callable[[Callable[P, R]], WithKeywords[P, R]]:
    """Replaces a function's last parameter, `options`, with the keywords of its class, and documents them all.

    `explained` documents the other parameters, where the usual text does not fit. A `shortcut` is tried first, with
    the arguments and then a dict of the keywords. It returns None for a call that it does not serve.
    """

    def decorate(function: Callable[P, R]) -> WithKeywords[P, R]:
        signature = inspect.signature(function)
        *own, last = signature.parameters.values()
        kind = last.annotation
        own_names, (keywords, texts) = {parameter.name for parameter in own}, _keywords_of(kind)

        own_count = len(own)

        @wraps(function)
        def public(*arguments: Any, **given: Any) -> R:
            if shortcut and len(arguments) == own_count and (result := shortcut(*arguments, given)) is not None:
                return result  # type: ignore[no-any-return]
            named = {name: given.pop(name) for name in own_names & given.keys()}
            if unknown := given.keys() - texts.keys():
                raise TypeError(f"{function.__qualname__}() got an unexpected keyword argument {min(unknown)!r}")
            if len(arguments) > len(own):
                raise TypeError(f"{function.__qualname__}() takes its options as keywords, and not by position")
            return function(*arguments, **named, options=kind(**given))

        shown = signature.replace(parameters=[*own, *keywords])
        annotations = {name: parameter.annotation for name, parameter in shown.parameters.items() if name != "self"}
        public.__annotations__ = annotations | {"return": shown.return_annotation}
        described = {name: (_ARGUMENTS | explained)[name] for name in annotations if name in own_names} | texts
        public.__doc__ = _with_arguments(function.__doc__, described)
        vars(public).update(__signature__=shown, run=function)
        return cast(WithKeywords[P, R], public)

    return decorate


@cache
def _keywords_of(kind: type[OptionSet]) -> tuple[list[inspect.Parameter], dict[str, str]]:
    declared = kind.declared("python")
    parameters = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=row.default, annotation=annotation)
        for name, (annotation, row) in declared.items()
    ]
    return parameters, {name: _explanation(row) for name, (_, row) in declared.items()}


@cache
def _explanation(row: Option) -> str:
    text = re.sub(r"--([a-z-]+)", lambda flag: f"`{flag[1].replace('-', '_')}`", row.help)
    return f"{text} The default is {row.shown_default}." if row.shown_default else text


@cache
def _entry(name: str, text: str) -> str:
    line = f"    {name}: {text}"
    return line if len(line) <= 110 else textwrap.fill(line, 110, subsequent_indent=" " * 8, break_on_hyphens=False)


def _with_arguments(docstring: str | None, described: dict[str, str]) -> str | None:
    if docstring is None:  # Python was started with -OO.
        return None
    arguments = "\n".join(["Args:", *map(_entry, described, described.values())])
    summary, *sections = re.split(r"\n\n(?=Returns:|Yields:|Example:)", inspect.cleandoc(docstring), maxsplit=1)
    return "\n\n".join([summary, arguments, *sections])
