"""What a model's data files give it: rows of components, and links of networks.

The reading is done in `language.data`, which is imported only for a model that has such files.
"""

from collections.abc import Mapping
from pathlib import Path

from rrapdsl.language import syntax
from rrapdsl.language.diagnostics import Diagnostics
from rrapdsl.language.semantics.declarations import Declarations


class DataFiles:
    """The tables that a model names. `rows` and `links` hold what each gave.

    Where networks share an edge list, each has its links and only the first has its rows.
    `data` has tables that stand in for files, by their paths.
    """

    def __init__(
        self,
        declared: Declarations,
        folder: Path,
        diagnostics: Diagnostics,
        data: Mapping[str, object] | None = None,
    ) -> None:
        self.rows: dict[syntax.DataFile, list[syntax.Row]] = {}
        self.links: dict[syntax.DataFile, list[syntax.Link]] = {}
        self._reader = None
        files = [each for each in declared.sources if isinstance(each, syntax.DataFile)]
        if files or data:
            from rrapdsl.language.data.reader import DataReader

            self._reader = DataReader(files, declared, folder, data or {}, diagnostics)
            self._reader.read()
            self.rows, self.links = self._reader.rows, self._reader.links

    def contents(self) -> list[list[list[str]]]:
        """Return the text of every cell of every table, for the model's digest."""
        return self._reader.contents() if self._reader else []

    def tables_as_read(self) -> tuple[tuple[str, tuple[tuple[str, ...], ...]], ...]:
        """Return the file's name and its rows of text for each table, with only the used columns.

        The first row has the model's column names. Numbers are written plainly, without units.
        """
        return self._reader.tables_as_read() if self._reader else ()

    def unread_hint(self, name: str) -> str | None:
        """Say how to read a column that seems to hold this missing attribute, if there is one."""
        return self._reader.unread_hint(name) if self._reader else None
