"""Subsystems built by hand, and their lives as mpmath has them."""

from fractions import Fraction

import mpmath
import numpy as np

from rrapdsl.model.component import Capacity, Component, Life, Range, Subsystem, Variant
from rrapdsl.model.expression import Number
from rrapdsl.model.lives import SIGNATURES
from rrapdsl.numerics.probability import chances_from_ln_q
from rrapdsl.problem.slots import Slots


def exact(value):
    return Number(Fraction(str(value)))


def life(name, mission=1, **arguments):
    written = tuple((key, exact(value)) for key, value in arguments.items())
    return Life(name, written, exact(mission) if SIGNATURES[name].needs_mission else None)


def subsystem(r, redundancy="active", k=1, running=1, needs=None, **numbers):
    return Subsystem(
        r if isinstance(r, Life | Range) else exact(r),
        k,
        redundancy,
        running=running,
        needs=needs and Capacity(*map(exact, needs)),
        **{name: exact(value) for name, value in numbers.items()},
    )


def slots_of(*subsystems, n, mixing=False):
    variants = tuple(Variant(f"o{j}", (x,), x.k, n) for j, x in enumerate(subsystems))
    return Slots([Component("c", variants, mixing=mixing)])


def chances(one, n):
    """q and p"""
    ln_q = slots_of(one, n=n).ln_q(np.array([0]), np.array([n]), np.zeros(1))
    return tuple(float(x[0]) for x in chances_from_ln_q(ln_q))


def weibull(shape, scale):
    """F, S and the density"""
    shape, scale = mpmath.mpf(str(shape)), mpmath.mpf(str(scale))
    return (
        lambda t: -mpmath.expm1(-((t / scale) ** shape)),
        lambda t: mpmath.exp(-((t / scale) ** shape)),
        lambda t: shape / t * (t / scale) ** shape * mpmath.exp(-((t / scale) ** shape)),
    )


def lognormal(mu, sigma):
    return (
        lambda t: mpmath.ncdf(mpmath.ln(t), mu, sigma),
        lambda t: mpmath.ncdf(-mpmath.ln(t), -mu, sigma),
        lambda t: mpmath.npdf(mpmath.ln(t), mu, sigma) / t,
    )
