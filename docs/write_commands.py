"""Writes commands.md from the program's own help. Run it with `make docs`."""

from pathlib import Path

import typer

from piperig.cli.app import build

PAGE = Path(__file__).with_name("commands.md")
INTRODUCTION = """\
# Commands

Generated from `--help` by `make docs`.

A quantity is text with a unit: `"25 mm"`, `10s`, `30d`. `--json` prints one object and nothing
else on standard output. Its numbers are SI, it has `warnings`, and an estimate in it is
`{"value", "low", "high", "unit"}`, with a 95 % interval whose open or unknown end is `null`.
`piperig --version` prints the version, and `piperig --install-completion` sets up your shell's
completion.

| Exit status | Meaning |
|---|---|
| 0 | Done |
| 1 | The rig or the disk failed |
| 2 | Bad input |
| 3 | An alarm: a fouling limit, or a channel's limit in a sweep |
| 130 | An experiment was interrupted |
"""
SHARED = ("Reading a table", "Reading a database", "The pipe and the fluid")


def commands(group, path="piperig"):
    """Every command that can be run, by its full name."""
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{path} {name}")
        else:
            yield f"{path} {name}", command


def row(parameter):
    if parameter.param_type_name == "argument":
        usage = argument_name(parameter)
    else:
        value = "" if parameter.is_flag else parameter.metavar or "VALUE"
        usage = f"{', '.join(parameter.opts)} {value}".strip()
    text = parameter.help or ""
    if parameter.default not in (None, False, "", ()) and not parameter.required:
        text += f" Default: `{parameter.default}`."
    if parameter.envvar:
        text += f" Or set `{parameter.envvar}`."
    return " | ".join(
        ["", *(cell.replace("|", "\\|") for cell in (f"`{usage}`", text)), ""]
    ).strip()


def argument_name(parameter):
    name = (parameter.metavar or parameter.name.upper()).strip("[]")
    return name if parameter.required else f"[{name}]"


def table(parameters):
    parameters = sorted(parameters, key=lambda each: each.param_type_name != "argument")
    return "\n".join(["| Argument or option | Meaning |", "|---|---|", *map(row, parameters)])


def page():
    everything = dict(commands(typer.main.get_command(build())))
    source = everything["piperig fit system"].params
    common = {row(each) for each in source if each.rich_help_panel in SHARED}
    parts = [INTRODUCTION.rstrip()]
    for name, command in everything.items():
        takes_source = common <= {row(each) for each in command.params}
        own = [each for each in command.params if not (takes_source and row(each) in common)]
        arguments = [argument_name(each) for each in own if each.param_type_name == "argument"]
        parts += [f"## `{' '.join([name, *arguments])}`", command.help, table(own)]
        if takes_source:
            parts.append("It also takes the [options of a source](#options-of-a-source).")
    parts.append("## Options of a source")
    for panel in SHARED:
        parts += [f"### {panel}", table(each for each in source if each.rich_help_panel == panel)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
