"""A hook of MkDocs, which fills docs/commands.md with the help of every command."""

from collections.abc import Iterator
from typing import Any

import click

from hpngcheck.cli.main import group


def sections(command: click.Command, name: str, parent: click.Context | None = None) -> Iterator[str]:
    context = click.Context(command, parent, name, terminal_width=100)
    yield f"## {context.command_path}\n\n```text\n{command.get_help(context)}\n```"
    if isinstance(command, click.Group):
        for word in command.list_commands(context):
            if (inner := command.get_command(context, word)) and not inner.hidden:
                yield from sections(inner, word, context)


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    return "\n\n".join([markdown, *sections(group, "hpngcheck")]) if page.file.src_uri == "commands.md" else markdown
