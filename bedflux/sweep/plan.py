"""A study's folder: the stored plan, each variant's case file, and how far each run has come."""

import json
import math
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from bedflux.cases import case_to_toml
from bedflux.cases.doubts.idle_keys import idle_settings
from bedflux.cases.errors import InputError
from bedflux.cases.findings import Finding, texts
from bedflux.cases.formats.storage import replace_text
from bedflux.cases.formats.summary import SUMMARY_FILE, read_summary
from bedflux.cases.geometry.grid import cell_counts
from bedflux.cases.memory import memory_needed
from bedflux.launching.folder import CASE_FILE, locked
from bedflux.sweep.goal import Goal
from bedflux.sweep.recipe import Recipe, Variant, describe
from bedflux.sweep.reuse import Flow, choose_flows, fingerprint, mark_of
from bedflux.sweep.study import Study

PLAN_FILE = "study.json"
FORMAT_VERSION = 4  # 1 has no warnings, 2 no shared flows, and 3 no goal and no search
_RUN_NAME = re.compile(r"[a-z0-9][a-z0-9._-]*")


@dataclass(frozen=True)
class PlannedRun:
    name: str  # safe in a path and in a shell; variants with equal input share it
    labels: dict[str, str]
    values: dict[str, Any]
    cells: int
    memory: float
    end: float
    h_precision: float | None
    warnings: list[str] = field(default_factory=list)  # on the study's settings, which a run never sees
    flow: str | None = None  # the name of another run, whose wall record this one is evaluated from
    seed: int = 0  # as in `Variant`
    role: str = ""

    @property
    def flow_run(self) -> Self:
        """The run that solves its flow. That need not be a variant of the study as it is now."""
        return replace(self, name=self.flow, flow=None) if self.flow else self

    def __str__(self) -> str:
        return describe(self.labels) + " (afresh)" * bool(self.seed)


@dataclass(frozen=True)
class Plan:
    directory: Path
    title: str
    axes: list[str]
    runs: list[PlannedRun]
    goal: Goal = field(default_factory=Goal)
    search: Recipe | None = None
    findings: list[Finding] = field(default_factory=list)  # on the study as a whole
    is_searching: bool = False  # whether it may still add runs
    # Known only while planning, and not stored:
    flows: Mapping[str, Flow] = field(default_factory=dict)  # by their names
    unserved: int = 0  # runs whose flow is stored, but with a wall record that lacks what they need

    @property
    def distinct_runs(self) -> list[PlannedRun]:
        return list({run.name: run for run in self.runs}.values())

    @property
    def flow_runs(self) -> list[PlannedRun]:
        """Their order numbers the tasks of a job array."""
        flows: dict[str, PlannedRun] = {}
        for run in self.runs:
            flows.setdefault(run.flow or run.name, run.flow_run)
        return list(flows.values())

    def waiting_flows(self) -> list[PlannedRun]:
        """The unfinished flow runs that a variant is waiting for."""
        needed = {run.flow or run.name for run in self.runs if self.status(run) != "completed"}
        return [run for run in self.flow_runs if run.name in needed and self.status(run) != "completed"]

    def folder(self, run: PlannedRun) -> Path:
        return self.directory / "runs" / run.name

    def case_file(self, run: PlannedRun) -> Path:
        return self.directory / "cases" / f"{run.name}.toml"

    def log_file(self, run: PlannedRun) -> Path:
        return self.directory / "logs" / f"{run.name}.log"

    def rating_file(self, run: PlannedRun) -> Path:
        return self.directory / "ratings" / f"{run.name}.json"

    def blamed(self, run: PlannedRun) -> PlannedRun:
        """The run whose log tells why a variant is not completed: its own evaluation, or its flow."""
        return run if self.failure_file(run).exists() else run.flow_run

    def failure_file(self, run: PlannedRun) -> Path:
        """Holds the message of a run whose last attempt failed, since that may leave no summary."""
        return self.directory / "logs" / f"{run.name}.failed"

    def status(self, run: PlannedRun) -> str:
        """One of pending, stopped, failed and completed."""
        folder = self.folder(run)
        with suppress(InputError, OSError, ValueError, KeyError):
            time = tomllib.loads((folder / CASE_FILE).read_text(encoding="utf-8"))["time"]
            long_enough = time["end"] >= run.end and time.get("h_precision") == run.h_precision
            if read_summary(folder)["status"] == "completed" and long_enough:
                return "completed"
        if self.failure_file(run).exists():
            return "failed"
        if run.flow:
            return self.status(run.flow_run).replace("completed", "pending")
        return "stopped" if (folder / CASE_FILE).exists() else "pending"


def make_plan(study: Study, directory: Path) -> Plan:
    """What a study comes to in a folder. Nothing is written yet."""
    known = {mark_of(path.name): path.name for path in directory.glob("runs/*-*")}
    marks = [fingerprint(variant.case) for variant in study.variants]
    named = [
        (known.setdefault(mark, f"{_slug(variant)}-{mark}"), variant)
        for mark, variant in zip(marks, study.variants, strict=True)
    ]
    flows, unserved = choose_flows({name: variant.case for name, variant in named}, directory)
    runs = []
    for name, variant in named:
        case, flow = variant.case, None if flows[name].name == name else flows[name].name
        size = math.prod(cell_counts(case)), memory_needed(case)
        length = case.time.end, case.time.h_precision
        runs.append(
            PlannedRun(
                name,
                variant.labels,
                variant.values,
                *size,
                *length,
                warnings=texts(idle_settings(case)),
                flow=flow,
                seed=variant.seed,
                role=variant.role,
            )
        )
    by_name = {flow.name: flow for flow in flows.values()}
    search = study.space.recipe if study.space else None
    return Plan(
        directory,
        study.title,
        study.axes,
        runs,
        goal=study.goal,
        search=search,
        findings=study.findings,
        is_searching=bool(search),
        flows=by_name,
        unserved=len(unserved),
    )


def store_plan(plan: Plan, study: Study) -> None:
    """Write the plan and the cases. A run that only has to go on for longer keeps what it has."""
    for folder in "runs", "cases", "logs":
        (plan.directory / folder).mkdir(parents=True, exist_ok=True)
    for run in plan.flow_runs:
        flow = plan.flows[run.name]
        replace_text(plan.case_file(run), case_to_toml(flow.case))
        if flow.folder and flow.folder != plan.folder(run):
            with locked(flow.folder):
                flow.folder.rename(plan.folder(run))
    for run, variant in zip(plan.runs, study.variants, strict=True):
        replace_text(plan.case_file(run), case_to_toml(variant.case))
    write_plan(plan)


def write_plan(plan: Plan) -> None:
    content = asdict(replace(plan, flows={}))
    for name in "directory", "flows", "unserved":
        del content[name]
    replace_text(
        plan.directory / PLAN_FILE,
        json.dumps({"format_version": FORMAT_VERSION, **content}, indent=1, default=str),
    )


def read_plan(directory: Path) -> Plan:
    path = directory / PLAN_FILE
    cure = "Start the study from its file: bedflux sweep STUDY -o DIR."
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path} was written by a newer bedflux. Upgrade bedflux to open it.")
        runs = [PlannedRun(**run) for run in content["runs"]]
        if not all(_RUN_NAME.fullmatch(name) for run in runs for name in (run.name, run.flow_run.name)):
            raise KeyError("name")
        goal, search = Goal.from_stored(content.get("goal", {})), content.get("search")
        findings = [Finding(**each) for each in content.get("findings", ())]
        return Plan(
            directory,
            content["title"],
            content["axes"],
            runs,
            goal=goal,
            search=search and Recipe.from_stored(search),
            findings=findings,
            is_searching=content.get("is_searching", False),
        )
    except InputError:
        raise
    except OSError:
        raise InputError(f"{directory} holds no study ({PLAN_FILE} is missing). {cure}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. {cure} Finished runs are kept.") from None


def refuse_foreign_folder(directory: Path) -> None:
    """A study's table and report must not replace files that no study wrote."""
    if (directory / PLAN_FILE).exists():
        return
    for name in SUMMARY_FILE, "results.csv", "report.html", "chosen.toml":
        if (directory / name).exists():
            raise InputError(
                f"{directory} already holds {name}, and no study. Choose another folder with -o."
            )


def _slug(variant: Variant) -> str:
    words = []
    for label in variant.labels.values():
        plain = unicodedata.normalize("NFKD", label).replace("μ", "u").encode("ascii", "ignore").decode()
        words.append("-".join(re.findall(r"[a-z0-9]+(?:\.[0-9]+)?", plain.lower()))[:24])
    return "_".join(filter(None, words))[:80] or "run"
