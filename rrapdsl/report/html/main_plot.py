"""The one chart that says most about a result."""

from rrapdsl.report.drawing.axes import Plot
from rrapdsl.report.html import convergence, pareto, study, sweep, verify
from rrapdsl.report.html.design import DesignParts
from rrapdsl.report.html.page import Chart
from rrapdsl.tasks.results.analysis import Analysis
from rrapdsl.tasks.results.base import Result
from rrapdsl.tasks.results.pareto import ParetoResult
from rrapdsl.tasks.results.solution import Solution
from rrapdsl.tasks.results.study import StudyResult
from rrapdsl.tasks.results.sweep import Sweep
from rrapdsl.tasks.results.verification import Verification


def main_plot(result: Result) -> Plot | None:
    charts: list[Chart] = []
    match result:
        case Solution(details=details) if details.searches:
            charts = convergence.convergence_charts(result)
        case Solution(details=details) if details.best:
            return DesignParts(details.problem, details.best).share_plot()
        case Verification(results=(only,)) if only.evaluation:
            return DesignParts(result.proofs[only.method][0], only.evaluation).share_plot()
        case Verification():
            charts = verify.gap_charts(result)
        case Analysis() if result.evaluation:
            return DesignParts(result.problem, result.evaluation).share_plot()
        case ParetoResult() if result.points:
            charts = pareto.front_charts(result)
        case Sweep():
            charts = sweep.sweep_charts(result)
        case StudyResult():
            charts = next(filter(None, map(study.experiment_charts, result.experiments)), [])
    return charts[0].plot if charts else None
