"""How `--help` looks: format options in a section of their own, and examples at the end."""

from __future__ import annotations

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
    sections: dict[str, list[tuple[str, str]]] = {"Options": [], "Format options": []}
    for param in command.get_params(ctx):
        if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
            sections["Format options" if isinstance(param, FormatOption) else "Options"].append(
                record
            )
    return {title: records for title, records in sections.items() if records}


class Command(click.Command):
    """Every fmtool command is one of these, with an `examples` epilog."""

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
