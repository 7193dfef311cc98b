"""Options that many commands share, and the means of sharing a whole group of them."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from piperig.errors import InputError

if TYPE_CHECKING:
    from piperig.units import Kind

RigArgument = Annotated[Path, typer.Argument(metavar="RIG", help="The rig file.")]
DatabaseArgument = Annotated[Path, typer.Argument(metavar="DB", help="The database.")]
DatabaseOption = Annotated[
    Path, typer.Option("--db", metavar="FILE", help="The database; created if it is absent.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object, in SI units.")]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace an output file that already exists.")
]
PlotOption = Annotated[
    Path | None, typer.Option("--plot", metavar="FILE", help="Draw to a .png, .svg or .pdf file.")
]

ALARM = 3  # exit status


def panel(title: str) -> Callable[..., Any]:
    """A maker of options that the help shows together, under `title`."""

    def option(name: str, metavar: str | None, text: str, **more: Any) -> Any:
        return typer.Option(name, metavar=metavar, help=text, rich_help_panel=title, **more)

    return option


def quantity(option: str, text: str, kind: "Kind", *, positive: bool = True) -> float:
    """An option's text in SI, or an error that names the option."""
    from piperig.units import parse_quantity

    try:
        value = parse_quantity(text, kind)
    except InputError as error:
        raise InputError(f"{option}: {error}") from error
    if positive and value <= 0:
        raise InputError(f"{option}: '{text}' must be greater than zero; check its sign and size.")
    return value


def assignments(option: str, texts: Iterable[str] | None) -> dict[str, str]:
    """A repeated `NAME=VALUE` option as a mapping."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f"{option}: '{text}' has no name before an '='; write NAME=VALUE.")
        if name in pairs:
            raise InputError(f"{option} is given twice for '{name}'; keep one.")
        pairs[name] = value
    return pairs


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer each dataclass parameter of `command` as the options that are its fields."""
    signature = inspect.signature(command)

    def flatten(parameters: Iterable[inspect.Parameter]) -> Iterable[inspect.Parameter]:
        for parameter in parameters:
            if _is_group(parameter):
                yield from flatten(inspect.signature(parameter.annotation).parameters.values())
            else:
                yield parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)

    def call(target: Callable[..., Any], given: dict[str, Any]) -> Any:
        return target(
            **{
                name: call(parameter.annotation, given) if _is_group(parameter) else given[name]
                for name, parameter in inspect.signature(target).parameters.items()
            }
        )

    @functools.wraps(command)
    def flat(**given: Any) -> None:
        call(command, given)

    parameters = list(flatten(signature.parameters.values()))
    flat.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    flat.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flat


def _is_group(parameter: inspect.Parameter) -> bool:
    return dataclasses.is_dataclass(parameter.annotation)
