"""Set what rrapdsl makes of a printed system against the enumeration of its description."""

import tempfile
import traceback
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import rrapdsl
from tests.from_text.description import (
    Call,
    Measure,
    OneOf,
    Range,
    Repeat,
    Standby,
    Sum,
    Word,
    call,
)
from tests.from_text.drawing import draw
from tests.from_text.enumeration import Enumeration
from tests.from_text.printing import print_system

GAP = 1e-6
ROUNDING = 1e-7  # The manual promises 1e-8 for each component's chance.
SECONDS = 60


class Disagreement(Exception):
    pass


def require(holds, message):
    if not holds:
        raise Disagreement(message)


class Case:
    """A seed's system, its text, and what is to be done with it."""

    def __init__(self, seed):
        self.seed = seed
        self.system, self.dice = draw(seed)
        self.printed = print_system(self.system, self.dice)
        self.prover = self.dice.pick("prover", "milp", "boxes", auto=3)
        self.certify = self.dice.maybe("certificate", 0.5, can_be_certified(self.system))
        self.constructs = self.dice.tally


def can_be_certified(system):
    """Say whether the reference of certificates promises one."""
    if any(isinstance(each, Repeat | OneOf | Standby) for each in system.within(system.everything)):
        return False
    if any(getattr(each.left, "kind", None) == "fault_tolerance" for each in system.constraints):
        return False
    for option in system.options_within():
        spares = option.get("redundancy")
        kind = option["life"].kind if "life" in option else None
        if kind == "tested" or Word("mixed") in getattr(spares, "values", [spares]):
            return False
        if spares and kind in ("weibull", "gamma", "lognormal"):
            return False
    return True


@dataclass(frozen=True)
class Verdict:
    status: str  # optimal, infeasible and so on, or `disagrees`
    reason: str = ""


def compare(case):
    """Run rrapdsl on a case. A refusal or a crash is a disagreement too."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in {"model.rrap": case.printed.text, **case.printed.files}.items():
            Path(folder, name).write_bytes(text.encode())
        try:
            return Verdict(Comparison(case, Path(folder)).run())
        except (Disagreement, rrapdsl.ModelError, rrapdsl.InternalError) as error:
            return Verdict("disagrees", f"{type(error).__name__}: {error}")
        except Exception:
            return Verdict("disagrees", traceback.format_exc())


def plain(value):
    """Give a decided value as a result has it."""
    if isinstance(value, Word):
        return value.text
    return int(value) if value.denominator == 1 else float(value)


class Comparison:
    def __init__(self, case, folder):
        self.case, self.system, self.folder = case, case.system, folder
        self.enumeration = Enumeration(case.system)
        self.model = rrapdsl.load(folder / "model.rrap", case.printed.overrides)
        self.sign = 1 if self.system.sense == "minimize" else -1

    def run(self):
        outcomes = [(each, self.enumeration.outcome(each)) for each in self.enumeration.designs()]
        feasible = [pair for pair in outcomes if pair[1].feasible]
        best = min(feasible, key=lambda pair: self.sign * pair[1].objective, default=None)
        status = self.check_solution(best)
        dice = self.case.dice
        self.check_verify(self.between_the_ends(dice.choice(outcomes)[0]))
        self.check_analyze(self.between_the_ends(dice.choice(outcomes)[0]))
        return status

    # Numbers

    def size(self, formula, design):
        """Add up the magnitudes of a goal's terms, in which a measure is its unreliability."""

        def magnitude(formula):
            return abs(self.enumeration.value(formula, design))

        match self.system.resources.get(formula, formula):
            case Call("+" | "-", terms):
                return sum(self.size(each, design) for each in terms)
            case Call("*", (weight, term)):
                return magnitude(weight) and magnitude(weight) * self.size(term, design)
            case Call("/", (term, divisor)):
                return self.size(term, design) / magnitude(divisor)
            case Call("if", (condition, then, otherwise)):
                return self.size(then if magnitude(condition) else otherwise, design)
            case Sum(term, over):
                return magnitude(Sum(call("abs", term), over))
            case Measure(_, of, setting):
                return magnitude(Measure("unreliability", of, setting))
        return magnitude(formula)

    def slack(self, formula, design):
        """Give the error that rounding may cause in a goal's value."""
        ideal = self.enumeration.value(formula, design, perfect=True)
        return ROUNDING * self.size(formula, design) + 1e-15 * abs(ideal) + 1e-300

    def gap(self, design, value):
        """Give the distance from its bound at which a design still counts as optimal."""
        objective = self.system.objective
        if self.is_of_measures(objective):
            value -= self.enumeration.value(objective, design, perfect=True)
        return GAP * abs(value)

    def is_of_measures(self, formula):
        if formula in self.system.resources:
            return self.is_of_measures(self.system.resources[formula])
        if isinstance(formula, Call):
            return all(map(self.is_of_measures, formula.arguments))
        return isinstance(formula, Measure | int | Fraction)

    def require_close(self, what, reported, expected, slack):
        holds = reported is not None and abs(Fraction(reported) - expected) <= slack
        require(holds, f"{what} is {reported}, and should be {float(expected)}")

    def check_resources(self, result, design):
        for name, formula in self.system.resources.items():
            self.require_close(
                f"{name} at {design}",
                result["resources"][self.case.printed.renamed.get(name, name)],
                self.enumeration.value(formula, design),
                self.slack(formula, design),
            )

    def check_unreliability(self, result, design):
        q = self.enumeration.value(Measure("unreliability"), design)
        # With a fuzzy chance, the reported one depends on the row that made it crisp.
        crisp = [((each, each.low),) for each in self.system.fuzzy]
        if all(self.enumeration.value(Measure("unreliability"), design, at) == q for at in crisp):
            self.require_close(f"Q at {design}", result["unreliability"], q, ROUNDING * q)

    # Designs

    def is_free(self, name, configuration):
        option = configuration.units[0][0]
        return isinstance(self.system.components[name][option].get("r"), Range)

    def between_the_ends(self, design):
        """Move each free r off the points that the enumeration tries."""
        design = dict(design)
        for name in self.system.components:
            if design[name] and self.is_free(name, design[name]):
                design[name] = design[name].deciding("r", self.case.dice.decimal(0.7, 0.8, 6))
        return design

    def read_configuration(self, name, entry):
        if entry["n"] == 0:
            return None
        units = {option: n for option, n in entry.get("units", {None: entry["n"]}).items() if n}
        reported = {"r": entry["r"]} | entry.get("choices", {})
        found = set()
        for each in filter(None, self.enumeration.choices[name]):
            if dict(each.units) != units:
                continue
            if self.is_free(name, each):
                ends = self.system.components[name][each.units[0][0]]["r"]
                require(float(ends.low) <= entry["r"] <= float(ends.high), f"{name} has {entry}")
                each = each.deciding("r", Fraction(entry["r"]))
            if all(reported.get(key, plain(value)) == plain(value) for key, value in each.decided):
                found.add(each)
        require(len(found) == 1, f"{name} has {entry}, which fits {len(found)} configurations")
        return found.pop()

    def read_design(self, result):
        """Turn a result's design into one of ours, which it must be."""
        design = {}
        for name in self.enumeration.choices:
            if name in self.system.components:
                design[name] = self.read_configuration(name, result["design"][name])
            elif isinstance(self.system.blocks[name], OneOf):
                design[name] = result["blocks"][name]["chosen"]
            else:
                numbers = tuple(Fraction(result["blocks"][name][key]) for key in ("copies", "k"))
                design[name] = numbers if numbers[0] else None
        copies = self.enumeration.quantities(self.system.everything, design)
        for name, choices in self.enumeration.choices.items():
            if not copies[(), name]:
                require(design[name] is None, f"{name} is present in what is not built")
            elif design[name] is None or name in self.system.blocks:
                require(design[name] in choices, f"{name} cannot be {design[name]}")
        return design

    def typed(self, design):
        """Give a design as the arguments of `verify` and `analyze`."""
        typed = {"n": {}, "r": {}, "units": {}, "choices": {}}
        for name, choice in design.items():
            block = self.system.blocks.get(name)
            if choice is None:
                if block is None:
                    typed["n"][name] = 0
            elif isinstance(block, OneOf):
                typed["choices"][name] = {"chosen": choice}
            elif isinstance(block, Repeat):
                typed["choices"][name] = dict(zip(("copies", "k"), map(int, choice), strict=True))
            else:
                typed["n"][name] = choice.n
                if None not in self.system.components[name]:
                    typed["units"][name] = dict(choice.units)
                decided = {key: plain(value) for key, value in choice.decided}
                if self.is_free(name, choice):
                    typed["r"][name] = decided.pop("r")
                if decided:
                    typed["choices"][name] = decided
        return {key: value for key, value in typed.items() if value}

    # Commands

    def check_bound(self, what, bound, best):
        design, outcome = best
        require(bound is not None, f"{what} says that nothing is feasible, but {design} is")
        excess = self.sign * (Fraction(bound) - outcome.objective)
        require(
            excess <= self.slack(self.system.objective, design),
            f"{what} has the bound {bound}, but {design} gives {float(outcome.objective)}",
        )

    def check_solution(self, best):
        """Check the bound against the best design that we know, and the design that is returned.

        Where the gap between the two is closed, that design is therefore optimal.
        """
        certificate = self.folder / "certificate.json" if self.case.certify else None
        result = rrapdsl.solve(
            self.model, prover=self.case.prover, certificate=certificate, time_limit=SECONDS
        ).to_dict()
        status = result["status"]
        require(status in ("optimal", "infeasible"), f"the status is {status}")
        if best:
            self.check_bound("solve", result["bound"], best)
        if status == "optimal":
            design = self.read_design(result)
            outcome = self.enumeration.outcome(design)
            require(not outcome.infeasible, f"solve returns {design}, which is infeasible")
            value, slack = outcome.objective, self.slack(self.system.objective, design)
            self.require_close(f"the objective at {design}", result["objective"], value, slack)
            self.require_close("the bound", result["bound"], value, slack + self.gap(design, value))
            self.check_resources(result, design)
            self.check_unreliability(result, design)
        if certificate and (certificate.exists() or not self.may_defy_certificate(best)):
            require(certificate.exists(), f"no certificate: {result['certificate']['reason']}")
            audit = rrapdsl.audit_certificate(self.model, certificate)
            require(audit.proven, f"the audit refuses the certificate: {audit.reason}")
            if best:
                self.check_bound("the certificate", audit.bound, best)
        return status

    def may_defy_certificate(self, best):
        """Say whether the optimum is one that the manual gives no promise to certify."""
        if best is None:
            return False
        design, outcome = best
        ideal = self.enumeration.value(self.system.objective, design, perfect=True)
        of_measures = self.is_of_measures(self.system.objective)
        return abs(outcome.objective - (ideal if of_measures else 0)) < 1e-55

    def check_verify(self, design):
        outcome = self.enumeration.outcome(design)
        (row,) = rrapdsl.verify(self.model, **self.typed(design), time_limit=SECONDS).results
        accepted = row.verdict != "infeasible" and not row.within_rounding
        if outcome.feasible or outcome.infeasible:
            require(accepted == outcome.feasible, f"verify says of {design}: {row.reason}")
        if outcome.objective is not None:
            slack = self.slack(self.system.objective, design)
            self.require_close(
                f"verify's value of {design}", row.objective, outcome.objective, slack
            )

    def check_analyze(self, design):
        analysis = rrapdsl.analyze(self.model, **self.typed(design))
        self.check_unreliability(analysis.to_dict(), design)
