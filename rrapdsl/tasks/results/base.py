"""What every task's result can do: become plain data, a table, a page or a chart."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from html import escape
from typing import TYPE_CHECKING, Any

from rrapdsl.support.diagnostics import Diagnostic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
_NOTEBOOK_ROWS = 60


class Result:
    """The base of frozen dataclasses. Fields declared with `repr=False` stay out of the JSON.

    Its calls to `report.outputs` are the one place where tasks reach up to reports.
    """

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints. A number that is not finite becomes None."""
        return {"format": FORMAT, **plain(self)}

    def to_frame(self) -> Any:
        """The main table as a pandas DataFrame: the design, the runs, the front, the verdicts."""
        from rrapdsl.report import outputs

        return outputs.frame(self)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """The page that `--html` writes. It is also saved, if there is a `path`."""
        from rrapdsl.report import outputs

        return outputs.html(self, path)

    def plot(self) -> "Figure":
        """The main chart, as a matplotlib figure. Raises `ModelError` if there is none."""
        from rrapdsl.report import outputs

        return outputs.figure(self)

    def _repr_html_(self) -> str:
        return _html({name: value for name, value in self.to_dict().items() if name != "format"})


def plain(value: Any) -> Any:
    """Dataclasses, mappings, tuples and numpy's numbers as what strict JSON can hold."""
    if isinstance(value, Diagnostic):
        return diagnostic_dict(value)
    if is_dataclass(value):
        return dict(_fields(value))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float):
        # Adding 0 turns -0.0 into 0.0.
        return value + 0.0 if math.isfinite(value) else None
    return value


def _fields(record: Any) -> Iterator[tuple[str, Any]]:
    """After `design` come its `blocks`, and after `better_design` any `better_blocks`."""
    for name in (each.name for each in fields(record) if each.repr):
        value = getattr(record, name)
        yield name, plain(value)
        if name.endswith("design") and (blocks := getattr(value, "blocks", None)):
            yield name.replace("design", "blocks"), blocks


def diagnostic_dict(diagnostic: Diagnostic) -> dict[str, Any]:
    at = diagnostic.location
    return {
        "file": at.file if at else None,
        "line": at.line if at else None,
        "column": at.column if at else None,
        **({"cell": at.cell} if at and at.cell else {}),
        "message": diagnostic.message,
        "hint": diagnostic.hint,
    }


def _html(value: Any) -> str:
    if isinstance(value, dict):
        if value and all(isinstance(item, dict) for item in value.values()):
            return _records([{"": key, **item} for key, item in value.items()])
        return _table(
            [
                f"<th>{escape(str(key))}</th><td>{_html(item)}</td>"
                for key, item in value.items()
                if item not in (None, [], {})
            ]
        )
    if isinstance(value, list):
        if value and all(isinstance(item, dict) for item in value):
            return _records(value)
        if any(isinstance(item, list) for item in value):
            return _table([f"<td>{_html(item)}</td>" for item in value])
        return ", ".join(map(_html, value))
    # A notebook would set the text between two dollar signs as mathematics.
    return "" if value is None else escape(str(value)).replace("$", "<span>$</span>")


def _records(records: Sequence[dict[str, Any]]) -> str:
    keys = dict.fromkeys(k for row in records for k, item in row.items() if item not in (None, []))
    header = "".join(f"<th>{escape(key)}</th>" for key in keys)
    rows = ["".join(f"<td>{_html(row.get(key))}</td>" for key in keys) for row in records]
    return _table([header, *rows])


def _table(rows: Sequence[str]) -> str:
    shown = list(rows[:_NOTEBOOK_ROWS])
    if len(rows) > len(shown):
        shown.append(f"<td>and {len(rows) - len(shown):,} more</td>")
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in shown) + "</table>"
