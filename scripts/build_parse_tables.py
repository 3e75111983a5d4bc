"""Writes the parser's tables from grammar.lark. Run it after any change to the grammar.

    python scripts/build_parse_tables.py

lark takes a quarter of a second to build the tables, so the package keeps them as JSON, and reads
a model without lark. `rrapdsl.language.parsing.parser` describes the format.
"""

import json
from pathlib import Path

from lark import Lark
from lark.parsers.lalr_analysis import Shift

FOLDER = Path(__file__).parent.parent / "rrapdsl" / "language" / "parsing"
STARTS = ["statement", "cell"]


def build_tables():
    """Build the LALR(1) tables. Raises if the grammar has a conflict."""
    grammar = (FOLDER / "grammar.lark").read_text(encoding="utf-8")
    parser = Lark(grammar, parser="lalr", lexer="basic", start=STARTS, strict=True)
    spellings = {terminal.name: terminal.pattern.value for terminal in parser.terminals}
    nonterminals = {rule.origin.name for rule in parser.rules}
    table = parser.parser.parser._parse_table
    # lark's numbers for the states change from run to run, so number them as they are reached.
    states = [table.start_states[start] for start in STARTS]
    rules, actions, gotos = [], [], []
    for state in states:
        actions.append({})
        gotos.append({})
        for symbol, (action, target) in sorted(table.states[state].items()):
            if symbol in nonterminals:
                gotos[-1][symbol] = _number(target, states)
            elif action is Shift:
                actions[-1][spellings.get(symbol, symbol)] = _number(target, states)
            else:
                actions[-1][spellings.get(symbol, symbol)] = ~_number(_describe(target), rules)
    return {
        "starts": {start: states.index(table.start_states[start]) for start in STARTS},
        "ends": {start: states.index(table.end_states[start]) for start in STARTS},
        "rules": rules,
        "actions": actions,
        "gotos": gotos,
    }


def _number(item, numbered):
    """Return an item's index in a list, appending it if it is new."""
    if item not in numbered:
        numbered.append(item)
    return numbered.index(item)


def _describe(rule):
    """Return a rule of lark's as the fields of the parser's `Rule`."""
    symbol = str(rule.origin.name)
    method = None if symbol.startswith("_") else str(rule.alias or symbol)
    roles = [_role(each, rule.options.keep_all_tokens) for each in rule.expansion]
    return [symbol, method, roles, bool(rule.options.expand1 and not rule.alias)]


def _role(symbol, keep_all_tokens):
    """Say whether a rule keeps, drops or splices in the value of one of its symbols."""
    if symbol.is_term:
        return "drop" if symbol.filter_out and not keep_all_tokens else "keep"
    return "splice" if symbol.name.startswith("_") else "keep"


def main():
    text = json.dumps(build_tables(), separators=(",", ":"))
    (FOLDER / "tables.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
