import numpy as np
import pytest
import sympy

from rrapdsl.structure.build import build_bdd
from rrapdsl.structure.limits import TooLargeError
from rrapdsl.structure.polynomial import (
    COMMON_RELIABILITY,
    expanded,
    factored,
    homogeneous,
    part_symbols,
    polynomial_latex,
    polynomial_text,
)
from tests.structure.samples import (
    bridge,
    grid,
    k_out_of_n,
    model_of,
    network_model,
    parallel,
    random_model,
    random_network,
    series,
)


def written(model, form=factored, method="decomposition"):
    return polynomial_text(form(build_bdd(model, method), part_symbols(model.owners)))


def value(text, numbers):
    """Python's own arithmetic on the text, which is far quicker than sympy's."""
    return eval(text, {"__builtins__": {}}, numbers)


@pytest.mark.parametrize("method", ["decomposition", "paths", "cuts"])
@pytest.mark.parametrize("make", [random_model, random_network])
def test_polynomials_agree_with_the_evaluator(make, method):
    for seed in range(40):
        model = make(seed, 5 if method == "cuts" else 7)
        bdd = build_bdd(model, method)
        p = np.random.default_rng(seed).random((len(model.components), 2))
        p[:, 1] = 0.3
        varied, alike = bdd.reliability(1 - p, p)
        numbers = {f"R_{name}": p[row, 0] for name, row in model.owners.items()}
        assert value(written(model, factored, method), numbers) == pytest.approx(
            varied, rel=1e-9, abs=0
        ), seed
        assert value(
            polynomial_text(homogeneous(bdd, COMMON_RELIABILITY)), {"R": 0.3}
        ) == pytest.approx(alike, rel=1e-9, abs=0)
        if len(bdd.parts) < 12:
            assert value(written(model, expanded, method), numbers) == pytest.approx(
                varied, rel=1e-9, abs=0
            ), seed


def test_sympy_reads_both_forms_of_a_grid_as_one_polynomial():
    model = network_model(grid(3), [(0, 0), (2, 2)])
    ring = sympy.ring(list(part_symbols(model.owners).values()), sympy.ZZ)[0]
    assert ring(sympy.sympify(written(model))) == ring(sympy.sympify(written(model, expanded)))


def test_the_homogeneous_polynomial_of_the_bridge():
    found = homogeneous(build_bdd(bridge()), COMMON_RELIABILITY)
    assert polynomial_text(found) == "2*R**2 + 2*R**3 - 5*R**4 + 2*R**5"
    assert polynomial_latex(found, {}) == "2 R^{2} + 2 R^{3} - 5 R^{4} + 2 R^{5}"


def test_series_and_parallel_groups_stay_factored():
    model = model_of(series("d", parallel("c", series("b", "a"))), "abcd")
    assert written(model) == "(1 - (1 - R_a*R_b)*(1 - R_c))*R_d"
    names = [f"c{i}" for i in range(200)]
    pairs = model_of(series(*map(parallel, names[::2], names[1::2])), names)
    assert written(pairs).count("R_") == 200


def test_any_names_give_distinct_symbols_that_sympy_reads():
    names = ["a b", "a_b", "a-b", "a_b_2", "β", "x²", "पंप", "1", "__import__('os')", "E", "ﬁ", "fi"]
    symbols = part_symbols(names)
    assert (symbols["a_b"].name, symbols["β"].name) == ("R_a_b", "R_β")
    product = sympy.sympify(written(model_of(series(*names), names)))
    assert product == sympy.Mul(*symbols.values())
    assert len(product.free_symbols) == len(names)


def test_names_stay_text_in_latex():
    name = r"50% $x_1$ \input{a}"
    symbols = part_symbols([name])
    assert polynomial_latex(symbols[name], symbols) == (
        r"R_{\text{50\% \$x\_1\$ \textbackslash{}input\{a\}}}"
    )


@pytest.mark.parametrize("form", [factored, expanded])
def test_a_polynomial_that_is_too_long_names_its_limit(form):
    names = [f"c{i}" for i in range(30)]
    with pytest.raises(TooLargeError, match="limit of"):
        written(model_of(k_out_of_n(15, *names), names), form)
