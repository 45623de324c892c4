"""Where two modes set in together between two points of a sweep, as the file has located it."""

import numpy as np

from onset.results import Array, Results

#: Keys and columns with dimensions, and the dimensionless ones that they are a multiple of.
DIMENSIONLESS: dict[str, str] = {}


def unit_of(results: Results, name: str) -> tuple[str, Array]:
    """The dimensionless column behind this one, and for each row what that is multiplied by."""
    plain = DIMENSIONLESS.get(name, name)
    if plain == name or plain not in results:
        return name, np.ones(len(results))
    with np.errstate(all="ignore"):
        return plain, results.real(name) / results.real(plain)


def located(results: Results, key: str, name: str) -> list[Array]:
    """For each row, the boundaries since the point before it along the key, in order.

    Each is its place, then the column `name` just before it and just after it, or NaN for those.
    """
    found = [np.empty((0, 3))] * len(results)
    along, key_unit = unit_of(results, key)
    column, unit = unit_of(results, name)
    if f"boundary_{along}" not in results:
        return found
    is_control = f"boundary_{along}_{column}" in results
    last = results.real(f"boundary_{along}")
    for row in np.flatnonzero(np.isfinite(last) & results.ok):
        height = results.real(f"boundary_{along}_{column}")[row] if is_control else np.nan
        stored = results.arrays(row).get(f"boundaries/{along}")
        every = np.array([[last[row], height, np.nan, np.nan]]) if stored is None else stored
        every = every[np.argsort(every[:, 0])]
        sides = np.full((len(every), 2), np.nan)
        if is_control or name == "k_r":
            sides = unit[row] * every[:, [1, 1] if is_control else [2, 3]]
        found[row] = np.column_stack([key_unit[row] * every[:, 0], sides])
    return found
