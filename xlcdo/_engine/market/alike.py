"""Groups of alike names, for work that only steers a search."""

import numpy as np

from xlcdo._arrays import Floats, Ints


def alike_rows(traits: Floats, most: int) -> list[Ints]:
    """Groups of rows of `traits[row, trait]`: the most scattered is split at its mean, again and again."""
    groups, scatters = [np.arange(len(traits))], [len(traits) * traits.var(axis=0)]
    while len(groups) < most:
        widest, trait = divmod(int(np.argmax(scatters)), traits.shape[1])
        rows = groups[widest]
        above = traits[rows, trait] > traits[rows, trait].mean()
        if above.all() or not above.any():
            break
        groups[widest : widest + 1] = halves = rows[~above], rows[above]
        scatters[widest : widest + 1] = [len(half) * traits[half].var(axis=0) for half in halves]
    return groups
