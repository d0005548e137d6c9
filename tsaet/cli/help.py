"""A command's help, in groups of options without frames, so that it fits a screen."""

import shutil
from collections import defaultdict
from typing import Any

from typer.core import TyperCommand, TyperOption

_WIDEST, _NAMES = 110, 23  # letters in a line, and in an option that shares it with its help


class GroupedHelp(TyperCommand):
    # Typer keeps the classes of `ctx` and `formatter` private.
    def format_help(self, ctx: Any, formatter: Any) -> None:
        formatter.width = min(shutil.get_terminal_size().columns, _WIDEST)
        options = [parameter for parameter in self.get_params(ctx) if isinstance(parameter, TyperOption)]
        arguments = [parameter for parameter in self.params if parameter not in options]
        formatter.write_usage(ctx.command_path, " ".join(["[OPTIONS]", *map(_shown, arguments)]))
        self.format_help_text(ctx, formatter)
        groups: dict[str, list[tuple[str, str]]] = defaultdict(list, Options=[])
        for parameter in [*arguments, *options]:
            groups[getattr(parameter, "rich_help_panel", None) or "Options"].append(
                (_shown(parameter), _help(parameter))
            )
        for title, rows in groups.items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=_NAMES)


def _shown(parameter: Any) -> str:
    names = "/".join([*parameter.opts, *parameter.secondary_opts]) * isinstance(parameter, TyperOption)
    return f"{names} {parameter.metavar or ''}".strip()


def _help(parameter: Any) -> str:
    if parameter.required and isinstance(parameter, TyperOption):
        return f"{parameter.help} Required."
    has_default = parameter.show_default and parameter.default
    return f"{parameter.help}" + (f" Default: {parameter.default}." if has_default else "")
