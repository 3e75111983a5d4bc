"""The algorithms by name, and the checking of the settings that a user gives for one."""

from collections.abc import Mapping

from rrapdsl.search.algorithms import cuckoo, firefly, genetic, swarm
from rrapdsl.search.interface import Algorithm
from rrapdsl.search.options import Settings, read_options
from rrapdsl.support.diagnostics import check_whole_number, closest_name, refusal

ALGORITHMS: Mapping[str, Algorithm] = {
    "fa": firefly.ALGORITHM,
    "cs": cuckoo.ALGORITHM,
    "pso": swarm.PSO,
    "sso": swarm.SSO,
    "psso": swarm.PSSO,
    "ga": genetic.ALGORITHM,
    "adap-pso": swarm.ADAPTIVE_PSO,
}
MAX_POPULATION = 100_000
MAX_RUN_LENGTH = 10**12


def configure(
    algorithm: str,
    options: Mapping[str, object] | None = None,
    population: int | None = None,
    iterations: int | None = None,
    evaluations: int | None = None,
) -> Settings:
    """Check a user's settings for an algorithm, and fill in its defaults for the rest.

    An option's value may be text. Raises `ModelError`.
    """
    entry = _look_up(algorithm)
    rules = entry.options.rules()
    given = read_options(algorithm, rules, options or {})
    preset = entry.preset_for(given)
    chosen = entry.options.from_values({**preset.options, **given})
    in_force = chosen.in_force()
    for name in given:
        if name not in in_force:
            needed = " ".join(f"{key}={value}" for key, value in rules[name].when.items())
            raise refusal(f"the option `{name}` has no effect here", f"add the option `{needed}`")
    population = preset.population if population is None else population
    population = check_whole_number("the population", population, 2, MAX_POPULATION)
    chosen.check()
    if evaluations is None:
        iterations = preset.iterations if iterations is None else iterations
        iterations = check_whole_number("the number of iterations", iterations, 1, MAX_RUN_LENGTH)
    elif iterations is None:
        evaluations = check_whole_number(
            "the number of evaluations", evaluations, 1, MAX_RUN_LENGTH
        )
    else:
        raise refusal("both iterations and evaluations are given", "limit a run by one of them")
    return Settings(algorithm, in_force, population, iterations, evaluations)


def _look_up(algorithm: str) -> Algorithm:
    """Return the algorithm of this name, or refuse it with a list of the known ones."""
    if algorithm not in ALGORITHMS:
        close = closest_name(str(algorithm), ALGORITHMS)
        listing = "the metaheuristics are " + ", ".join(ALGORITHMS)
        hint = f"did you mean `{close}`? {listing.capitalize()}" if close else listing
        raise refusal(f"there is no algorithm `{algorithm}`", hint)
    return ALGORITHMS[algorithm]
