"""How `--help` looks: format options in a section of their own, and examples at the end."""

from __future__ import annotations

from typing import Any

import click

_EXAMPLES = "Examples:"


class FormatOption(click.Option):
    """One of the options that describe a dump."""


def examples(*pairs: tuple[str, str]) -> str:
    """An epilog, from command lines and what each does."""
    return "\n\n".join([_EXAMPLES, *(f"# {purpose}\n{line}" for line, purpose in pairs)])


def examples_of(command: click.Command) -> list[tuple[str, str]]:
    """The pairs that `examples` was given."""
    blocks = (block.partition("\n") for block in (command.epilog or "").split("\n\n")[1:])
    return [(line, purpose.removeprefix("# ")) for purpose, _, line in blocks]


def option_sections(command: click.Command, ctx: click.Context) -> dict[str, list[tuple[str, str]]]:
    """The command's own sections first, in their order."""
    options = [param for param in command.get_params(ctx) if isinstance(param, click.Option)]
    by_flag = {flag: option for option in options for flag in option.opts}
    own = command.sections if isinstance(command, Command) else {}
    sections = {title: [by_flag[flag] for flag in flags.split()] for title, flags in own.items()}
    rest = [o for o in options if not any(o in listed for listed in sections.values())]
    sections["Options"] = [option for option in rest if not isinstance(option, FormatOption)]
    formats: list[click.Option] = [option for option in rest if isinstance(option, FormatOption)]
    sections["More format options" if own else "Format options"] = formats
    return {
        title: [record for option in listed if (record := option.get_help_record(ctx))]
        for title, listed in sections.items()
        if listed
    }


class Command(click.Command):
    """Every fmtool command is one of these, with an `examples` epilog.

    `sections` groups a long list of options: each title has their flags, parted by spaces.
    """

    def __init__(self, *args: Any, sections: dict[str, str] | None = None, **rest: Any) -> None:
        super().__init__(*args, **rest)
        self.sections = sections or {}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, records in option_sections(self, ctx).items():
            with formatter.section(title):
                formatter.write_dl(records, col_max=24)
        if isinstance(self, click.Group):
            self.format_commands(ctx, formatter)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section(_EXAMPLES.rstrip(":")):
            for line, purpose in examples_of(self):
                formatter.write(
                    f"  # {purpose}\n" + "".join(f"  {part}\n" for part in line.splitlines())
                )
