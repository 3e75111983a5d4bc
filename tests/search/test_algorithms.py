"""Each update rule, written out a member at a time, against what the algorithm really scored."""

import math

import numpy as np
import pytest

from rrapdsl.search.algorithms.swarm import SimplifiedOptions
from tests.search.samples import PAIR, Replay

SIZE, ITERATIONS = 6, 5
WHOLE, DECISIONS = 2, 4
# Mantegna's σ_u for λ = 1.5.
SIGMA = 0.6965745
TIES = PAIR.replace("r in 0.5 .. 0.9", "r = 0.9").replace("1 .. 4", "1 .. 2")
SWARM = {"w": 0.7, "c1": 1.2, "c2": 1.9, "vmax": 0.15}
THRESHOLDS = {"cg": 0.2, "cp": 0.45, "cw": 0.7}
both_bounds = pytest.mark.parametrize("bounds", ["clip", "stay"])


def confined(moved, before, bounds):
    if bounds == "clip":
        return np.clip(moved, 0, 1)
    return np.where((moved < 0) | (moved > 1), before, moved)


def keep_better(best, best_scores, x, scores):
    for i in range(SIZE):
        if scores[i] < best_scores[i]:
            best[i], best_scores[i] = x[i], scores[i]


def levy(replay):
    u, v = replay.drawn("normal").astype(float)
    return (SIGMA * u / np.abs(v) ** (1 / 1.5)).T


def fireflies_moved(replay, x, scores, alpha, unit=1):
    """From the dimmest attractor to the brightest, with β0 = 0.6 and γ = 0.8."""
    x = x * unit
    noise = iter(replay.drawn("centred"))
    for j in reversed(range(SIZE - 1)):
        for i, u in zip(range(j + 1, SIZE), noise, strict=False):
            if scores[j] < scores[i]:
                beta = 0.6 * math.exp(-0.8 * math.dist(x[i], x[j]) ** 2)
                x[i] += beta * (x[j] - x[i]) + alpha * u
    noise = replay.drawn("centred")
    for i in np.flatnonzero(scores == scores.min()):
        x[i] += alpha * noise[i]
    return x / unit


@both_bounds
@pytest.mark.parametrize("coordinates", ["scaled", "raw"])
@pytest.mark.parametrize("text", [PAIR, TIES], ids=["mixed", "ties"])
def test_a_firefly_moves_toward_each_brighter_one(bounds, coordinates, text):
    options = {"alpha": 0.9, "decay": 0.1, "beta0": 0.6, "gamma": 0.8, "bounds": bounds}
    options |= {"alpha_n": 0.7}
    replay = Replay("fa", options | {"coordinates": coordinates}, SIZE, ITERATIONS, text)
    x, scores, _ = replay.start()
    unit = replay.span if coordinates == "raw" else 1
    for t in range(1, ITERATIONS + 1):
        order = np.argsort(scores, kind="stable")
        alpha = np.full(len(replay.span), 0.9 * 0.1 ** (t / ITERATIONS))
        alpha[:WHOLE] = np.maximum(alpha, 0.7 / replay.span * unit)[:WHOLE]
        moved = fireflies_moved(replay, x[order], scores[order], alpha, unit)
        x, scores = replay.expect(confined(moved, x[order], bounds))


def test_a_feasible_move_is_retried_under_a_shrinking_cap():
    options = {"alpha": 2, "decay": 1, "beta0": 0.6, "gamma": 0.8, "bounds": "clip"}
    options |= {"moves": "feasible", "cap_n": 2, "cap_r": 0.1, "retries": 2}
    replay = Replay("fa", options, SIZE, 12)
    state = replay.start()
    retried = stayed = 0
    for _ in range(12):
        x, scores, violation = state = [a[np.argsort(state[1], kind="stable")] for a in state]
        step = fireflies_moved(replay, x, scores, 2) - x
        caps = np.tile(np.array([2, 2, 0.1, 0.1]) / replay.span, (SIZE, 1))
        waiting = set(range(SIZE))
        for attempt, u in enumerate(replay.drawn("uniform")):
            if not replay.scores_next():
                break
            tried = replay.scored()
            assert set(np.flatnonzero(tried[1] < np.inf)) == waiting
            for i in sorted(waiting):
                expected = np.clip(x[i] + np.clip(step[i], -caps[i], caps[i]), 0, 1)
                np.testing.assert_allclose(tried[0][i], expected, atol=1e-12)
                caps[i] *= 0.5 + 0.49 * u[i]
                if tried[2][i] <= violation[i]:
                    x[i], scores[i], violation[i] = (array[i] for array in tried)
                    waiting.remove(i)
                    retried += attempt > 0
        assert attempt == 2 or not waiting
        stayed += len(waiting)
    assert retried
    assert stayed


@both_bounds
def test_cuckoos_fly_then_rebuild_and_keep_what_is_better(bounds):
    options = {"pa": 0.3, "step": 0.4, "lambda": 1.5, "bounds": bounds}
    replay = Replay("cs", options, SIZE, ITERATIONS)
    x, scores, _ = replay.start()
    for _ in range(ITERATIONS):
        s, normal = levy(replay), replay.drawn("normal").T
        eggs = [x[i] + 0.4 * normal[i] * s[i] * (x[i] - x[scores.argmin()]) for i in range(SIZE)]
        keep_better(x, scores, *replay.expect(confined(np.array(eggs), x, bounds), 1e-5))

        (a, b), u = replay.drawn("permutations"), replay.drawn("uniform")
        rebuilt = x.copy()
        for i, d in np.argwhere(replay.drawn("chance").T):
            rebuilt[i, d] += u[i] * (x[a[i], d] - x[b[i], d])
        keep_better(x, scores, *replay.expect(confined(rebuilt, x, bounds)))


def velocity(replay, v, x, own, leader):
    u1, u2 = replay.drawn("uniform").T, replay.drawn("uniform").T
    return np.clip(0.7 * v + 1.2 * u1 * (own - x) + 1.9 * u2 * (leader - x), -0.15, 0.15)


def inherited(replay, x, own, leader):
    rho = replay.drawn("uniform").T
    fresh = (rho - 0.7) / 0.3
    new = np.empty(x.shape)
    for i, d in np.ndindex(x.shape):
        sources = (0.2, leader[d]), (0.45, own[i, d]), (0.7, x[i, d]), (1, fresh[i, d])
        new[i, d] = next(value for threshold, value in sources if rho[i, d] < threshold)
    return new


def follow_swarm(replay, move):
    x, scores, _ = replay.start()
    own, own_scores = x.copy(), scores.copy()
    for _ in range(ITERATIONS):
        x, scores = replay.expect(move(x, own, own[own_scores.argmin()]), 1e-5)
        keep_better(own, own_scores, x, scores)


@both_bounds
def test_particles_follow_their_velocity(bounds):
    replay = Replay("pso", SWARM | {"bounds": bounds}, SIZE, ITERATIONS)
    v = np.zeros((SIZE, DECISIONS))

    def move(x, own, leader):
        v[:] = velocity(replay, v, x, own, leader)
        return confined(x + v, x, bounds)

    follow_swarm(replay, move)


def test_the_simplified_swarm_takes_each_variable_by_its_thresholds():
    replay = Replay("sso", THRESHOLDS, SIZE, ITERATIONS)
    follow_swarm(replay, lambda *state: inherited(replay, *state))


@pytest.mark.parametrize(
    ("given", "decisions", "expected"),
    [
        ({}, 1, (0.1, 1 / 3, 0.5)),
        ({}, 50, (0.1, 0.96, 0.97)),
        ({"cg": 0.95}, 10, (0.95, 0.95, 0.95)),
        ({"cp": 0.3}, 10, (0.1, 0.3, 0.85)),
        ({"cp": 0.97}, 10, (0.1, 0.97, 0.97)),
        ({"cw": 0.4}, 10, (0.1, 0.35, 0.4)),
    ],
)
def test_automatic_thresholds_follow_the_decisions_and_stay_in_order(given, decisions, expected):
    assert SimplifiedOptions(**given).thresholds(decisions) == pytest.approx(expected)


def test_the_hybrid_inherits_whole_numbers_and_flies_the_rest():
    replay = Replay("psso", SWARM | THRESHOLDS | {"bounds": "clip"}, SIZE, ITERATIONS)
    v = np.zeros((SIZE, DECISIONS - WHOLE))

    def move(*state):
        whole = inherited(replay, *(array[..., :WHOLE] for array in state))
        v[:] = velocity(replay, v, *(array[..., WHOLE:] for array in state))
        return np.hstack([whole, np.clip(state[0][:, WHOLE:] + v, 0, 1)])

    follow_swarm(replay, move)


def test_some_adaptive_particles_take_a_levy_flight_instead():
    options = SWARM | {"flyers": 0.34, "gamma": 0.05, "lambda": 1.5, "bounds": "clip"}
    replay = Replay("adap-pso", options, SIZE, ITERATIONS)
    v = np.zeros((SIZE, DECISIONS))

    def move(x, own, leader):
        flights = dict(zip(replay.drawn("permutations")[0, :2], levy(replay), strict=True))
        new, moved = velocity(replay, v, x, own, leader), x.copy()
        for i in range(SIZE):
            v[i] = v[i] if i in flights else new[i]
            moved[i] += 0.05 * flights[i] if i in flights else v[i]
        return np.clip(moved, 0, 1)

    follow_swarm(replay, move)


@both_bounds
def test_children_are_crossed_and_mutated_and_the_best_survive(bounds):
    options = {"crossover": 0.7, "mutation": 0.4, "blend": 0.6, "bounds": bounds}
    replay = Replay("ga", options, SIZE, ITERATIONS)
    x, scores, _ = replay.start()
    for _ in range(ITERATIONS):
        mate, crossed, mutated, gene, allele = replay.drawn("uniform")
        mothers, fathers = x, x[(mate * SIZE).astype(int)]
        u, children = replay.drawn("centred").T + 0.5, mothers.copy()
        for i in range(SIZE):
            if crossed[i] < 0.7:
                blended = mothers[i] + (2.2 * u[i] - 0.6) * (fathers[i] - mothers[i])
                children[i] = confined(blended, mothers[i], bounds)
            if mutated[i] < 0.4:
                children[i, int(gene[i] * DECISIONS)] = allele[i]
        children, child_scores = replay.expect(children)
        everyone = zip([*scores, *child_scores], [*x, *children], strict=True)
        survivors = sorted(everyone, key=lambda pair: pair[0])[:SIZE]
        scores, x = (np.array(column) for column in zip(*survivors, strict=True))
