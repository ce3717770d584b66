"""Running a study from Python, and reading its table."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bedflux.postproc.result import Result
from bedflux.sweep.conclusions import Conclusions
from bedflux.sweep.driver import Request, carry_out
from bedflux.sweep.output.tables import columns_of, result_rows
from bedflux.sweep.plan import read_plan

_TEXT_COLUMNS = ("recommended_model", "heat_transfer_model", "no_duty")  # which may be empty throughout


class StudyResult:
    """A study's folder, as far as its runs have come when it is first read."""

    def __init__(self, directory: str | PathLike[str]) -> None:
        self.directory = Path(directory)
        self._conclusions = Conclusions(read_plan(self.directory))
        self.title = self._conclusions.plan.title

    def __repr__(self) -> str:
        status = self.table["status"]
        return f"<StudyResult {self.directory}: {np.sum(status == 'completed')} of {len(status)} completed>"

    @cached_property
    def table(self) -> dict[str, np.ndarray]:
        """The columns of results.csv: one row a variant, with NaN or "" where a value is not known."""
        columns = columns_of(result_rows(self._conclusions))
        return {name: _as_array(values, name in _TEXT_COLUMNS) for name, values in columns.items()}

    @property
    def conclusions(self) -> list[str]:
        """The sentences that head the report."""
        return self._conclusions.answer

    @property
    def chosen(self) -> int | None:
        """The chosen row of the table, if there is one."""
        return next((int(row) for row in np.flatnonzero(self.table["chosen"])), None)

    @property
    def warnings(self) -> list[str]:
        """Those of all runs and ratings, each with the variants that it concerns."""
        return [
            f"{note.text} ({self._conclusions.whom(whose)})"
            for note, whose in self._conclusions.notes.items()
        ]

    def result(self, row: int) -> Result:
        """The result of the variant in a row of the table."""
        plan = self._conclusions.plan
        return Result(plan.folder(plan.runs[row]))


def run_study(
    study: str | PathLike[str],
    directory: str | PathLike[str],
    overrides: Sequence[str] | Mapping[str, Any] = (),
    *,
    grid_study: bool = False,
    jobs: int | None = None,
    ranks: int = 1,
    max_wall_time: float | str | None = None,
    progress: bool = True,
) -> StudyResult:
    """Run a study file (or a shipped study, or a case) into a folder, as `bedflux sweep` does.

    Runs that the folder already holds are reused. A run that fails or is stopped raises nothing, and shows
    in the table's `status`. Raises InputError for bad input, before any run.
    """
    source, folder = os.fspath(study), Path(directory)
    carry_out(Request(source, folder, overrides, grid_study, jobs, ranks, max_wall_time, progress=progress))
    return StudyResult(folder)


def open_study(directory: str | PathLike[str]) -> StudyResult:
    """Open the folder of a study, finished or not. Raises InputError."""
    return StudyResult(directory)


def _as_array(values: list[Any], is_text: bool) -> np.ndarray:
    if is_text or any(isinstance(value, str) for value in values):
        return np.array(["" if value is None else str(value) for value in values])
    return np.array(values, dtype=float)
