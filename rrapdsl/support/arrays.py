"""Names for the array types that the stages pass to each other."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Floats = NDArray[np.float64]
    Ints = NDArray[np.intp]
    Bools = NDArray[np.bool_]
else:
    # Only the type checker reads them, and an annotation must not cost the import of numpy.
    Floats = Ints = Bools = Any
