"""Read a command line against a command's declared options, and write its help.

argparse is not used, because it takes a value that starts with a dash, as in `--claim -1e-3`, for
a flag, and cannot place an optional argument that follows a flag.
"""

import os
import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Any

from rrapdsl.support.diagnostics import ModelError, refusal
from rrapdsl.tasks.options import Option

HELP = Option("--help", "Show this help.", kind=bool, short="-h")

_HELP_WIDTH = 80
_HELP_INDENT = 26
_NUMBERS = re.compile(r"[\d.,;][-+\d.,;e%]*|-")
_MISPLACED_FLAGS = {
    ("rrapdsl verify", "--design"): (
        "give the file after the model: `rrapdsl verify MODEL RESULT.json`"
    ),
    ("rrapdsl study", "--time-limit"): "--proof-time limits each proof, and --evaluations each run",
}


class Parser:
    """The grammar of one command. `program` is what is typed to start it: `rrapdsl solve`."""

    def __init__(self, program: str, options: Iterable[Option]) -> None:
        self.program = program
        options = [*options, HELP]
        self.flags = [option for option in options if option.flag.startswith("-")]
        self.positionals = [option for option in options if not option.flag.startswith("-")]
        self.by_spelling = {x: each for each in self.flags for x in (each.flag, each.short) if x}

    def parse(self, words: Sequence[str]) -> dict[str, Any] | None:
        """Return every option's value by its keyword, or None if help was asked for."""
        self._refuse_split_lists(words)
        texts, rest = self.split_flags(words)
        if HELP.flag in texts:
            return None
        for option in self.positionals:
            count = len(rest) if option.repeatable else 1
            texts[option.flag], rest = rest[:count], rest[count:]
        values = {
            option.keyword: self._value(option, texts.get(option.flag, []))
            for option in (*self.positionals, *self.flags)
        }
        if rest:
            raise self._extra_arguments_error(rest)
        return values

    def split_flags(
        self, words: Sequence[str], interleaved: bool = True
    ) -> tuple[dict[str, list[str]], list[str]]:
        """Separate the texts given for each flag from the positional words.

        The flags end at `--` or, unless they may be `interleaved`, at the first positional word.
        """
        texts: dict[str, list[str]] = {}
        positional: list[str] = []
        remaining = list(words)
        while remaining:
            word = remaining.pop(0)
            if word == "--":
                break
            if word == "-" or not word.startswith("-"):
                positional.append(word)
                if not interleaved:
                    break
                continue
            spelling, text = _split_attached_value(word)
            option = self.by_spelling.get(spelling)
            if option is None:
                raise self._unknown_flag_error(spelling)
            if option.kind is bool and text is not None:
                if spelling != option.short:
                    raise self.usage_error(f"Option '{spelling}' does not take a value.")
                # Short flags may be run together, as in `-ho FILE`.
                remaining.insert(0, f"-{text}")
            elif option.kind is not bool and text is None:
                if not remaining:
                    raise self.usage_error(f"Option '{spelling}' requires an argument.")
                text = remaining.pop(0)
            texts.setdefault(option.flag, []).append(text or "")
        return texts, [*positional, *remaining]

    def usage_error(self, message: str, hint: str | None = None) -> ModelError:
        """Make the error for a command line that cannot be read. It points to the help."""
        return refusal(message, hint or f"see `{self.program} --help`")

    def help_text(self, summary: str, commands: Sequence[tuple[str, str]] = ()) -> str:
        """Write the help: the usage, the summary, and tables of the commands and the options."""
        arguments = [x.flag if x.required else f"[{x.flag}]" for x in self.positionals]
        usage = " ".join([self.program, *(["COMMAND"] if commands else arguments), "[OPTIONS]"])
        tables = {
            "Commands": commands,
            "Arguments": [(option.flag, option.help) for option in self.positionals],
            "Options": [(_synopsis(option), _description(option)) for option in self.flags],
        }
        sections = [_help_table(title, rows) for title, rows in tables.items() if rows]
        return "\n\n".join([f"Usage: {usage}", summary, *sections]) + "\n"

    def _value(self, option: Option, texts: Sequence[str]) -> Any:
        """Convert the texts given for an option to its value. Of a repeated one, the last wins."""
        if option.kind is dict:
            return _read_assignments(option.flag, texts)
        if not texts and option.required:
            noun = "option" if option in self.flags else "argument"
            spellings = " / ".join(f"'{x}'" for x in (option.flag, option.short) if x)
            raise self.usage_error(f"Missing {noun} {spellings}.")
        if not texts:
            return bool(option.default) if option.kind is bool else option.default
        if option.kind is bool:
            return not option.default
        if option.repeatable:
            return [self._convert(option, text) for text in texts]
        return self._convert(option, texts[-1])

    def _convert(self, option: Option, text: str) -> Any:
        """Convert one text to the option's type, or refuse it."""
        if option.choices and text not in option.choices:
            wanted = f"one of {', '.join(map(repr, option.choices))}"
        else:
            try:
                # A script that works in floats may write a whole number as `3.0`.
                return option.kind(re.sub(r"\.0+$", "", text) if option.kind is int else text)
            except ValueError:
                wanted = "a whole number" if option.kind is int else "a number"
        raise self.usage_error(f"Invalid value for '{option.flag}': {text!r} is not {wanted}.")

    def _refuse_split_lists(self, words: Sequence[str]) -> None:
        """Refuse `--n 3 3 2`, whose later values would be taken for files."""
        for place, flag in enumerate(words):
            if flag in ("--n", "--r") and flag in self.by_spelling:
                values = list(takewhile(_NUMBERS.fullmatch, words[place + 1 :]))
                if len(values) > 1 and not os.path.exists(values[1]):
                    joined = ",".join(filter(None, (value.strip(",;") for value in values)))
                    hint = f"use commas, as in `{flag} {joined}`, or put the list in quotes"
                    raise refusal(f"{flag} takes its list as one word", hint)

    def _unknown_flag_error(self, spelling: str) -> ModelError:
        """Make the error for an unknown flag, naming any that are spelt much like it."""
        from difflib import get_close_matches

        message = f"No such option: {spelling}"
        close = get_close_matches(spelling, [option.flag for option in self.flags])
        if close and spelling.startswith("--"):
            message += f" (Possible options: {', '.join(sorted(close))})"
        return self.usage_error(message, _MISPLACED_FLAGS.get((self.program, spelling)))

    def _extra_arguments_error(self, extra: Sequence[str]) -> ModelError:
        """Make the error for words that no argument takes, with a hint if one is a saved result."""
        hint = None
        if "--design" in self.by_spelling and any(".json" in word for word in extra):
            hint = f"a saved result follows --design: `{self.program} MODEL --design RESULT.json`"
        return self.usage_error(f"Got unexpected extra argument(s) ({' '.join(extra)})", hint)


def _split_attached_value(word: str) -> tuple[str, str | None]:
    """Split `--gap=0.1` or `-oFILE` into the flag and its value, which is None if there is none."""
    if word.startswith("--"):
        flag, equals, value = word.partition("=")
        return flag, value if equals else None
    return word[:2], word[2:] or None


def _read_assignments(flag: str, texts: Iterable[str]) -> dict[str, str]:
    """Read the `NAME=VALUE` texts of a repeated flag into a dict."""
    values: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise refusal(f"{flag} cannot be `{text}`", f"write {flag} NAME=VALUE")
        if name in values:
            raise refusal(f"{flag} gives `{name}` twice", "keep one")
        values[name] = value
    return values


def _synopsis(option: Option) -> str:
    """Show how a flag is typed, as in `-o, --output FILE`."""
    spellings = f"{option.short}, {option.flag}" if option.short else option.flag
    return f"{spellings} {option.metavar or '|'.join(option.choices)}".rstrip()


def _description(option: Option) -> str:
    """Return a flag's help, and whether it is required or may be repeated."""
    sentences = [option.help]
    if option.required:
        sentences.append("Required.")
    if option.repeatable or option.kind is dict:
        sentences.append("Repeatable.")
    return " ".join(sentences)


def _help_table(title: str, rows: Sequence[tuple[str, str]]) -> str:
    """Lay out terms beside their descriptions. A term that is too long gets a line of its own."""
    import textwrap

    indent = " " * min(_HELP_INDENT, 4 + max(len(term) for term, _ in rows))
    lines = [f"{title}:"]
    for term, description in rows:
        start = f"  {term}  ".ljust(len(indent))
        if len(start) > len(indent):
            lines.append(start.rstrip())
            start = indent
        lines += textwrap.wrap(
            description,
            _HELP_WIDTH,
            initial_indent=start,
            subsequent_indent=indent,
            break_on_hyphens=False,
        )
    return "\n".join(lines)
