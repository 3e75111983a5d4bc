"""Random systems, printed as text, against an enumeration that shares nothing with rrapdsl."""

from collections import Counter

from tests.from_text.comparison import Case, compare

FIRST_SEEDS = 40
MOST_SEEDS = 1000


def test_random_texts_agree_with_enumeration_and_hold_every_construct():
    """Run the first seeds, and then each that has a construct which none before it had."""
    constructs, disagreements = Counter(), []
    for seed in range(MOST_SEEDS):
        case = Case(seed)
        is_new = any(count and not constructs[name] for name, count in case.constructs.items())
        if seed < FIRST_SEEDS or is_new:
            constructs.update(case.constructs)
            if reason := compare(case).reason:
                disagreements.append(f"seed {seed}: {reason}\n{case.printed}")
        if seed >= FIRST_SEEDS and all(constructs.values()):
            break
    assert not disagreements, "\n\n".join(disagreements)
    assert [name for name, count in constructs.items() if not count] == []
