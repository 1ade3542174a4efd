"""A hook of MkDocs, which fills two pages of the reference from the program: its commands and its result fields."""

import json
from collections.abc import Iterator
from importlib.resources import files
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


def fields() -> str:
    schema = json.loads((files("hpngcheck") / "schemas" / "results.schema.json").read_text("utf-8"))
    rows = (f"| `{name}` | {field['description']} |" for name, field in schema["$defs"]["result"]["properties"].items())
    return "\n".join(["| Field | Meaning |", "|---|---|", *rows])


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    match page.file.src_uri:
        case "reference/commands.md":
            return "\n\n".join([markdown, *sections(group, "hpngcheck")])
        case "reference/fields.md":
            return f"{markdown}\n{fields()}"
    return markdown
