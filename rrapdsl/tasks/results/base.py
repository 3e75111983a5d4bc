"""What every task's result can do: become plain data, a table, a page or a chart."""

import json
import math
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

from rrapdsl.support.diagnostics import Diagnostic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


class Result:
    """The base of every task's result, each of which is a frozen dataclass.

    A field that is declared with `repr=False` stays out of the JSON.
    """

    load_outputs: ClassVar[Callable[[], ModuleType]]
    """Imports the module that makes frames, pages and charts. That module stands above the tasks,
    so the package's `__init__` sets this, in every process and before any result can exist."""

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, which is what `--json` prints.

        Returns
        -------
        dict
            The result's fields, in types that strict JSON can hold. A number that is not finite
            becomes None.

        Examples
        --------
        >>> import rrapdsl
        >>> fields = rrapdsl.solve("bridge").to_dict()
        >>> fields["status"], fields["design"]["c1"]["n"]
        ('optimal', 3)
        """
        return {"format": FORMAT, **plain(self)}

    def to_frame(self) -> Any:
        """Return the result's main table as a pandas DataFrame.

        Returns
        -------
        pandas.DataFrame
            A row for each component of a design, verdict of a verification, point of a front,
            case of a sweep or run of a study. An analysis gives each component's importance, or
            without a design its minimal cuts.

        Raises
        ------
        ImportError
            If pandas is not installed.

        Examples
        --------
        >>> import rrapdsl
        >>> rrapdsl.solve("bridge").to_frame()["n"].tolist()
        [3, 3, 2, 4, 1]
        """
        return Result.load_outputs().to_frame(self)

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Return the result as the page that `--html` writes.

        Parameters
        ----------
        path : str or path, optional
            A file to save the page in. It may not be one of the model's own files.

        Returns
        -------
        str
            A whole HTML page, which needs no network and runs no script.

        Examples
        --------
        >>> import rrapdsl
        >>> rrapdsl.analyze("series").to_html().splitlines()[0]
        '<!doctype html>'
        """
        page: str = Result.load_outputs().to_html(self, path)
        return page

    def plot(self) -> "Figure":
        """Draw the result's main chart.

        Returns
        -------
        matplotlib.figure.Figure
            A design's shares of failure, a search's convergence, a front, a sweep, or the gaps of
            several claims. A result with nothing to chart gives the system's diagram.

        Raises
        ------
        ModelError
            If the result has neither a chart nor a system, as with an audit.

        Examples
        --------
        >>> import rrapdsl
        >>> rrapdsl.solve("bridge").plot().axes[0].get_xlabel()
        'share of failures'
        """
        figure: Figure = Result.load_outputs().plot(self)
        return figure

    def _repr_html_(self) -> str:
        """Show the fields as a table in a notebook."""
        table: str = Result.load_outputs().notebook_html(self)
        return table


def plain(value: Any) -> Any:
    """Convert dataclasses, mappings, tuples and numpy's numbers to what strict JSON can hold."""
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
    """Yield the name and plain value of each field of a dataclass that belongs in the JSON.

    After `design` come its `blocks`, and after `better_design` any `better_blocks`.
    """
    for name in (each.name for each in fields(record) if each.repr):
        value = getattr(record, name)
        yield name, plain(value)
        if name.endswith("design") and (blocks := getattr(value, "blocks", None)):
            yield name.replace("design", "blocks"), blocks


def diagnostic_dict(diagnostic: Diagnostic) -> dict[str, Any]:
    """Convert an error or a warning to its form in JSON."""
    at = diagnostic.location
    return {
        "file": at.file if at else None,
        "line": at.line if at else None,
        "column": at.column if at else None,
        **({"cell": at.cell} if at and at.cell else {}),
        "message": diagnostic.message,
        "hint": diagnostic.hint,
    }


def json_text(data: Mapping[str, Any]) -> str:
    """Write plain data as strict JSON, in ASCII so that it survives any terminal."""
    return json.dumps(data, indent=2, allow_nan=False) + "\n"
