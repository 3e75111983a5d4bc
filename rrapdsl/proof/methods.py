"""The table of proof methods: which one applies to a presolved problem, and in what order.

`prove` goes down `PROOF_METHODS` and runs each method that applies, until the gap is closed. Each
starts from the best design so far. A method is imported only when it is run, so a new one needs its
own module and one entry here.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rrapdsl.problem.measures import MeasureChances
from rrapdsl.proof.kernel import (
    LEAST_FLOORED_CHANCE,
    Incumbent,
    Proof,
    ProofRequest,
    ProverName,
    ProverOption,
    trivial_bound,
)
from rrapdsl.proof.presolve.reductions import Presolved
from rrapdsl.proof.presolve.rows import measures_alone
from rrapdsl.proof.sections import Section, independent_sections, is_separable

if TYPE_CHECKING:
    from rrapdsl.proof.lagrangian.segment_tree import SegmentTree
    from rrapdsl.proof.relaxation.node import RelaxationProof

# HiGHS's search pays on a series with more components than this to decide.
_LONG_SERIES = 10
# So few take a dozen linear programs, which is quicker than a local search and batches of nodes.
_FEW_COMPONENTS = 5
# Where no Lagrangian method applies, no later step is as good at finding designs.
_MOST_SEARCHES = 4
# Every Lagrangian node lists segments for each configuration.
_MOST_CONFIGURATIONS = 40
# A larger section has too many patterns within the gap to list them.
_LARGEST_SECTION = 9
# Jensen's cuts are loose by more than a smaller reliability is.
_LEAST_RELIABILITY = 0.2
# Past this, a Lagrangian node's Newton system is too large.
_MOST_COMPONENTS = 150


class ProofJob:
    """A presolved problem, not yet found infeasible, and what is asked of its proof.

    As methods run, `request` is replaced by one that starts from the best design so far.
    """

    def __init__(self, presolved: Presolved, request: ProofRequest, option: ProverOption) -> None:
        self.rows, self.domains = presolved
        self.request, self.option = request, option
        self.has_free_r = any(domain.open.any() for domain in self.domains)

    @cached_property
    def sections(self) -> list[Section]:
        """The independent subsystems in series that make up the first reliability measure."""
        return independent_sections(self.rows.measures[0].bdd)

    @cached_property
    def segment_tree(self) -> "SegmentTree":
        """The intervals of r, with linear lower bounds, that both Lagrangian methods share."""
        from rrapdsl.proof.lagrangian.segment_tree import SegmentTree

        with np.errstate(all="ignore"):
            return SegmentTree(self.rows, self.domains)

    @property
    def start_chances(self) -> MeasureChances | None:
        """The starting design's chances of failing and working, or None unless it is feasible.

        They are those of the first reliability that the presolved problem mentions.
        """
        start = self.request.start
        if not (start and start.feasible):
            return None
        return start.measures[self.rows.problem.measures.index(self.rows.measures[0])]


class ProofMethod(NamedTuple):
    """One proof algorithm: when it `applies`, and how to `run` it.

    `prover` is the value of `--prover` that allows it, besides `auto`.
    `run` may end with the gap still open, and the next method that applies then takes over.
    """

    name: str
    prover: ProverName
    applies: Callable[[ProofJob], bool]
    run: Callable[[ProofJob], Proof]

    def label(self, proof: Proof) -> Proof:
        """Mark a proof as this method's."""
        return replace(proof, prover=self.prover, methods=(self.name,))


def _suits_milp(job: ProofJob) -> bool:
    """Say whether integer programs were asked for, or will pay because the series is long."""
    if job.option == "milp":
        return True
    # Only the discrete methods can close a gap of 0.
    if job.request.gap == 0 and not job.has_free_r:
        return False
    deciding = sum(len(domain) > 1 for domain in job.domains)
    return deciding > _LONG_SERIES and all(x.bdd.series is not None for x in job.rows.measures)


def _suits_local_search(job: ProofJob) -> bool:
    """Say whether the problem has a free r, and is hard enough to need a good first design."""
    # A series of components has a tight linear relaxation, and good designs from rounding it.
    is_easy = is_separable(job.rows.problem) or len(job.domains) <= _FEW_COMPONENTS
    return job.has_free_r and not is_easy


def _suits_lagrangian_nodes(job: ProofJob) -> bool:
    """Say whether the problem meets the conditions that both Lagrangian methods have.

    They need a model that mentions just one reliability, and a feasible design to prune against.
    """
    rows, start = job.rows, job.start_chances
    if not (_suits_local_search(job) and start and len(rows.measures) == 1 and rows.weights.any()):
        return False
    (measure,) = rows.measures
    return (
        max(map(len, job.domains)) <= _MOST_CONFIGURATIONS
        and len(measure.bdd.owner) > 0
        # Under the setting of a fault tolerance no r is free, though the sums still depend on them.
        and bool(measure.slots.free.any())
        and min(start.unreliability, start.reliability) >= LEAST_FLOORED_CHANCE
    )


def _suits_benders(job: ProofJob) -> bool:
    """Say whether Benders cuts apply: the system must be a series of small subsystems.

    No objective or constraint may mix its chance of failure with sums such as a cost.
    """
    return (
        _suits_lagrangian_nodes(job)
        and len(job.sections) > 1
        and max(len(section.components) for section in job.sections) <= _LARGEST_SECTION
        and bool((measures_alone(job.rows) == (job.rows.weights[:, 0] > 0)).all())
        and job.segment_tree.is_bounded
    )


def _suits_lagrangian_search(job: ProofJob) -> bool:
    """Say whether the system is reliable and small enough for Lagrangian nodes over all of it."""
    start = job.start_chances
    return (
        start is not None
        and _suits_lagrangian_nodes(job)
        and start.reliability >= _LEAST_RELIABILITY
        and len(job.domains) <= _MOST_COMPONENTS
        and job.segment_tree.is_bounded
    )


def solve_milps(job: ProofJob) -> "RelaxationProof":
    """Prove by outer approximation, and keep its last relaxation so that it can be exported."""
    from rrapdsl.proof.milp.outer_approximation import MilpRefinement
    from rrapdsl.proof.relaxation.node import prove_by_relaxation

    return prove_by_relaxation(MilpRefinement, job.rows, job.domains, job.request)


def _run_discrete_portfolio(job: ProofJob) -> Proof:
    """Prove a problem with no free r, by branch and reduce and dynamic programming."""
    from rrapdsl.proof.discrete.portfolio import prove_discrete

    return prove_discrete(job.rows, job.domains, job.request)


def _run_local_search(job: ProofJob) -> Proof:
    """Look for a design from which a Lagrangian method can start. It proves no bound."""
    from rrapdsl.proof.local_search import local_search

    goal, stop = job.rows.problem.goal, job.request.stop
    incumbent = Incumbent(goal, 0.0, job.request.start)
    for seed in range(min(_MOST_SEARCHES, len(job.domains) // _FEW_COMPONENTS)):
        incumbent.offer(local_search(job.rows, job.domains, stop, seed).best)
        job.request = replace(job.request, start=incumbent.best)
        if _suits_benders(job) or _suits_lagrangian_search(job):
            break
    return Proof(incumbent.best, trivial_bound(goal), stop.reason)


def _run_benders(job: ProofJob) -> Proof:
    """Prove a series of small subsystems, by Benders decomposition."""
    from rrapdsl.proof.lagrangian.benders import prove_by_benders

    return prove_by_benders(job.segment_tree, job.sections, job.request)


def _run_lagrangian_search(job: ProofJob) -> Proof:
    """Prove by Lagrangian branch and bound over the whole system."""
    from rrapdsl.proof.lagrangian.branch_and_bound import prove_by_lagrangian_search

    return prove_by_lagrangian_search(job.segment_tree, job.request)


def _run_spatial_search(job: ProofJob) -> Proof:
    """Prove by spatial branch and bound, which takes any problem with a free r."""
    from rrapdsl.proof.relaxation.node import prove_by_relaxation
    from rrapdsl.proof.relaxation.spatial_branch_and_bound import SpatialBranchAndBound

    return prove_by_relaxation(SpatialBranchAndBound, job.rows, job.domains, job.request).proof


MILP = ProofMethod("outer approximation", "milp", _suits_milp, lambda job: solve_milps(job).proof)

# "boxes" marks a method that trusts no solver: it works out each bound itself. "milp" marks one
# whose bound rests on a solver's search. Above each entry is a typical model for it.
PROOF_METHODS = (
    # A series of a dozen components or more.
    MILP,
    # A bridge network whose units have fixed reliabilities, so that only counts are chosen.
    ProofMethod(
        "discrete portfolio", "boxes", lambda job: not job.has_free_r, _run_discrete_portfolio
    ),
    # Six or more components with a free r, not in plain series. It only finds a first design.
    ProofMethod("local search", "boxes", _suits_local_search, _run_local_search),
    # A series of parallel pairs or of bridges, with a free r.
    ProofMethod("Benders cuts", "boxes", _suits_benders, _run_benders),
    # Two trains in parallel, each of three components with a free r.
    ProofMethod(
        "Lagrangian branch and bound", "boxes", _suits_lagrangian_search, _run_lagrangian_search
    ),
    # A bridge of five components with a free r, and any such model that is still unproven.
    ProofMethod(
        "spatial branch and bound", "boxes", lambda job: job.has_free_r, _run_spatial_search
    ),
)
