"""Reliability-redundancy allocation with proven bounds."""

from importlib import import_module
from typing import TYPE_CHECKING

from rrapdsl.support.diagnostics import InternalError, ModelError
from rrapdsl.support.version import __version__

if TYPE_CHECKING:
    from rrapdsl.api import draw, study, to_networkx
    from rrapdsl.model.model import Model
    from rrapdsl.tasks.analyze.result import Analysis
    from rrapdsl.tasks.analyze.run import analyze
    from rrapdsl.tasks.audit import Audit, audit_certificate
    from rrapdsl.tasks.common.load import load, parse
    from rrapdsl.tasks.compile import CompiledModel, compile
    from rrapdsl.tasks.pareto.result import ParetoResult
    from rrapdsl.tasks.pareto.trade import pareto
    from rrapdsl.tasks.pyomo_model import from_pyomo, to_pyomo
    from rrapdsl.tasks.solve.result import Solution
    from rrapdsl.tasks.solve.run import bound, solve
    from rrapdsl.tasks.study.result import StudyResult
    from rrapdsl.tasks.sweep.result import Sweep
    from rrapdsl.tasks.sweep.run import sweep
    from rrapdsl.tasks.verify.result import Verification
    from rrapdsl.tasks.verify.run import verify

__all__ = [
    "Analysis",
    "Audit",
    "CompiledModel",
    "InternalError",
    "Model",
    "ModelError",
    "ParetoResult",
    "Solution",
    "StudyResult",
    "Sweep",
    "Verification",
    "__version__",
    "analyze",
    "audit_certificate",
    "bound",
    "compile",
    "draw",
    "from_pyomo",
    "load",
    "pareto",
    "parse",
    "solve",
    "study",
    "sweep",
    "to_networkx",
    "to_pyomo",
    "verify",
]

# Each name is imported when it is first used, so that the command line starts quickly.
_HOMES = {
    "Analysis": "tasks.analyze.result",
    "Audit": "tasks.results.proof",
    "CompiledModel": "tasks.compile",
    "Model": "model.model",
    "ParetoResult": "tasks.pareto.result",
    "Solution": "tasks.solve.result",
    "StudyResult": "tasks.study.result",
    "Sweep": "tasks.sweep.result",
    "Verification": "tasks.verify.result",
    "analyze": "tasks.analyze.run",
    "audit_certificate": "tasks.audit",
    "bound": "tasks.solve.run",
    "compile": "tasks.compile",
    "draw": "api",
    "from_pyomo": "tasks.pyomo_model",
    "load": "tasks.common.load",
    "pareto": "tasks.pareto.trade",
    "parse": "tasks.common.load",
    "solve": "tasks.solve.run",
    "study": "api",
    "sweep": "tasks.sweep.run",
    "to_networkx": "api",
    "to_pyomo": "tasks.pyomo_model",
    "verify": "tasks.verify.run",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'rrapdsl' has no attribute {name!r}")
        return getattr(import_module(f"rrapdsl.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
