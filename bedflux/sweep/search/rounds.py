"""Keeps a search and its folder in step: each round's designs join the plan before they run."""

import json
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from bedflux.cases.errors import InputError
from bedflux.sweep.outcomes import read_outcome
from bedflux.sweep.plan import Plan, make_plan, read_plan, store_plan, write_plan
from bedflux.sweep.space import Space
from bedflux.sweep.study import Study

if TYPE_CHECKING:
    from bedflux.sweep.search.strategy import Search


def begun_search(study: Study, directory: Path) -> Study:
    """With the folder's earlier designs that still apply, or else with a first round.

    After a change of the study, a design is kept if its flow is there, and the choice is made anew.
    """
    search, variants = _search_of(study), []
    with suppress(InputError):
        earlier = read_plan(directory)
        variants = [each for each in map(search.variant_of, earlier.runs) if each]
        if _question(earlier) != _question(replace(earlier, goal=study.goal, search=search.space.recipe)):
            plan = make_plan(replace(study, variants=variants), directory)
            begun = [bool(plan.flows[run.flow_run.name].folder) for run in plan.runs]
            variants = [replace(each, role="") for each, kept in zip(variants, begun, strict=True) if kept]
    return replace(study, variants=variants or search.next_round([]))


class Rounds:
    def __init__(self, plan: Plan, study: Study | None) -> None:
        """Without `study`, the search goes on as the folder's plan describes it."""
        assert plan.search
        self._study = study or Study(plan.title, plan.axes, [], plan.goal, Space(plan.search), plan.findings)
        self._search = _search_of(self._study)

    def after(self, plan: Plan) -> Plan:
        """The stored plan with one more round, or marked as finished. Its runs must all have ended."""
        earlier = [self._search.variant_of(run) for run in plan.runs]
        if not all(earlier):
            raise InputError(
                f"{plan.directory}: a file that the case reads has changed. Name the study's file."
            )
        if more := self._search.next_round([read_outcome(plan, run) for run in plan.runs]):
            study = replace(self._study, variants=[*filter(None, earlier), *more])
            store_plan(plan := make_plan(study, plan.directory), study)
        else:
            write_plan(plan := replace(plan, is_searching=False))
        return plan


def _search_of(study: Study) -> "Search":
    # This loads scikit-learn, which other studies need not wait for.
    from bedflux.sweep.search.strategy import Search

    assert study.space
    return Search(study.space, study.goal)


def _question(plan: Plan) -> str:
    return json.dumps([asdict(plan.goal), plan.search and asdict(plan.search)], default=str)
