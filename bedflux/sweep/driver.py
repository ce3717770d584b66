"""A sweep from start to end: check, plan, run, compare."""

import os
import sys
import time
from collections.abc import Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bedflux.cases import check_memory, shipped_studies
from bedflux.cases.errors import InputError
from bedflux.cases.findings import Finding, worst_first
from bedflux.cases.overrides import Overrides
from bedflux.cases.schema.heat_transfer import PUBLISHED_MODEL, RECOMMENDED_MODEL
from bedflux.exits import FAILED, STOPPED
from bedflux.launching.display import clock_text
from bedflux.launching.folder import locked
from bedflux.launching.job import wall_seconds
from bedflux.launching.machine import Launcher, launcher
from bedflux.launching.ranks import join_world
from bedflux.postproc.heat.coefficients import check_constants
from bedflux.sweep.comparison import h_by
from bedflux.sweep.conclusions import Conclusions, likeness, with_interval
from bedflux.sweep.outcomes import read_outcome
from bedflux.sweep.output.tables import CHOSEN_FILE, RESULTS_FILE, overview, write_tables
from bedflux.sweep.plan import (
    PLAN_FILE,
    Plan,
    PlannedRun,
    make_plan,
    read_plan,
    refuse_foreign_folder,
    store_plan,
)
from bedflux.sweep.recipe import describe
from bedflux.sweep.running.execution import (
    Session,
    finish,
    parallel_runs,
    run_all,
    run_one,
    stopping_on_signals,
)
from bedflux.sweep.running.slurm import remove_scripts, write_job_array
from bedflux.sweep.search.rounds import Rounds, begun_search
from bedflux.sweep.study import Study, load_study

_DEFAULT_TASK_SECONDS = 12 * 3600
_MOST_WARNINGS = 40
_PLAIN_SIGNS = str.maketrans({"±": "+/-", "²": "2", "³": "3", "×": "x", "–": "-"})


@dataclass(frozen=True)
class Request:
    source: str  # a study, a case, or the folder of a study that has begun
    output: Path | None = None
    overrides: Overrides = ()
    grid_study: bool = False
    jobs: int | None = None
    ranks: int = 1
    max_wall_time: float | str | None = None
    action: str = "run"  # or check, slurm, collect, task
    task: int = 0
    figures: Path | None = None  # a folder for the figures
    figure_format: str = "svg"
    progress: bool = True
    started: float = field(default_factory=time.time)
    _said: set[tuple[str, str]] = field(default_factory=set)

    @property
    def session(self) -> Session:
        if self.max_wall_time is None:
            return Session(self.ranks)
        limit = wall_seconds(self.max_wall_time)
        return Session(self.ranks, self.started + limit - min(10.0, limit / 10))  # the report needs time too

    def say(self, text: str) -> None:
        """A closed pipe, or a terminal that lacks a label's letters, never ends a study."""
        encoding = sys.stdout.encoding or "ascii"
        if "utf" not in encoding.lower():
            text = text.translate(_PLAIN_SIGNS)
        if self.progress:
            with suppress(OSError):
                print(text.encode(encoding, "replace").decode(encoding), flush=True)

    def warn(self, whom: Mapping[Finding, str]) -> None:
        """Each finding once, with the variants that it concerns."""
        new = [each for each in worst_first(whom) if likeness(each) not in self._said]
        self._said.update(map(likeness, new))
        for finding in new[:_MOST_WARNINGS]:
            self.say(finding.line.replace(":", f" ({whom[finding]}):", 1))
        if (more := len(new) - _MOST_WARNINGS) > 0:
            self.say(f"and {more} more warnings, which the study's report lists")


def carry_out(request: Request) -> int:
    """Return the exit status. Under a launcher, rank 0 leads and the others carry out the runs."""
    started_by = launcher()
    if started_by is None or request.action == "task":
        return _lead(request, None)
    if request.ranks > 1:
        raise InputError(f"-n {request.ranks}: under a launcher each run has one rank. Use --slurm for more.")
    with stopping_on_signals(), _mpi_executor(started_by) as executor:
        return 0 if executor is None else _lead(request, executor)


def _mpi_executor(started_by: Launcher) -> AbstractContextManager[Any]:

    join_world(started_by)
    from mpi4py.futures import MPICommExecutor

    return MPICommExecutor()


def _lead(request: Request, executor: Executor | None) -> int:
    session = request.session
    plan, study = _plan(request)
    if request.action == "task":
        return _run_task(request, plan)
    if plan.unserved:
        request.say(
            f"{plan.unserved} variants need a new flow run: the stored one recorded too little for their "
            "heat_transfer.model or sampling_distance."
        )
    if request.action == "check":
        for run in plan.runs:
            size = f"{run.cells:>9,} cells  {run.end:g} s"
            request.say(f"{plan.status(run):>10}  {size}  {run}" + f"  (flow of {run.flow})" * bool(run.flow))
        if plan.search:
            request.say(
                f"The search chooses its further runs from these, up to {plan.search.runs} flows in all."
            )
        return 0
    with ExitStack() as held:
        if study or request.action != "collect":  # a look at a live study's results does it no harm
            held.enter_context(locked(plan.directory))
        if study:
            store_plan(plan, study)
        if executor is None:
            held.enter_context(stopping_on_signals())
            workers = request.jobs or parallel_runs(plan.flow_runs, request.ranks)
            executor = held.enter_context(ThreadPoolExecutor(workers))
        # A failed run is tried again, but not by the jobs of a search that submit each other.
        waiting = _waiting(plan, with_failed=not plan.search or request.action == "run")
        rounds = Rounds(plan, study) if plan.is_searching and request.action != "collect" else None
        while True:
            if request.action == "slurm" and waiting:
                seconds = wall_seconds(request.max_wall_time or _DEFAULT_TASK_SECONDS)
                script = write_job_array(plan, waiting, request.ranks, seconds)
                request.say(f"{len(waiting)} runs to do. Submit them with {script}")
                return 0
            if request.action == "run" and waiting:
                _run_flows(request, plan, waiting, executor)
            for run in plan.distinct_runs:
                if finish(plan, run, session):
                    request.say(f"With no new flow run, {run}: {_in_brief(plan, run)}")
            if not (rounds and plan.is_searching) or session.is_over or _waiting(plan):
                break
            plan = rounds.after(plan)
            waiting = _waiting(plan)
        if request.action == "slurm":
            remove_scripts(plan.directory)
        return _conclude(request, plan)


def _waiting(plan: Plan, with_failed: bool = False) -> list[PlannedRun]:
    return [run for run in plan.waiting_flows() if with_failed or plan.status(run) != "failed"]


def _plan(request: Request) -> tuple[Plan, Study | None]:
    folder = Path(request.source)
    if os.path.isfile(folder / PLAN_FILE):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        if not (request.overrides or request.grid_study or request.output):
            return read_plan(folder), None
        if request.source not in shipped_studies():
            raise InputError(f"{folder}: a study's folder goes on as planned. To change it, name its file.")
    if request.action == "task":
        raise InputError("--task takes the folder that --slurm prepared, in place of the study's file.")
    study = load_study(request.source, request.overrides, request.grid_study)
    directory = request.output or Path("results") / folder.stem
    refuse_foreign_folder(directory)
    if study.space:
        study = begun_search(study, directory)
    for variant in study.variants:
        try:
            if variant.case.heat_transfer.constants:
                check_constants(variant.case)
            if request.action == "run":  # otherwise the runs may be meant for a larger machine
                check_memory(variant.case, request.ranks)
        except InputError as error:
            raise InputError(f"{request.source}, variant {describe(variant.labels)}:\n  {error}") from None
    groups: dict[tuple[str, str], list[Finding]] = {}
    for finding in (each for variant in study.variants for each in variant.findings):
        groups.setdefault(likeness(finding), []).append(finding)
    whom = {
        max(group, key=lambda each: len(each.text)): f"{len(group)} of {len(study.variants)} variants"
        + "; the details differ" * (len(set(group)) > 1)
        for group in groups.values()
    }
    request.warn(dict.fromkeys(study.findings, "the study") | whom)
    return make_plan(study, directory), study


def _run_flows(request: Request, plan: Plan, waiting: list[PlannedRun], executor: Executor) -> None:
    done, total = len(plan.flow_runs) - len(waiting), plan.search.runs if plan.search else len(plan.flow_runs)
    if not (plan.search and done):
        count = (
            f"a search of at most {total} runs" if plan.search else f"{len(waiting)} of {total} runs to do"
        )
        request.say(f"{plan.title}: {count}. Their logs are in {plan.directory / 'logs'}.")
    for flow in run_all(plan, waiting, request.session, executor):
        done += 1
        for run in _variants_of(plan, flow):
            finish(plan, run, request.session)
            request.say(
                f"[{clock_text(time.time() - request.started)}] {done}/{total} {run}: {_in_brief(plan, run)}"
            )


def _run_task(request: Request, plan: Plan) -> int:
    flows, task = plan.flow_runs, request.task
    if task >= len(flows):
        raise InputError(f"--task {task}: the study in {plan.directory} has the tasks 0 to {len(flows) - 1}.")
    flow, runs = flows[task], _variants_of(plan, flows[task])
    with stopping_on_signals():
        if flow in plan.waiting_flows():
            run_one(plan, flow, request.session)
        for run in runs:
            finish(plan, run, request.session)
            request.say(f"{run}: {plan.status(run)}. Its log is {plan.log_file(flow)}.")
    return _exit_status({plan.status(run) for run in runs})


def _variants_of(plan: Plan, flow: PlannedRun) -> list[PlannedRun]:
    return [run for run in plan.distinct_runs if run.flow_run.name == flow.name]


def _in_brief(plan: Plan, run: PlannedRun) -> str:
    outcome = read_outcome(plan, run)
    if outcome.status == "failed":
        return outcome.findings[0].text.replace("Failed", "failed", 1)
    if outcome.status == "completed" and not outcome.is_valid:
        return outcome.findings[0].line
    if (name := plan.goal.objective) and plan.search and name in outcome.values:
        column = plan.goal.column(name)
        return column.text(outcome.values[name]) + ", which breaks a limit" * (
            not outcome.is_feasible(plan.goal)
        )
    figures, models = outcome.figures, filter(None, [RECOMMENDED_MODEL, outcome.model, PUBLISHED_MODEL])
    values = [
        f"{with_interval(figures[h.name], figures.get(h.interval))} by {h.model}"
        for h in map(h_by, dict.fromkeys(models))
        if h.name in figures
    ]
    return f"h in W/(m² K) = {', '.join(values)}" if values else outcome.status


def _conclude(request: Request, plan: Plan) -> int:
    # This loads matplotlib, which a check need not wait for.
    from bedflux.sweep.output.report import REPORT_FILE, write_report

    conclusions = Conclusions(plan)
    write_tables(conclusions)
    write_report(conclusions, request.figures, request.figure_format)
    request.warn(conclusions.said_once)
    for line in "", *overview(conclusions), "", *conclusions.answer:
        request.say(line)
    request.say(f"See {plan.directory / REPORT_FILE} and {plan.directory / RESULTS_FILE}.")
    if conclusions.choice.chosen:
        request.say(f"The chosen case is {plan.directory / CHOSEN_FILE}.")
    if request.figures:
        request.say(f"The figures and their data are in {request.figures}.")
    status = _exit_status({each.status for each in conclusions.outcomes})
    status = STOPPED if conclusions.is_unrated or plan.is_searching else status
    if status == STOPPED:
        request.say(f"To go on, give the same command again, or: bedflux sweep {plan.directory}")
    return status


def _exit_status(statuses: set[str]) -> int:
    return STOPPED if statuses & {"pending", "stopped"} else FAILED if "failed" in statuses else 0
