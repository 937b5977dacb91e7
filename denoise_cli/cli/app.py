"""The group of commands, and the exit code of wrong usage."""

import os
import shlex

import click

from denoise_cli.cli import console
from denoise_cli.cli.commands import METHODS, TOOLS, load_command
from denoise_cli.runtime.errors import ExitCode, UsageError
from denoise_cli.runtime.limits import OptionError
from denoise_cli.version import __version__


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*METHODS, *TOOLS, *self.commands]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in self.commands:
            return self.commands[cmd_name]
        if cmd_name in self.list_commands(ctx):
            return load_command(cmd_name)
        if ctx.resilient_parsing:
            return None
        from difflib import get_close_matches

        close = get_close_matches(cmd_name.lower(), self.list_commands(ctx), 1)
        if os.path.exists(cmd_name) or (not close and (cmd_name == "-" or set(cmd_name) & set("./"))):
            raise UsageError(f"{cmd_name} is no command; to denoise it, run: denoise auto {shlex.quote(cmd_name)}")
        raise UsageError(f"no command {cmd_name}; " + (f"did you mean {close[0]}?" if close else "see denoise --help"))


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, "-V", "--version", prog_name="denoise", message="%(prog)s %(version)s")
def app() -> None:
    """Remove noise from images, and change nothing else in them.

    \b
    Examples:
      denoise auto photo.jpg
      denoise auto scans/ -r --effort high
    """


@app.command("help")
@click.argument("command", required=False, type=click.Choice([*METHODS, *TOOLS]), metavar="[COMMAND]")
@click.pass_context
def help_command(ctx: click.Context, command: str | None) -> None:
    """Show this page, or a command's options.

    \b
    Example:
      denoise help auto
    """
    root = ctx.find_root()
    click.echo((click.Context(load_command(command), root, command) if command else root).get_help())


def usage_message(error: Exception) -> str:
    if isinstance(error, click.NoSuchOption) and error.ctx:
        from denoise_cli.cli.hints import for_unknown_option

        if hint := for_unknown_option(str(error.ctx.command.name), error.option_name):
            return f"{error.ctx.command.name} has no option {error.option_name}; {hint}"
    if isinstance(error, click.ClickException):
        return " ".join(line.strip() for line in error.format_message().splitlines())
    return f"--{error.option.replace('_', '-')} {error.problem}" if isinstance(error, OptionError) else str(error)


def run(arguments: list[str] | None = None) -> int:
    """Without `arguments`, click takes the process's own, and on Windows expands `*.png` as no shell there does."""
    try:
        return int(app.main(arguments, "denoise", standalone_mode=False) or ExitCode.DONE)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except (click.ClickException, UsageError, OptionError) as error:
        console.error(usage_message(error))
    except SystemExit:
        if "_DENOISE_COMPLETE" in os.environ:
            raise
        return ExitCode.DONE  # `--help | head`, for which click would give the code of a failed gate.
    return ExitCode.USAGE
