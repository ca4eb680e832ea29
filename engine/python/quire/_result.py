"""The results of a run."""
import html
import json
from pathlib import Path
from typing import Any

from . import _engine
from ._errors import Error
from ._options import StrPath
from ._table import ResultFolder, Table

_VERDICTS = {
    "green": ("#1a7f37", "nothing needs attention"),
    "amber": ("#9a6700", "read these before you use the result"),
    "red": ("#cf222e", "do not use the result"),
}


class Result:
    """What adjust(), solve() and read_results() return. Look at `verdict` before you use a figure.

    Each table is an attribute under the name of its file, such as `points`, `images` or `residuals`.

    Attributes:
        summary: The contents of summary.json.
        tables: Every Table, by name.
        report: The report as a page of HTML.
        folder: Where the files are. Without `out` it is a temporary folder, which lasts as long as the result or one of
            its tables.
    """

    def __init__(self, folder: ResultFolder) -> None:
        self._folder: ResultFolder | None = folder
        self.folder = folder.path
        self.tables = {name: Table(folder, name) for name in _engine.ResultReader.tables(folder.path)}
        self.summary: dict[str, Any] = json.loads((folder.path / "summary.json").read_bytes())
        report = folder.path / "report.html"
        self.report = report.read_text(encoding="utf-8", errors="replace") if report.exists() else ""
        folder.require_unchanged()

    @property
    def verdict(self) -> str | None:
        """"green", "amber" or "red", which must not be used. None in results from before quire gave verdicts."""
        return self.summary.get("verdict")

    @property
    def findings(self) -> list[dict[str, str]]:
        """The reasons for the verdict, each with its "kind", "severity" and "message"."""
        return list(self.summary.get("findings", []))

    def __getattr__(self, name: str) -> Table:
        tables: dict[str, Table] = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"the result has no table '{name}', only {', '.join(tables)}")
        return tables[name]

    def __getitem__(self, name: str) -> Table:
        return self.tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_folder": None}

    def to_pandas(self) -> dict[str, Any]:
        """A pandas.DataFrame of each table, by name."""
        return {name: table.to_pandas() for name, table in self.tables.items()}

    def to_reconstruction(self) -> Any:
        """The adjusted pycolmap.Reconstruction, if the input was one or a COLMAP model."""
        import pycolmap
        if self._folder is None:
            raise Error("a pickled result has only its tables; call to_reconstruction() where it was computed")
        try:
            if not any(self.folder.glob("model/points3D.*")):
                raise Error("only the results of a COLMAP model or a pycolmap.Reconstruction hold one")
            return pycolmap.Reconstruction(str(self.folder / "model"))
        finally:
            self._folder.require_unchanged()

    def _lines(self) -> list[str]:
        figures = ", ".join(f"{key} {self.summary[key]:{form}}" for key, form in
                            (("sigma0", ".6g"), ("observations", ","), ("unknowns", ","), ("redundancy", ","))
                            if self.summary.get(key) is not None)
        head = f"Verdict {self.verdict.upper()}: {_VERDICTS[self.verdict][1]}" if self.verdict else "No verdict"
        return [head, *(f"{finding['severity']}: {finding['message']}" for finding in self.findings), figures,
                "tables: " + ", ".join(self.tables)]

    def __repr__(self) -> str:
        return "\n  ".join(self._lines())

    def _repr_html_(self) -> str:
        head, *rest = map(html.escape, self._lines())
        colour = _VERDICTS[self.verdict][0] if self.verdict else "gray"
        # In a frame of its own, so that the report's style and script keep out of the notebook.
        return (f'<div style="border-left:6px solid {colour};padding-left:.7em"><b style="color:{colour}">{head}</b>'
                f'<br>{"<br>".join(rest)}</div><iframe sandbox="allow-scripts" srcdoc="{html.escape(self._framed())}" '
                'style="width:100%;height:40em;border:0;margin-top:.7em"></iframe>')

    def _framed(self) -> str:
        # The report's own links would otherwise lead to the notebook's address.
        return self.report.replace('href="#', 'href="about:srcdoc#')


def read_results(out: StrPath) -> Result:
    """The results that a finished run has left in the folder `out`, be it from Python or from the command."""
    return Result(ResultFolder(Path(out).absolute()))
