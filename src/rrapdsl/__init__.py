"""Reliability-redundancy allocation with proven bounds."""

from importlib import import_module
from typing import TYPE_CHECKING

from rrapdsl.model.diagnostics import InternalError, ModelError
from rrapdsl.model.version import __version__

if TYPE_CHECKING:
    from rrapdsl.model.model import Model
    from rrapdsl.report.study_folder import study
    from rrapdsl.tasks.analysis import Analysis
    from rrapdsl.tasks.analyze import analyze
    from rrapdsl.tasks.compile import CompiledModel, compile
    from rrapdsl.tasks.load import load, parse
    from rrapdsl.tasks.pareto.result import ParetoResult
    from rrapdsl.tasks.pareto.trade import pareto
    from rrapdsl.tasks.solution import Solution
    from rrapdsl.tasks.solve import bound, solve
    from rrapdsl.tasks.study.result import StudyResult
    from rrapdsl.tasks.verification import Verification
    from rrapdsl.tasks.verify import verify

__all__ = [
    "Analysis",
    "CompiledModel",
    "InternalError",
    "Model",
    "ModelError",
    "ParetoResult",
    "Solution",
    "StudyResult",
    "Verification",
    "__version__",
    "analyze",
    "bound",
    "compile",
    "load",
    "pareto",
    "parse",
    "solve",
    "study",
    "verify",
]

# Each name is imported when it is first used, so that the command line starts quickly.
_HOMES = {
    "Analysis": "tasks.analysis",
    "CompiledModel": "tasks.compile",
    "Model": "model.model",
    "ParetoResult": "tasks.pareto.result",
    "Solution": "tasks.solution",
    "StudyResult": "tasks.study.result",
    "Verification": "tasks.verification",
    "analyze": "tasks.analyze",
    "bound": "tasks.solve",
    "compile": "tasks.compile",
    "load": "tasks.load",
    "pareto": "tasks.pareto.trade",
    "parse": "tasks.load",
    "solve": "tasks.solve",
    "study": "report.study_folder",
    "verify": "tasks.verify",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'rrapdsl' has no attribute {name!r}")
        return getattr(import_module(f"rrapdsl.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
