"""A design's reliability at any time, and its mean time to failure, which is ∫ R(t) dt."""

import math

import numpy as np

from rrapdsl.model.component import Design, Life
from rrapdsl.model.expression import crisp_value
from rrapdsl.numerics.probability import chances_from_ln_q
from rrapdsl.numerics.quadrature import ln_integrals
from rrapdsl.problem.problem import Problem
from rrapdsl.problem.subsystems import kinds
from rrapdsl.problem.subsystems.distributions import Times
from rrapdsl.support.arrays import Floats, Ints
from rrapdsl.support.diagnostics import ModelError
from rrapdsl.support.wording import code

# ln(t / mission), for finding where the integral lies
_SCAN = np.arange(-80.0, 81.0, 2.0)
_LN_NEGLIGIBLE = -28.0


def mean_time_to_failure(problem: Problem, design: Design, notes: list[str]) -> float | None:
    """Compute a design's mean time to failure, or return None if it has none.

    If the design has lives and yet no such time, the reason is added to `notes`.
    """
    lifetime = Lifetime(problem, design)
    if not lifetime.has_lives:
        return None
    if lifetime.without_life:
        reason = f"{code(lifetime.without_life[0])} has no life without repair"
    else:
        try:
            if (mean := lifetime.mean()) < math.inf:
                return mean
            reason = "the system may never fail, or lasts too long to say"
        except ModelError as error:
            reason = error.errors[0].message
    notes.append(f"no mean time to failure: {reason}")
    return None


class Lifetime:
    """The reliability of one design as a function of time, at the params as declared.

    `without_life` names the components in the design that have no life without repair. If there is
    any, `mission` is None and there is no curve.
    """

    def __init__(self, problem: Problem, design: Design) -> None:
        self._problem = problem
        slots = problem.declared
        counts = slots.arrays([design])[0]
        self._counts = problem.assemblies.built(counts) if problem.assemblies else counts
        parts = slots.first[len(problem.model.components)]
        self._used = np.flatnonzero(self._counts[:parts, 0]).tolist()
        missions: set[float] = set()
        without_life: dict[str, None] = {}
        for slot in self._used:
            life = slots.subsystems[slot].r
            if isinstance(life, Life) and life.mission and crisp_value(life.mission):
                missions.add(float(crisp_value(life.mission)))
            else:
                without_life[slots.components[slots.owner[slot]].name] = None
        self.without_life = list(without_life)
        self.has_lives = bool(missions)
        self.mission = missions.pop() if len(missions) == 1 and not without_life else None

    def chances(self, times: Floats) -> tuple[Floats, Floats]:
        """Compute the system's Q and R at positive times, in the mission's unit.

        Raises `ModelError` if an integral does not converge.
        """
        assert self.mission is not None
        problem, slots = self._problem, self._problem.declared
        shares: Times = tuple((times / self.mission).tolist())
        counts = self._counts.repeat(len(shares), axis=1)
        ln_q = np.zeros((len(slots.components), len(shares)))
        units = np.zeros((2, *counts.shape))
        mixtures = set()
        with np.errstate(all="ignore"):
            for slot in self._used:
                subsystem, owner = slots.subsystems[slot], int(slots.owner[slot])
                if slots.components[owner].mixing:
                    units[:, slot] = kinds.unit_logarithms(subsystem.r, shares)
                    mixtures.add(owner)
                else:
                    ln_q[owner] = kinds.ln_q(subsystem, self._counts[slot], shares)[0]
            for owner in mixtures:
                variants = slots.of(owner)
                ln_q[owner] = slots.ln_q_mixed(owner, counts[variants], units[:, variants])
            q, p = chances_from_ln_q(ln_q)
            if problem.assemblies:
                problem.assemblies.complete(slots, counts, q, p, shares)
            return problem.system.bdd.unreliability(q, p), problem.system.bdd.reliability(q, p)

    def mean(self) -> float:
        """Integrate R(t) for the mean time to failure, which is inf if R does not fall off."""
        mission = self.mission
        assert mission is not None

        def ln_integrand(_: Ints | None, u: Floats) -> Floats:
            reliability = self.chances(mission * np.exp(u.ravel()))[1].reshape(u.shape)
            return u + np.log(np.maximum(reliability, 1e-300))

        # R falls, so from one point of the scan to the next, t R(t) rises by e^2 at most.
        scanned = ln_integrand(None, _SCAN)
        counted = np.flatnonzero(scanned > scanned.max() + _LN_NEGLIGIBLE)
        if scanned.max() < -600:
            return 0.0
        if counted[-1] == len(_SCAN) - 1:
            return math.inf
        edges = np.linspace(_SCAN[scanned.argmax()] + _LN_NEGLIGIBLE, _SCAN[counted[-1] + 1], 13)
        with np.errstate(all="ignore"), kinds.refuse_unconverged():
            return mission * math.exp(ln_integrals(ln_integrand, edges, np.array([1e-10]))[0])
