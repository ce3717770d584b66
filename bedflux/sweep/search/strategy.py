"""A search over ranges: from the runs so far, the designs to run next.

It spreads some runs over the space, and then goes on in rounds, each design being the best one on a sample
of the surrogate. The best of many runs is partly lucky, so the design that it settles on is run afresh. Last,
it tunes on that flow the variables that need none. Every round follows from the results before it, so a
search that was killed goes on as it would have.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from bedflux.solver.setup.fluidization import fluidization
from bedflux.sweep.goal import Goal
from bedflux.sweep.outcomes import Outcome, unbacked
from bedflux.sweep.plan import PlannedRun
from bedflux.sweep.recipe import Variant
from bedflux.sweep.reuse import flow_mark
from bedflux.sweep.search.surrogate import INFEASIBLE, Demand, Outlook, Surrogate
from bedflux.sweep.space import Array, Region, Space

_SETTLED = 0.005  # of the objective: what the true best design is expected to add to the leader's
_MARGINS = (1.5, 3.0, 5.0)  # standard errors by which each fresh run in turn stays inside the limits
_POOL, _SHORT_LIST, _SAMPLES = 4096, 300, 64
_TUNINGS = 8  # evaluations for each variable that needs no flow


class Search:
    def __init__(self, space: Space, goal: Goal) -> None:
        self.space, self.goal = space, goal
        runs = space.recipe.runs
        self._held_back = 0 if runs < 2 else 1 if runs < 12 else 3  # for fresh runs
        self._batch = max(2, 2 * round(runs / 16))

    def variant_of(self, run: PlannedRun) -> Variant | None:
        """None if the space, which may have changed, no longer holds that run."""
        point = self.space.point(run.labels)
        return None if point is None else self._variant(point, run.seed, run.role, run.labels)

    def next_round(self, outcomes: Sequence[Outcome]) -> list[Variant]:
        """Empty once the search is over. Every run so far must have ended."""
        with threadpool_limits(1):  # threads only slow small matrices down on a busy machine
            return self._next_round(outcomes)

    def _next_round(self, outcomes: Sequence[Outcome]) -> list[Variant]:
        space = self.space
        if not space.needs_flow.any():
            start = next(point for point, _ in space.probes if not space.obstacle(point))
            return self._tuning(outcomes, start, 0, "fresh")
        if fresh := [each for each in outcomes if each.run.role == "fresh"]:
            latest = [each for each in fresh if each.run.seed == fresh[-1].run.seed]
            if latest[0].values and (
                more := self._tuning(latest, self._point(latest[0]), latest[0].run.seed, "fresh")
            ):
                return more
            if any(each.is_feasible(self.goal) for each in latest):
                return []
        spent = len({each.run.flow_run.name for each in outcomes})
        left, tries = space.recipe.runs - spent, len({each.run.seed for each in fresh})
        if not fresh and (more := self._exploring(outcomes, spent, left - self._held_back)):
            return more
        return (
            self._confirming(outcomes, _MARGINS[tries], not tries)[:left]
            if left > 0 and tries < len(_MARGINS)
            else []
        )

    def _exploring(self, outcomes: Sequence[Outcome], spent: int, left: int) -> list[Variant]:
        space = self.space
        features = space.features(space.spread(1)).shape[1]
        first = min(2 * features + 2, max(2, (spent + left) // 2))
        if left <= 0:
            return []
        if spent < first or not (outlook := self._outlook(outcomes)):
            points = self._spread(outcomes, min(left, max(first - spent, self._batch * bool(spent))))
            # On each of these flows, one more setting of the variables that need none.
            twins = [np.where(space.needs_flow, point, (point + 0.5) % 1) for point in points]
            return self._variants([*points, *(twins if not space.needs_flow.all() else [])])
        points, regret = self._promising(outlook, outcomes, self._buildable(outcomes), min(self._batch, left))
        return [] if regret < _SETTLED and spent >= first + 2 * self._batch else self._variants(points)

    def _confirming(self, outcomes: Sequence[Outcome], margin: float, with_backed: bool) -> list[Variant]:
        """The leading design. If that is beyond the measurements, also the best that is not."""
        if not (outlook := self._outlook(outcomes)):
            return []
        seed, random = 1 + max(each.run.seed for each in outcomes), np.random.default_rng(len(outcomes))

        def leader(region: Region) -> Array | None:
            for kept in margin, 0.0:
                point, score = self._climb(partial(outlook.sure, margin=kept), region, outcomes, random)
                if score > INFEASIBLE:
                    return point
            return None

        if (best := leader(self._buildable(outcomes))) is None:
            return []
        found = [self._variant(best, seed, "fresh")]
        common = set.intersection(*(set(each.unbacked) for each in outcomes if each.values))
        if with_backed and self._doubts(best) - common:
            backed = leader(self._buildable(outcomes, lambda point: self._doubts(point) <= common))
            found += [] if backed is None else [self._variant(backed, seed, "backed")]
        return [each for each in found if each]

    def _tuning(self, outcomes: Sequence[Outcome], start: Array, seed: int, role: str) -> list[Variant]:
        """On one flow, whose scatter moves all these designs alike."""
        space, free = self.space, ~self.space.needs_flow
        variant, count = self._variant(start), int(free.sum())
        if not (variant and count) or len(outcomes) >= _TUNINGS * count + 4:
            return []

        def pinned(points: Array) -> Array:
            return np.where(free, points, start)

        def on_this_flow(point: Array) -> bool:
            other = self._variant(point)
            return bool(other and flow_mark(other.case) == flow_mark(variant.case))

        region = self._buildable(outcomes, on_this_flow)
        if len(outcomes) <= 1:
            points = [each for each in pinned(space.spread(2 * count + 2)) if region.holds(each)] or [start]
        elif outlook := self._outlook(outcomes, scatters=False):
            points, regret = self._promising(outlook, outcomes, region, 2, pinned)
            leading = self._climb(
                partial(outlook.sure, margin=0.5),
                region,
                outcomes,
                np.random.default_rng(0),
                pinned,
            )[0]
            points = [*([] if leading is None else [leading]), *(points[:1] if regret > _SETTLED / 5 else [])]
        else:
            return []
        known = [each.run.labels for each in outcomes]
        return [each for each in self._variants(points, seed, role) if each.labels not in known]

    def _promising(
        self,
        outlook: Outlook,
        outcomes: Sequence[Outcome],
        region: Region,
        count: int,
        pinned: Callable[[Array], Array] = np.asarray,
    ) -> tuple[list[Array], float]:
        """Some new points, and the share by which the true best is expected to beat the leader."""
        space, random = self.space, np.random.default_rng(len(outcomes))
        leader, score = self._climb(partial(outlook.sure, margin=0.0), region, outcomes, random, pinned)
        if leader is None:
            return [], 0.0
        far = pinned(space.spread(_POOL, len(outcomes)))
        far = far[region.likely(far)]
        far = far[np.argsort(-outlook.hopeful(space.features(far)))[:_SHORT_LIST]] if len(far) else far
        near = [pinned(self._around(leader, reach, _SHORT_LIST // 2, random)) for reach in (0.2, 0.07, 0.02)]
        points = np.vstack([leader, far, *near])
        samples = outlook.sampled(space.features(points), _SAMPLES, random)
        chosen: list[Array] = []
        known = [each.run.labels for each in outcomes]
        for scores in samples:
            if len(chosen) < count and (index := region.best(points, scores)) is not None:
                samples[:, index] = -np.inf if index else samples[:, index]
                if (labels := space.labels(points[index])) not in known:
                    chosen.append(points[index])
                    known.append(labels)
        best = np.where(region.likely(points), samples, -np.inf).max(axis=1)
        if score <= INFEASIBLE:
            return chosen, float(np.mean(best > INFEASIBLE))  # the chance that anything is feasible
        # Against what the sample gives the leader, or a design beside it where it just breaks a limit there.
        own = samples[:, -(_SHORT_LIST // 2) :].max(axis=1)
        if np.mean(own > INFEASIBLE) < 0.5:
            return chosen, np.inf
        return chosen, outlook.objective.surrogate.relative(np.mean((best - own)[own > INFEASIBLE].clip(0)))

    def _climb(
        self,
        score: Callable[[Array], Array],
        region: Region,
        outcomes: Sequence[Outcome],
        random: np.random.Generator,
        pinned: Callable[[Array], Array] = np.asarray,
    ) -> tuple[Array | None, float]:
        """The highest point, by ever smaller clouds. Levels, steps and borders rule out a gradient."""
        points, best = np.vstack([self.space.spread(_POOL), *map(self._point, outcomes)]), (None, -np.inf)
        for reach in 0.2, 0.1, 0.05, 0.02, 0.01, 0.0:
            points = self.space.on_steps(pinned(points))
            scores = score(self.space.features(points))
            if (index := region.best(points, scores)) is not None:
                best = points[index], float(scores[index])  # type: ignore[assignment]
            if best[0] is None:
                break
            points = np.vstack([best[0], self._around(best[0], reach, _POOL // 4, random)])
        return best

    def _around(self, point: Array, reach: float, count: int, random: np.random.Generator) -> Array:
        ranges = np.arange(len(point)) >= len(self.space.recipe.levels)
        return np.clip(point + ranges * random.normal(0, reach, (count, len(point))), 0, 1)

    def _outlook(self, outcomes: Sequence[Outcome], scatters: bool = True) -> Outlook | None:
        """None while fewer than two runs have the goal's figures."""
        goal, features = self.goal, self.space.features(np.array([self._point(each) for each in outcomes]))
        usable = np.array([all(name in each.values for name in goal.columns) for each in outcomes])
        if usable.sum() < 2:
            return None
        known = [each for each, is_usable in zip(outcomes, usable, strict=True) if is_usable]
        sharing = Counter(each.flow for each in known)  # evaluations of one flow weigh as one

        def surrogate(name: str) -> Surrogate:
            errors = [scatters * each.half_width(name) / 1.96 * sharing[each.flow] ** 0.5 for each in known]
            return Surrogate(
                features[usable], np.array([each.values[name] for each in known]), np.array(errors)
            )

        fitted = {name: surrogate(name) for name in goal.columns}
        limits = [Demand(fitted[each.column], -1 if each.is_upper else 1, each.bound) for each in goal.limits]
        if not usable.all():  # keep away from where runs failed, were invalid or could not be rated
            limits.append(Demand(Surrogate(features, 2.0 * usable - 1, np.zeros(len(usable))), 1))
        return Outlook(Demand(fitted[goal.objective or ""], 1 if goal.maximize else -1), limits)

    def _spread(self, outcomes: Sequence[Outcome], count: int) -> list[Array]:
        points: list[Array] = []
        known = [each.run.labels for each in outcomes]
        for point in self.space.spread(_POOL // 4):
            if (
                len(points) < count
                and self.space.labels(point) not in known
                and not self.space.obstacle(point)
            ):
                known.append(self.space.labels(point))
                points.append(point)
        return points

    def _buildable(
        self, outcomes: Sequence[Outcome], also: Callable[[Array], bool] = lambda _: True
    ) -> Region:
        region = Region(self.space, lambda point: not self.space.obstacle(point) and also(point))
        for point in *(point for point, _ in self.space.probes), *map(self._point, outcomes):
            region.holds(point)
        return region

    def _doubts(self, point: Array) -> set[str]:
        variant = self.space.build(point)
        assert isinstance(variant, Variant)
        flow = fluidization(variant.case)
        velocity = flow.superficial_velocity + variant.case.jet_flow / variant.case.vessel.cross_section
        return set(unbacked(variant.case, velocity / flow.minimum_velocity))

    def _point(self, outcome: Outcome) -> Array:
        point = self.space.point(outcome.run.labels)
        assert point is not None
        return point

    def _variants(self, points: Sequence[Array], seed: int = 0, role: str = "") -> list[Variant]:
        found = (self._variant(point, seed, role) for point in points if not self.space.obstacle(point))
        return list({str(each.labels): each for each in found if each}.values())

    def _variant(
        self, point: Array, seed: int = 0, role: str = "", labels: dict[str, str] | None = None
    ) -> Variant | None:
        variant = self.space.build(labels or point, exactly=True)
        if isinstance(variant, str):
            return None
        numerics = variant.case.numerics
        if seed:
            numerics = numerics.model_copy(update={"seed": numerics.seed + seed})
        return replace(
            variant, case=variant.case.model_copy(update={"numerics": numerics}), seed=seed, role=role
        )
