"""GML files, which networkx parses once they are put in the form that it reads rightly."""

import re

import networkx as nx

from rrapdsl.support import limits
from rrapdsl.support.diagnostics import Diagnostic, Location, refusal
from rrapdsl.support.text_files import decode
from rrapdsl.support.wording import code
from rrapdsl.tabular.graphs import Attributes, EdgeRow, Graph

_TOKEN = re.compile(
    r'(?P<string>"[^"]*")|(?P<comment>#[^\n]*)|(?P<opening>(?P<key>[A-Za-z]\w*+)\s*+\[|\[)'
    r"|(?P<closing>])|[A-Za-z]\w*|(?P<number>[0-9.,]++)(?P<exponent>[eE][-+]?[0-9]+)?|\n"
)
_PLACE = re.compile(r" at \(([0-9]+), [0-9]+\)")
_ITEM = re.compile(r"(node|edge) #([0-9]+)")
_NUMBER = "rrapdslNumber"
_MULTIGRAPH = " multigraph 1 "
_CREATOR = re.compile(r'^\s*Creator\s+"?(\w+)', re.MULTILINE)
_BARE_CREATOR = re.compile(r"^([ \t]*Creator[ \t]+)(Gephi)$", re.MULTILINE)


def parse_gml(data: bytes, file: str) -> Graph:
    notes: list[Diagnostic] = []
    text, lines = _prepared(_BARE_CREATOR.sub(r'\1"\2"', decode(data, file, notes)), file)
    try:
        parsed = nx.parse_gml(text.split("\n"), label=None)
        # Only as a directed graph does networkx keep which end of an edge is its source.
        as_directed = text.replace(_MULTIGRAPH, f"{_MULTIGRAPH}directed 1 ").split("\n")
        ordered = parsed if parsed.is_directed() else nx.parse_gml(as_directed, label=None)
        sources = {str(number): tail for tail, _, number in ordered.edges(data=_NUMBER)}
    except Exception as error:  # Malformed input makes networkx raise errors of every kind.
        cause = str(error).partition("\n")[0] if isinstance(error, nx.NetworkXError) else ""
        place, item = _PLACE.search(cause), _ITEM.match(cause)
        line = int(place[1]) if place else None
        if item and lines[item[1]][int(item[2]) :]:
            line, cause = lines[item[1]][int(item[2])], _ITEM.sub(r"this \1", cause)
        message = "this is not a GML graph" + (f": {code(_PLACE.sub('', cause))}" * bool(cause))
        raise refusal(message, "mend it, or export it again", Location(file, line)) from None
    # networkx takes even a bracket for a label, and then sees other items than were counted.
    numbered = {str(edge[2].pop(_NUMBER, "")): edge for edge in parsed.edges(data=True)}
    if len(parsed) != len(lines["node"]) or {*numbered} != {*map(str, range(len(lines["edge"])))}:
        message = "this is not a GML graph: a value or a bracket is missing"
        raise refusal(message, "mend it, or export it again", Location(file))
    graph = Graph(file, notes=notes)
    for (key, attributes), line in zip(parsed.nodes(data=True), lines["node"], strict=True):
        graph.add_labelled(key, attributes, line)
    creator = found[1] if (found := _CREATOR.search(text[:2000])) else None
    for number, line in enumerate(lines["edge"]):
        tail, head, attributes = numbered[str(number)]
        ways = _arrows(attributes, creator), sources[str(number)] != tail
        graph.edges.append(EdgeRow(tail, head, parsed.is_directed(), attributes, line, *ways))
    return graph


def _arrows(edge: Attributes, creator: str | None) -> tuple[bool, bool] | None:
    """Tell whether an arrow is drawn at each end. yEd says nothing of an end without one."""
    graphics = edge.get("graphics")
    if not isinstance(graphics, dict):
        return (False, False) if creator in ("yFiles", "yEd") else None
    if "arrow" in graphics:
        return graphics["arrow"] in ("first", "both"), graphics["arrow"] in ("last", "both")
    # The second spelling is Cytoscape's.
    tail, head = (
        graphics.get(f"{end}Arrow", graphics.get(f"{end}_arrow")) for end in ("source", "target")
    )
    if tail is None and head is None and creator not in (None, "yFiles", "yEd"):
        return None
    return tail not in (None, "none", 0), head not in (None, "none", 0)


def _prepared(text: str, file: str) -> tuple[str, dict[str, list[int]]]:
    """The text for networkx, with its lines as they were, and the line of each node and edge.

    Left alone, networkx reads `1e-05` as 1, refuses parallel edges unless the file declares them,
    and forgets the order of the edges.
    """
    lines: dict[str, list[int]] = {"node": [], "edge": []}
    line, depth, tokens = 1, 0, 0

    def rewritten(match: re.Match[str]) -> str:
        nonlocal line, depth, tokens
        token, key, at = match[0], match["key"], Location(file, line)
        breaks = token.count("\n")
        line += breaks
        depth += bool(match["opening"]) - bool(match["closing"])
        tokens += token != "\n"
        if depth > limits.DEPTH:
            message = f"the brackets are nested deeper than the limit of {limits.DEPTH}"
            raise refusal(message, "write the file with fewer levels", at)
        if tokens > limits.TOKENS:
            message = f"the file passes the limit of {limits.TOKENS:,} words and numbers"
            raise refusal(message, "remove the attributes that are not used", at)
        if token == _NUMBER or key == _NUMBER:
            return f"other{token}"
        if match["comment"]:
            return ""
        if match["string"]:
            return token.replace("\n", " ") + "\n" * breaks
        if match["exponent"] and "." not in match["number"]:
            return f"{match['number']}.0{match['exponent']}"
        if key == "graph" and depth == 1:
            return token + _MULTIGRAPH
        if key in lines and depth == 2:
            lines[key].append(line - breaks)
            return f"{token} {_NUMBER} {len(lines[key]) - 1} " if key == "edge" else token
        return token

    return _TOKEN.sub(rewritten, text), lines
