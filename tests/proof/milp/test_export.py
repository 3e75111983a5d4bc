"""HiGHS, GLPK and CBC, given nothing but the exported file, each find the bound."""

import functools
import re
import shutil
import subprocess

import highspy
import pytest

import rrapdsl
from rrapdsl.problem.problem import Problem
from rrapdsl.proof.kernel import ProofRequest
from rrapdsl.proof.prove import prove_and_export

PAIR = "default n in 1 .. 30\ncomponent a { r = %s }\ncomponent b { r = %s }\nsystem series(a, b)\n"
CURVE = "param load = 1\ndefault k = load\n" + PAIR
CURVE += "resource served = 0.7 * reliability + 0.3 * reliability(with load = 2)\n"


def highs(path):
    solver = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}.items():
        solver.setOptionValue(option, value)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    if solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getObjectiveValue()


def run(program, package, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed; Debian has it in {package}")
    done = subprocess.run([program, *arguments], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout
    return done.stdout


def glpsol(path):
    answer = path.with_suffix(".sol")
    log = run(
        "glpsol", "glpk-utils", "--lp" if path.suffix == ".lp" else "--freemps", path, "-w", answer
    )
    if re.search("HAS NO .*FEASIBLE SOLUTION", log):
        return None
    assert re.search(r"(?m)^c Status: +(INTEGER )?OPTIMAL", answer.read_text()), log
    return float(re.search(r"(?m)^s .* (\S+)$", answer.read_text())[1])


def cbc(path):
    answer = path.with_suffix(".sol")
    log = run("cbc", "coinor-cbc", path, "solve", "solution", answer)
    status, value = re.match(r"(.*) - objective value (\S+)", answer.read_text()).groups()
    assert status in ("Optimal", "Infeasible", "Integer infeasible"), log
    return float(value) if status == "Optimal" else None


@functools.cache
def exported(source, suffix):
    problem = Problem(rrapdsl.parse(source) if "\n" in source else rrapdsl.load(source))
    return problem, *prove_and_export(problem, ProofRequest(), suffix)


@pytest.fixture(params=[".lp", ".mps"])
def suffix(request):
    return request.param


@pytest.fixture(params=[highs, glpsol, cbc])
def optimum(request, suffix, tmp_path):
    """The optimum of a file's text, or None if it is infeasible."""

    def solved(text):
        path = tmp_path / f"relaxation{suffix}"
        path.write_text(text)
        return request.param(path)

    return solved


MODELS = {
    **{x: x for x in ["series", "bridge_narrow", "large50", "series_weighted", "life_support_2"]},
    "no Q": PAIR % (1, 1) + "maximize reliability\nsubject to sum(n) <= 30",
    "no Q in a block": PAIR.replace("series", "parallel") % (1, 0.5) + "maximize reliability",
    "tiny Q": PAIR % (0.99, 0.9) + "maximize reliability\nsubject to sum(n) <= 30",
    "tiny R": PAIR % (1e-5, 1e-5) + "maximize reliability\nsubject to sum(n) <= 20",
    "huge cost": PAIR % (0.9, 0.8) + "minimize sum(1e12 * n)\nsubject to reliability >= 0.9999",
    "a profit": PAIR % (0.9, 0.8) + "maximize 1000 * reliability - sum(n)",
    "a profit of copies": "component a { r = 0.9 }\nsystem repeat(a, copies in 1 .. 4)\n"
    + "maximize 1000 * reliability - sum(5 * n)",
    "a demand curve": CURVE % (0.9, 0.8) + "maximize served\nsubject to sum(n) <= 9",
    "a hopeless curve": CURVE % (1e-5, 1e-4) + "maximize served\nsubject to sum(n) <= 9",
    "two targets": CURVE % (0.9, 0.8)
    + "minimize sum(n)\nsubject to { served >= 0.99, reliability(b) >= 0.999 }",
    "a loss": PAIR % (0.9, 0.8) + "maximize reliability - sum(n)",
}


@pytest.mark.parametrize("name", MODELS)
def test_the_file_s_optimum_is_the_bound(name, suffix, optimum):
    problem, proof, text = exported(MODELS[name], suffix)
    quantity, scale = re.search(
        r"has (\w+) [<>]= this program's optimum(?: \* (\S+))?\.$", text, re.M
    ).groups()
    bound = problem.goal.objective(proof.bound)
    if quantity == "unreliability":
        bound = problem.goal.unreliability(proof.bound)
    assert optimum(text) * float(scale or 1) == pytest.approx(bound, rel=1e-6, abs=0)


@pytest.mark.parametrize("limits", ["sum(n) <= 1", "{ sum(n) <= 4, reliability >= 0.99 }"])
def test_an_infeasible_model_gives_an_infeasible_file(limits, suffix, optimum):
    _, proof, text = exported(PAIR % (0.9, 0.8) + f"minimize sum(n)\nsubject to {limits}", suffix)
    assert proof.infeasible
    assert optimum(text) is None


def test_a_title_stays_inside_its_comment(suffix, optimum):
    title = 'model "end \u00e9 *\\ max: x' + " long" * 300 + '"\n'
    _, _, text = exported(title + PAIR % (0.9, 0.8) + "minimize sum(n)", suffix)
    assert text.isascii() and optimum(text) == pytest.approx(200)
