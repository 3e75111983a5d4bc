"""From a solution of the relaxation to a real design."""

import numpy as np

from rrapdsl.model.arrays import Floats
from rrapdsl.proof.polish import polish
from rrapdsl.proof.relaxation.levels import Levels
from rrapdsl.proof.relaxation.program import starts_of
from rrapdsl.proof.relaxation.relaxation import Region, Relaxation
from rrapdsl.proof.relaxation.view import View


def try_design(relaxation: Relaxation, levels: Levels, view: View, weights: Floats) -> Region:
    """Polish and offer the design of each component's heaviest piece. Gives those pieces."""
    program, mesh = view.program, relaxation.mesh
    first = starts_of(program.piece)
    share = np.add.reduceat(weights, first)
    order = np.lexsort((-share, program.group[first]))
    chosen = order[starts_of(program.group[first][order])][: relaxation.components]
    ends = np.stack([f.reduceat(view.position, first) for f in (np.minimum, np.maximum)], axis=1)
    total = np.add.reduceat(weights * view.position, first)
    r = np.clip(total / np.maximum(share, 1e-300), ends[:, 0], ends[:, 1])[chosen]
    region = Region(view.choice[first[chosen]], ends[chosen])

    design = mesh.design(region.choice, r)
    found = polish(levels.problem, design, levels.stop) or levels.problem.assess(design)
    levels.offer(found)
    relaxation.tighten_at(found)
    return region
