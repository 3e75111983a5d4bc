"""Reliability-redundancy allocation with proven bounds.

`load` or `parse` reads a model, and `solve` finds its best design with a proven bound. `verify`
judges a published design, `analyze` describes a system, `pareto` and `sweep` explore trade-offs,
and `study` compares metaheuristics. Each has an example in its own help.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rrapdsl.support.diagnostics import InternalError, ModelError
from rrapdsl.support.version import __version__
from rrapdsl.tasks.results.base import Result as _Result

if TYPE_CHECKING:
    from rrapdsl.api import draw, study, to_networkx
    from rrapdsl.model.model import Model
    from rrapdsl.tasks.analyze import analyze
    from rrapdsl.tasks.audit import audit_certificate
    from rrapdsl.tasks.export import CompiledModel, compile, from_pyomo, to_pyomo
    from rrapdsl.tasks.loading import load, parse
    from rrapdsl.tasks.pareto.run import pareto
    from rrapdsl.tasks.progress import Progress
    from rrapdsl.tasks.results.analysis import Analysis
    from rrapdsl.tasks.results.pareto import ParetoResult
    from rrapdsl.tasks.results.proof import Audit
    from rrapdsl.tasks.results.solution import Solution
    from rrapdsl.tasks.results.study import StudyResult
    from rrapdsl.tasks.results.sweep import Sweep
    from rrapdsl.tasks.results.verification import Verification
    from rrapdsl.tasks.solve.run import bound, solve
    from rrapdsl.tasks.sweep import sweep
    from rrapdsl.tasks.verify.run import verify

__all__ = [
    "Analysis",
    "Audit",
    "CompiledModel",
    "InternalError",
    "Model",
    "ModelError",
    "ParetoResult",
    "Progress",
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
_MODULE_OF = {
    "Analysis": "tasks.results.analysis",
    "Audit": "tasks.results.proof",
    "CompiledModel": "tasks.export",
    "Model": "model.model",
    "ParetoResult": "tasks.results.pareto",
    "Progress": "tasks.progress",
    "Solution": "tasks.results.solution",
    "StudyResult": "tasks.results.study",
    "Sweep": "tasks.results.sweep",
    "Verification": "tasks.results.verification",
    "analyze": "tasks.analyze",
    "audit_certificate": "tasks.audit",
    "bound": "tasks.solve.run",
    "compile": "tasks.export",
    "draw": "api",
    "from_pyomo": "tasks.export",
    "load": "tasks.loading",
    "pareto": "tasks.pareto.run",
    "parse": "tasks.loading",
    "solve": "tasks.solve.run",
    "study": "api",
    "sweep": "tasks.sweep",
    "to_networkx": "api",
    "to_pyomo": "tasks.export",
    "verify": "tasks.verify.run",
}

# This binds every result's `to_frame`, `to_html` and `plot`, without the tasks importing upward.
_Result.load_outputs = lambda: import_module("rrapdsl.outputs")

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'rrapdsl' has no attribute {name!r}")
        return getattr(import_module(f"rrapdsl.{_MODULE_OF[name]}"), name)


def __dir__() -> list[str]:
    return __all__
