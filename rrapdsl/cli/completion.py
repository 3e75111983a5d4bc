"""Tab completion for bash, zsh, fish and PowerShell.

A shell's script runs `rrapdsl` with `_RRAPDSL_COMPLETE=complete_SHELL` and the words typed so far
in other variables, and offers what that prints. Users have such scripts installed, so the names
of those variables and the form of the answers must stay as they are.
"""

import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rrapdsl import outputs
from rrapdsl.cli.commands import COMMANDS
from rrapdsl.cli.parser import Parser
from rrapdsl.cli.runner import Exit
from rrapdsl.support.diagnostics import ModelError, refusal
from rrapdsl.tasks.options import Option, check_choice

_LINE = "_TYPER_COMPLETE_ARGS"
_POWERSHELL_WORD = "_TYPER_COMPLETE_WORD_TO_COMPLETE"
_FISH_ACTION = "_TYPER_COMPLETE_FISH_ACTION"

_BASH = """\
_rrapdsl() {
    local IFS=$'\\n'
    local words="${COMP_WORDS[*]}"
    COMPREPLY=($(env _RRAPDSL_COMPLETE=complete_bash COMP_WORDS="$words" COMP_CWORD=$COMP_CWORD $1))
}
complete -o default -F _rrapdsl rrapdsl
"""
_ZSH = f"""\
#compdef rrapdsl
_rrapdsl() {{
    eval "$(env _RRAPDSL_COMPLETE=complete_zsh {_LINE}="${{words[1,$CURRENT]}}" rrapdsl)"
}}
if [[ $funcstack[1] == _rrapdsl ]]; then _rrapdsl; else compdef _rrapdsl rrapdsl; fi
"""
_FISH = f"""\
function __rrapdsl
    env _RRAPDSL_COMPLETE=complete_fish {_FISH_ACTION}=$argv {_LINE}=(commandline -cp) rrapdsl
end
complete -c rrapdsl -f -n '__rrapdsl is-args' -a '(__rrapdsl get-args)'
"""
_POWERSHELL = f"""\
Register-ArgumentCompleter -Native -CommandName rrapdsl -ScriptBlock {{
    param($word, $line, $cursor)
    $Env:_RRAPDSL_COMPLETE = "complete_powershell"
    $Env:{_LINE} = $line.ToString()
    $Env:{_POWERSHELL_WORD} = $word
    try {{ rrapdsl | ForEach-Object {{ ($_ -split ":::")[0] }} }}
    finally {{ $Env:_RRAPDSL_COMPLETE = "" }}
}}
"""
SCRIPTS = {
    "bash": _BASH,
    "zsh": _ZSH,
    "fish": _FISH,
    "powershell": _POWERSHELL,
    "pwsh": _POWERSHELL,
}


def choose_shell(named: str | None) -> str:
    """Return the shell that is named, or else the one that runs this command."""
    if named is None:
        import shellingham

        with suppress(shellingham.ShellDetectionFailure):
            named = shellingham.detect_shell()[0]
    if named is None:
        raise refusal("the shell is not known", "name it, as in `rrapdsl --show-completion bash`")
    check_choice("the shell", named, SCRIPTS)
    return named


def install(shell: str) -> Path:
    """Put a shell's script where that shell will load it, and return the file."""
    home = Path.home()
    try:
        if shell in ("powershell", "pwsh"):
            asking = [shell, "-NoProfile", "-Command", "echo $profile"]
            path = Path(subprocess.check_output(asking, text=True).strip())
            _append_once(path, _POWERSHELL)
            return path
        path = {
            "bash": home / ".bash_completions" / "rrapdsl.sh",
            "zsh": home / ".zfunc" / "_rrapdsl",
            "fish": home / ".config" / "fish" / "completions" / "rrapdsl.fish",
        }[shell]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(SCRIPTS[shell], encoding="utf-8")
        if shell == "bash":
            _append_once(home / ".bashrc", f"source {shlex.quote(str(path))}\n", str(path))
        elif shell == "zsh":
            _append_once(home / ".zshrc", "fpath+=~/.zfunc; autoload -Uz compinit; compinit\n")
    except (OSError, subprocess.CalledProcessError) as error:
        hint = "`rrapdsl --show-completion` prints the script, to install by hand"
        raise refusal(f"completion cannot be installed: {error}", hint) from None
    return path


def _append_once(path: Path, text: str, sign: str | None = None) -> None:
    """Add text to a shell's start-up file, unless the file already holds it, or this `sign`."""
    if not path.exists() or os.fsencode(sign or text) not in path.read_bytes():
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("ab") as file:
            file.write(os.fsencode(f"\n{text}"))


def answer_shell(request: str, top_level: Parser) -> Exit:
    """Print the completions, or the script, that a request such as `complete_bash` asks for."""
    action, _, shell = request.partition("_")
    check_choice("the shell", shell, SCRIPTS)
    if action == "source":
        outputs.show_text(SCRIPTS[shell])
        return Exit.DONE
    before, word = _typed_words(shell)
    offers = {x: text for x, text in _offers(top_level, before, word).items() if x.startswith(word)}
    if shell == "fish" and os.environ.get(_FISH_ACTION) == "is-args":
        return Exit.DONE if offers else Exit.NO
    outputs.show_text("".join(f"{line}\n" for line in _answer_lines(shell, offers)))
    return Exit.DONE


def _typed_words(shell: str) -> tuple[list[str], str]:
    """Return the words between `rrapdsl` and the cursor's word, and that unfinished word."""
    line = os.environ.get("COMP_WORDS" if shell == "bash" else _LINE, "")
    try:
        words = shlex.split(line)
    except ValueError:  # A quote is still open.
        words = line.split()
    if shell == "bash":
        cursor = int(os.environ.get("COMP_CWORD", len(words)))
    elif shell in ("zsh", "fish"):
        cursor = len(words) if line.endswith(" ") else len(words) - 1
    else:
        cursor = len(words) - 1 if os.environ.get(_POWERSHELL_WORD) else len(words)
    before, word = words[1:cursor], "".join(words[cursor : cursor + 1])
    # bash makes three words of `--algo=ps`, and replaces only what follows the sign.
    return [x for x in before if x != "="], word.removeprefix("=")


def _offers(top_level: Parser, before: Sequence[str], word: str) -> dict[str, str]:
    """Map each word that could come next to its description. With none, the shell offers files."""
    if not before and not word.startswith("-"):
        return {name: command.summary for name, command in COMMANDS.items()}
    if before and before[0] not in COMMANDS:
        return {}
    parser = Parser("rrapdsl", COMMANDS[before[0]].options) if before else top_level
    last = parser.by_spelling.get(before[-1]) if before else None
    if last and last.kind is not bool:
        return _values_of(last)
    flag, equals, _ = word.partition("=")
    if equals and flag in parser.by_spelling:
        return {f"{flag}={value}": "" for value in _values_of(parser.by_spelling[flag])}
    if word.startswith("-"):
        return {spelling: option.help for spelling, option in parser.by_spelling.items()}
    try:
        place = len(parser.split_flags(before[1:])[1])
    except ModelError:
        return {}
    for index, option in enumerate(parser.positionals):
        if index == place or option.repeatable:
            return _values_of(option)
    return {}


def _values_of(option: Option) -> dict[str, str]:
    """List the values that can be offered for an option, each with an empty description."""
    return dict.fromkeys(option.suggest() if option.suggest else option.choices, "")


def _answer_lines(shell: str, offers: dict[str, str]) -> list[str]:
    """Write the offers in the form that the shell's script reads."""
    if shell == "bash":
        return list(offers)
    if shell == "fish":
        return [f"{word}\t{text}".rstrip() for word, text in offers.items()]
    if shell != "zsh":
        return [f"{word}:::{text or ' '}" for word, text in offers.items()]
    if not offers:
        return ["_files"]
    # zsh evaluates the answer, and a file's name may hold anything, so each entry is quoted.
    escaped = {re.sub(r"[:\\]", r"\\\g<0>", word): text for word, text in offers.items()}
    entries = (shlex.quote(f"{word}:{text}" if text else word) for word, text in escaped.items())
    return [f"local -a offers=({' '.join(entries)}); _describe rrapdsl offers"]
