from itertools import product

import numpy as np

from tsaet.screening.readings import runs_of
from tsaet.screening.runs import has_run


def test_has_run_agrees_with_the_lengths_of_the_runs():
    for cells, length in product(product([False, True], repeat=6), range(1, 8)):
        mask = np.array(cells)
        longest = max((run.stop - run.start for run in runs_of(mask)), default=0)
        assert has_run(mask, length) == (longest >= length)
