"""Pick the command that a command line names, run it, and turn every error into an exit status."""

import os
from collections.abc import Sequence

from rrapdsl import outputs
from rrapdsl.cli.commands import COMMANDS
from rrapdsl.cli.parser import Parser
from rrapdsl.cli.runner import Exit, Runner, report_failure
from rrapdsl.support.diagnostics import Diagnostic, closest_name
from rrapdsl.support.version import __version__
from rrapdsl.tasks.options import Option

_SUMMARY = "Reliability-redundancy allocation, with proven bounds.\n\nTry: rrapdsl solve bridge"
_TOP_LEVEL = Parser(
    "rrapdsl",
    [
        Option("--version", "Show the version.", kind=bool),
        Option("--install-completion", "Install completion for the current shell.", kind=bool),
        Option("--show-completion", "Print the completion script, to install by hand.", kind=bool),
    ],
)


def run(arguments: Sequence[str]) -> int:
    """Run a command line, report any error without a traceback, and return the exit status."""
    errors: tuple[Diagnostic, ...]
    outputs.prepare_streams()
    try:
        return _dispatch(arguments or ["--help"])
    except KeyboardInterrupt:
        status = Exit.INTERRUPTED
        errors = (Diagnostic("interrupted before there was a result"),)
        outputs.show_diagnostics(errors, "error")
    except Exception as error:
        status, errors = report_failure(error)
    if "--json" in arguments:
        try:
            outputs.show_json_errors(errors)
        except Exception as error:
            status, _ = report_failure(error)
    return status


def _dispatch(arguments: Sequence[str]) -> Exit:
    """Answer the shell's request for completions, or a flag before the command, or the command."""
    if request := os.environ.get("_RRAPDSL_COMPLETE"):
        from rrapdsl.cli.completion import answer_shell

        return answer_shell(request, _TOP_LEVEL)
    flags, words = _TOP_LEVEL.split_flags(arguments, interleaved=False)
    if flags:
        _answer_top_level_flag(next(iter(flags)), words)
        return Exit.DONE
    if not words:
        raise _TOP_LEVEL.usage_error("Missing command.")
    return _run_command(words[0], words[1:])


def _run_command(name: str, words: Sequence[str]) -> Exit:
    """Read and check a command's arguments, and then run it, or show its help."""
    if name not in COMMANDS:
        close = closest_name(name, COMMANDS)
        question = f" Did you mean '{close}'?" if close else ""
        raise _TOP_LEVEL.usage_error(f"No such command {name!r}.{question}")
    command = COMMANDS[name]
    parser = Parser(f"rrapdsl {name}", command.options)
    values = parser.parse(words)
    if values is None:
        outputs.show_text(parser.help_text(command.summary))
        return Exit.DONE
    runner = Runner(values)
    for option in command.options:
        option.validate(values[option.keyword])
    # The action is the function that `@_command` decorates in commands.py, such as `solve`.
    return command.action(runner)


def _answer_top_level_flag(flag: str, words: Sequence[str]) -> None:
    """Show the help or the version, or set up completion for the shell that `words` may name."""
    if flag == "--help":
        summaries = [(name, command.summary) for name, command in COMMANDS.items()]
        outputs.show_text(_TOP_LEVEL.help_text(_SUMMARY, summaries))
    elif flag == "--version":
        outputs.show_text(f"rrapdsl {__version__}\n")
    else:
        from rrapdsl.cli import completion

        shell = completion.choose_shell(words[0] if words else None)
        if flag == "--show-completion":
            outputs.show_text(completion.SCRIPTS[shell])
        else:
            path = completion.install(shell)
            outputs.show_lines(f"Installed {shell} completion in {path}. It works in a new shell.")
