"""The algorithms by name, and their settings from what a user gives."""

from collections.abc import Mapping

from rrapdsl.search.algorithms import cuckoo as cs
from rrapdsl.search.algorithms import firefly as fa
from rrapdsl.search.algorithms import genetic as ga
from rrapdsl.search.algorithms import swarm as adap_pso
from rrapdsl.search.algorithms import swarm as pso
from rrapdsl.search.algorithms import swarm as psso
from rrapdsl.search.algorithms import swarm as sso
from rrapdsl.search.interface import Algorithm
from rrapdsl.search.options import Settings, read_options
from rrapdsl.support.diagnostics import check_whole_number, closest_name, refusal

ALGORITHMS: Mapping[str, Algorithm] = {
    "fa": fa.ALGORITHM,
    "cs": cs.ALGORITHM,
    "pso": pso.PSO,
    "sso": sso.SSO,
    "psso": psso.PSSO,
    "ga": ga.ALGORITHM,
    "adap-pso": adap_pso.ADAPTIVE_PSO,
}
MAX_POPULATION = 100_000
MAX_LENGTH = 10**12


def configure(
    algorithm: str,
    options: Mapping[str, object] | None = None,
    population: int | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
) -> Settings:
    """Check what is given, where a value may be text, and fill in the rest. Raises ModelError."""
    entry = _look_up(algorithm)
    rules = entry.options.rules()
    given = read_options(algorithm, rules, options or {})
    preset = [p for p in entry.presets if p.when.items() <= given.items()][-1]
    chosen = entry.options.of({**preset.options, **given})
    in_force = chosen.in_force()
    for name in (name for name in given if name not in in_force):
        needed = " ".join(f"{key}={value}" for key, value in rules[name].when.items())
        raise refusal(f"the option `{name}` has no effect here", f"add the option `{needed}`")
    population = preset.population if population is None else population
    population = check_whole_number("the population", population, 2, MAX_POPULATION)
    chosen.check(population)
    if evaluations is None:
        iterations = preset.iterations if iterations is None else iterations
        iterations = check_whole_number("the number of iterations", iterations, 1, MAX_LENGTH)
    elif iterations is None:
        evaluations = check_whole_number("the number of evaluations", evaluations, 1, MAX_LENGTH)
    else:
        raise refusal("both iterations and evaluations are given", "limit a run by one of them")
    return Settings(algorithm, in_force, population, iterations, evaluations)


def _look_up(algorithm: str) -> Algorithm:
    if algorithm not in ALGORITHMS:
        close = closest_name(str(algorithm), ALGORITHMS)
        listing = "the metaheuristics are " + ", ".join(ALGORITHMS)
        hint = f"did you mean `{close}`? {listing.capitalize()}" if close else listing
        raise refusal(f"there is no algorithm `{algorithm}`", hint)
    return ALGORITHMS[algorithm]
