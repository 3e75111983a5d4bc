"""The sub-NLP heuristic: fix a design's configurations, and find a local optimum of its r.

Ours also puts an r that nears an end of its range exactly on it, and tries steps of every size in
one r at a time, since a cost may have kinks. Only the evaluator says what is feasible.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrapdsl.model.component import Design
from rrapdsl.numerics.probability import ln_complement
from rrapdsl.problem.measures import CompiledMeasure
from rrapdsl.problem.problem import Evaluation, Problem
from rrapdsl.proof.scales import chances_from_hazard, from_logit, hazards_from_chances, logit
from rrapdsl.proof.sections import is_separable
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.stopping import Stop

_DIFFERENCE_STEP = 1e-4


class Expansion(NamedTuple):
    """The objective (row 0) and the constraints (each kept <= 0), expanded to second order.

    `slope` and `curvature` are (rows, variables). Row j's Hessian also has `weights[j, m]` times
    `coupling[m]` for each measure m. `coupling` is None where the rows are separable.
    """

    value: Floats
    slope: Floats
    curvature: Floats
    weights: Floats
    coupling: Floats | None


class NlpSubproblem:
    """The nonlinear program (NLP) in a design's free r, with its configurations fixed.

    This is the subproblem of outer approximation (Duran and Grossmann 1986). Here it only suggests
    designs, so its derivatives may come from differences, and need no enclosure.

    The variables are t = logit(r) of the slots in `moving`. `counts` and `r` are by slot.
    """

    def __init__(self, problem: Problem, counts: Ints, r: Floats, moving: Ints) -> None:
        self._problem, self._moving, self._counts, self._r = problem, moving, counts, r
        slots = problem.slots
        self._owner = slots.owner[moving]
        self._r_low, self._r_high = slots.r_low[moving], slots.r_high[moving]
        self.low, self.high = logit(self._r_low), logit(self._r_high)
        with np.errstate(all="ignore"):
            self._chances = {
                x.slots: problem.chances(x.slots)(counts[:, None], r[:, None])
                for x in problem.measures
            }
        rows = [problem.goal.row, *problem.rows]
        self._coefficients = np.zeros((len(rows), len(problem.sums)))
        for number, row in enumerate(rows):
            for index, coefficient in row.sums:
                self._coefficients[number, index] = coefficient
        self._limits = np.array([row.limit for row in rows])
        self._complements = np.array([row.complement for row in rows])
        self._alone = np.array([row.weight > 0 and not row.sums for row in rows])
        still = np.setdiff1d(np.flatnonzero(counts), moving, assume_unique=True)
        self._fixed = self._activity(still, r[still]).sum(axis=1)

    def r(self, t: Floats) -> Floats:
        """Convert the optimiser's variables t, which are logits, to unit reliabilities in range."""
        return np.clip(from_logit(t), self._r_low, self._r_high)

    def expand(self, t: Floats, coupled: bool = False) -> Expansion:
        """Compute the objective, the constraints and their derivatives at t, by parabolas."""
        problem, weights = self._problem, self._problem.weights
        room = (self.high - self.low) / 4
        step = np.minimum(np.maximum(_DIFFERENCE_STEP, 1e-14 * np.exp(np.maximum(t, 0))), room)
        near = np.where(t + step > self.high, -2, 1), np.where(t - step < self.low, 2, -1)
        r = self.r(np.stack([t, t + near[0] * step, t + near[1] * step]))
        offsets = logit(r[1:]) - logit(r[0])
        activity = self._activity(np.tile(self._moving, 3), r.ravel()).reshape(-1, 3, len(t))
        slope, curvature = _parabola(activity, offsets)
        value = activity[:, 0].sum(axis=1) + self._fixed
        if not weights.any():
            return Expansion(value - self._limits, slope, curvature, weights, None)
        coupling = None
        if is_separable(problem) and not coupled:
            added, weights, derivatives = self._expand_series(r, offsets)
        else:
            by_measure = zip(
                *(self._expand_measure(x, r, offsets) for x in problem.measures), strict=True
            )
            chances, derivatives, coupling = map(np.array, by_measure)
            added = self._with_measures(chances)
        slope += weights @ derivatives[:, 0]
        curvature += weights @ derivatives[:, 1]
        return Expansion(value + added, slope, curvature, weights, coupling)

    def first_order(self, t: Floats) -> tuple[Floats, Floats]:
        """Compute the objective's and constraints' values and slopes, in unreliabilities Q."""
        here = self.expand(t, coupled=True)
        return here.value, here.slope

    def _activity(self, slots: Ints, r: Floats) -> Floats:
        """Compute what these variants (`slots`) add to the objective and constraints at these r."""
        n = self._counts[slots]
        sums = [formulas.values(slots, n, r) for formulas in self._problem.sums]
        activity: Floats = self._coefficients @ np.reshape(sums, (len(sums), len(slots)))
        return activity

    def _ln_q(self, measure: CompiledMeasure, r: Floats) -> Floats:
        """Compute each optimised component's log failure chance, at three unit reliabilities r.

        `measure` supplies the parameter values. The result is (3, components).
        """
        slots = np.tile(self._moving, 3)
        ln_q = measure.slots.ln_q(slots, self._counts[slots], r.ravel(), smooth=True)
        return np.reshape(ln_q, (3, -1))

    def _with_measures(self, chances: Floats) -> Floats:
        """Compute the objective and constraints without resource use, from system-level chances.

        `chances` has pairs (failing, working), of which the smaller is used, as it has more digits.
        """
        failing, working = (self._problem.weights @ chances).T
        by_q, by_r = failing - self._limits, self._complements - working
        rows: Floats = np.where(failing <= working, by_q, by_r)
        if self._alone[0]:
            rows[0] = failing[0] if failing[0] <= working[0] else -working[0]
        return rows

    def _expand_series(self, r: Floats, offsets: Floats) -> tuple[Floats, Floats, Floats]:
        """Expand a series system to second order in H = -ln(reliability), a sum over components.

        Return the objective and constraints without resource use, their slopes in H, and H's
        derivatives. One that depends on the reliability alone is written in H itself.
        """
        (measure,), weights = self._problem.measures, self._problem.weights[:, 0]
        copies, (q, p) = measure.bdd.series, self._chances[measure.slots]
        assert copies is not None
        hazard = hazards_from_chances(q, p)[:, 0]
        moving_hazard = -ln_complement(self._ln_q(measure, r)) * copies[self._owner]
        moving_hazard[:, copies[self._owner] == 0] = hazard[self._owner] = 0.0
        total = float(np.where(copies > 0, hazard, 0) @ copies + moving_hazard[0].sum())
        most_q, least_r = self._limits / weights, self._complements / weights
        most = hazards_from_chances(most_q, np.maximum(least_r, 1e-300))
        most[0] = 0.0
        mixed = self._with_measures(np.array([chances_from_hazard(total)]))
        rates = np.where(self._alone, 1.0, weights * math.exp(-total))[:, None]
        return (
            np.where(self._alone, total - most, mixed),
            rates,
            _parabola(moving_hazard, offsets)[None],
        )

    def _expand_measure(
        self, measure: CompiledMeasure, r: Floats, offsets: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Compute a measure's Q and R, and Q's derivatives, from Birnbaum's importances."""
        bdd, owner, count = measure.bdd, self._owner, len(self._owner)
        ln_q = self._ln_q(measure, r)
        moving_q, moving_p = np.exp(ln_q), -np.expm1(ln_q)
        q, p = (x.repeat(count + 1, axis=1) for x in self._chances[measure.slots])
        for whole, moving in ((q, moving_q), (p, moving_p)):
            whole[owner] = moving[0][:, None]
            whole[owner, 1 + np.arange(count)] = moving[1]
        sensitivity = bdd.sensitivity(q, p)
        birnbaum = bdd.by_component(sensitivity.failed - sensitivity.working)[owner]
        rates = _parabola(np.where(moving_q[0] < 0.5, moving_q, -moving_p), offsets)
        coupling = rates[0][:, None] * (birnbaum[:, 1:] - birnbaum[:, :1]) / offsets[0]
        failure = float(sensitivity.unreliability[0])
        success = 1 - failure if failure <= 0.5 else float(bdd.reliability(q[:, :1], p[:, :1])[0])
        return np.array([failure, success]), birnbaum[:, 0] * rates, (coupling + coupling.T) / 2


def _parabola(values: Floats, offsets: Floats) -> Floats:
    """Fit the slope and curvature at 0 to values (..., 3, variables) at 0 and at two offsets."""
    rates = (values[..., 1:, :] - values[..., :1, :]) / offsets
    half = (rates[..., 0, :] - rates[..., 1, :]) / (offsets[0] - offsets[1])
    return np.array([rates[..., 0, :] - half * offsets[0], 2 * half])


_MOST_STEPS = 40
_MOST_DENSE = 60
_FIRST_BARRIER, _LAST_BARRIER = 1e-3, 1e-12
_LONGEST_STEP = 1.5
# Multipliers this large mean that the rows cannot all be met nearby.
_HOPELESS = 1e9


def _interior_point_steps(nlp: NlpSubproblem, start: Floats, stop: Stop) -> Iterator[Floats]:
    """Generate points that approach a local optimum.

    A primal-dual interior-point method (Nocedal and Wright 1999) for the NLP subproblem.

    Ours has no line search, and no step is longer than a fixed length: it only suggests points, and
    the evaluator keeps the best. scipy's SLSQP reaches the same optima, but takes 1.5 times as long
    for 5 variables and 9 times for a series of 300, and its import alone is half a second, which is
    longer than most proofs. It also tends to end just outside the limits, where ours ends just
    inside.

    Call it under `np.errstate(all="ignore")`.
    """
    margin = np.minimum((nlp.high - nlp.low) / 20, 0.02)
    t = np.clip(start, nlp.low + margin, nlp.high - margin)
    here = nlp.expand(t)
    # Each row is measured by how fast it moves. One that does not move is left out.
    size = np.abs(here.slope).mean(axis=1)
    if not (np.isfinite(size).all() and np.isfinite(here.value).all()):
        return
    rows = 1 + np.flatnonzero(size[1:] > 0)
    size[size == 0] = 1.0
    count, barrier = len(t), _FIRST_BARRIER
    # `gaps` are the distances to the low bounds, the high bounds and the rows' limits.
    slack = np.maximum(-here.value[rows] / size[rows], 0.02)
    gaps = np.concatenate([t - nlp.low, nlp.high - t, slack])
    duals = barrier / gaps
    duals[2 * count :] = np.maximum(duals[2 * count :], _first_multipliers(here, size, rows, slack))
    for _ in range(_MOST_STEPS):
        try:
            step, slack_step = _newton_step(here, size, rows, gaps, duals, barrier)
        except np.linalg.LinAlgError:
            return
        gap_steps = np.concatenate([step, -step, slack_step])
        dual_steps = (barrier - duals * gap_steps) / gaps - duals
        if stop.due or not np.isfinite(dual_steps).all() or duals.max() > _HOPELESS:
            return
        length = min(
            _step_to_boundary(gaps, gap_steps), _LONGEST_STEP / max(np.abs(step).max(), 1e-300)
        )
        t, gaps = t + length * step, gaps + length * gap_steps
        duals = duals + _step_to_boundary(duals, dual_steps) * dual_steps
        yield t
        moved = length * np.abs(step).max()
        if barrier == _LAST_BARRIER and length > 0.9 and moved < 1e-7:
            return
        if length > 0.5 and moved < 30 * barrier**0.5:
            barrier = max(min(barrier / 20, barrier**1.5), _LAST_BARRIER)
        here = nlp.expand(t)


def _first_multipliers(here: Expansion, size: Floats, rows: Ints, slack: Floats) -> Floats:
    """Guess multipliers that balance the objective's slope, on the rows nearly met."""
    slopes = here.slope / size[:, None]
    near = slopes[rows] * (slack < 0.1 * slopes.shape[1])[:, None]
    multipliers: Floats = np.linalg.lstsq(near.T, -slopes[0], rcond=1e-6)[0]
    return multipliers


def _newton_step(
    here: Expansion, size: Floats, rows: Ints, gaps: Floats, duals: Floats, barrier: float
) -> tuple[Floats, Floats]:
    """Compute the interior-point method's Newton step in the variables and in the slacks."""
    count = here.slope.shape[1]
    low, high, slack = gaps[:count], gaps[count : 2 * count], gaps[2 * count :]
    multipliers = duals[2 * count :]
    pull = np.zeros(len(size))
    pull[0], pull[rows] = 1.0, multipliers
    pull /= size
    walls = duals[:count] / low + duals[count : 2 * count] / high
    gradient = pull @ here.slope - barrier / low + barrier / high
    jacobian = here.slope[rows] / size[rows, None]
    diagonal = pull @ here.curvature + walls
    # With e the multipliers' step: H d + Jᵀ e = -gradient, and J d - give e = -excess.
    excess = here.value[rows] / size[rows] + barrier / multipliers
    give = slack / multipliers
    if here.coupling is None and ((diagonal > 0).all() or count > _MOST_DENSE):
        step, multiplier_step = _solve_diagonal(
            np.abs(diagonal) + 1e-9, jacobian, give, gradient, excess
        )
    else:
        coupling = (
            0.0 if here.coupling is None else np.tensordot(pull @ here.weights, here.coupling, 1)
        )
        step, multiplier_step = _solve_dense(
            np.diag(diagonal) + coupling, jacobian, give, gradient, excess
        )
    return step, (barrier - slack * multiplier_step) / multipliers - slack


def _solve_diagonal(
    diagonal: Floats, jacobian: Floats, give: Floats, gradient: Floats, excess: Floats
) -> tuple[Floats, Floats]:
    """Solve the Newton system for a diagonal Hessian, by its Schur complement."""
    eased = jacobian / diagonal
    multiplier_step = np.linalg.solve(eased @ jacobian.T + np.diag(give), excess - eased @ gradient)
    return -gradient / diagonal - multiplier_step @ eased, np.asarray(multiplier_step, dtype=float)


def _solve_dense(
    hessian: Floats, jacobian: Floats, give: Floats, gradient: Floats, excess: Floats
) -> tuple[Floats, Floats]:
    """Solve the Newton system, with the Hessian raised until it is positive along tight rows."""
    count = len(gradient)
    stiff = hessian + jacobian.T @ (jacobian / np.maximum(give, 1e-4)[:, None])
    scale = 1 / np.sqrt(np.maximum(np.diag(hessian), 1.0))
    lowest = _least_eigenvalue(stiff * scale * scale[:, None])
    raised = hessian + (max(-2 * lowest, 0.0) + 1e-9) * np.eye(count)
    system = np.block([[raised, jacobian.T], [jacobian, -np.diag(give)]])
    solution = np.linalg.solve(system, -np.concatenate([gradient, excess]))
    return solution[:count], solution[count:]


def _least_eigenvalue(matrix: Floats) -> float:
    """Compute a symmetric matrix's least eigenvalue, or return 0 if that is positive.

    A Cholesky factorisation shows the latter in a tenth of the time.
    """
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return float(np.linalg.eigvalsh(matrix)[0])
    return 0.0


def _step_to_boundary(values: Floats, steps: Floats) -> float:
    """Find the share of a step, at most 1, that leaves every value positive."""
    fastest = float((-steps / values).max())
    return min(1.0, 0.9999 / fastest) if fastest > 0 else 1.0


# Within this of the end of its range, on the logit scale, an r is taken to belong there.
_AT_END = 1e-5
_NUDGES = np.outer([-1, 1], [np.inf, *4.0 ** -np.arange(22)]).ravel()
_MOST_NUDGED = 24
# A step takes cubic time in the variables where they are coupled.
_MOST_COUPLED = 1200


def polish(problem: Problem, design: Design, stop: Stop) -> Evaluation | None:
    """Optimise a design's continuous reliabilities r locally, with its discrete choices fixed.

    Return a feasible design that is no worse than the one given, or None if none was found.
    """
    if problem.assemblies:
        from rrapdsl.proof.flattening import flattening_of

        plain = flattening_of(problem, design)
        inner = polish(plain.problem, plain.lower(design), stop)
        whole = problem.assess(plain.lift(inner.design) if inner else design)
        return whole if whole.feasible else None
    slots = problem.slots
    counts, r = slots.columns(design)
    moving = np.flatnonzero(slots.free & (counts > 0))
    if moving.size:
        with np.errstate(all="ignore"):
            points = [*_descents(problem, counts, r, moving, stop)][::-1]
        r = _best_point(problem, counts, np.column_stack([*points, r, _nudged(problem, r, moving)]))
        chosen = dict(zip(slots.owner[moving].tolist(), r[moving].tolist(), strict=True))
        design = tuple(replace(part, r=chosen.get(i)) for i, part in enumerate(design))
    polished = problem.assess(design)
    return polished if polished.feasible else None


def lagrange_multipliers(problem: Problem, design: Design) -> Floats:
    """Estimate each row's multiplier at a polished design, with 1 for the objective."""
    slots, multipliers = problem.slots, np.append(1.0, np.zeros(len(problem.rows)))
    counts, r = slots.columns(design)
    inner = np.flatnonzero(slots.free & (counts > 0) & (slots.r_low < r) & (r < slots.r_high))
    if inner.size:
        with np.errstate(all="ignore"):
            value, slope = NlpSubproblem(problem, counts, r, inner).first_order(logit(r[inner]))
        size = np.abs(slope).sum(axis=1)
        met = 1 + np.flatnonzero((value[1:] > -1e-6 * size[1:]) & (size[1:] > 0))
        if np.isfinite(size).all():
            scaled = np.linalg.lstsq((slope[met] / size[met, None]).T, -slope[0], rcond=1e-9)[0]
            multipliers[met] = scaled.clip(0) / size[met]
    return multipliers


def _descents(
    problem: Problem, counts: Ints, r: Floats, moving: Ints, stop: Stop
) -> Iterator[Floats]:
    """Generate the r of a local optimisation, then of a second with those at a bound fixed."""
    slots = problem.slots
    if not is_separable(problem) and len(moving) > _MOST_COUPLED:
        return
    for _ in range(2):
        nlp = NlpSubproblem(problem, counts, r, moving)
        t = logit(r[moving])
        for point in _interior_point_steps(nlp, t, stop):
            t, r = point, r.copy()
            r[moving] = nlp.r(t)
            yield r
        at_low, at_high = t < nlp.low + _AT_END, t > nlp.high - _AT_END
        r = r.copy()
        r[moving[at_low]] = slots.r_low[moving[at_low]]
        r[moving[at_high]] = slots.r_high[moving[at_high]]
        yield r
        inner = moving[~(at_low | at_high)]
        if len(inner) in (0, len(moving)):
            return
        moving = inner


def _nudged(problem: Problem, r: Floats, moving: Ints) -> Floats:
    """Build trial points by moving the unit reliabilities `r[moving]`, singly and together.

    The steps are of every size, up to the ends of their ranges, as a kink can stall the optimiser.
    """
    slots = problem.slots
    some = moving[:: 1 + (len(moving) - 1) // _MOST_NUDGED].repeat(len(_NUDGES))
    points = r[:, None].repeat(len(some), axis=1)
    moved = from_logit(logit(r[some]) + np.resize(_NUDGES, len(some)))
    points[some, np.arange(len(some))] = np.clip(moved, slots.r_low[some], slots.r_high[some])
    # Moving them all at once mends a small excess, even when there was no time to descend.
    together = r[:, None].repeat(len(_NUDGES), axis=1)
    moved = from_logit(logit(r[moving])[:, None] + _NUDGES)
    together[moving] = moved.clip(slots.r_low[moving, None], slots.r_high[moving, None])
    return np.hstack([points, together])


def _best_point(problem: Problem, counts: Ints, points: Floats) -> Floats:
    """Pick the first of the best feasible points, ignoring gains that are only rounding."""
    batch = problem.evaluator(counts[:, None].repeat(points.shape[1], axis=1), points)
    loss = np.where(batch.violation == 0, batch.loss, np.inf)
    least = loss.min()
    return points[:, np.argmax(loss <= least + 1e-14 * abs(least))]
