"""A result file as named arrays. docs/results.md describes the file."""

from __future__ import annotations

import contextlib
import dataclasses
import difflib
import math
import os
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import h5py
import numpy as np
import numpy.typing as npt

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Array: TypeAlias = npt.NDArray[Any]

FORMAT_VERSION = 1


class ResultError(ValueError):
    """The file does not hold what was asked of it. The message says what it does hold."""


class UnknownName(ResultError, KeyError):
    """No column, key, array or figure has that name."""

    def __init__(self, kind: str, name: str, known: Iterable[str]) -> None:
        names = list(known)
        near = difflib.get_close_matches(name, names, 1)
        hint = f"did you mean '{near[0]}'?" if near else f"there are: {', '.join(names) or 'none'}"
        super().__init__(f"no {kind} '{name}'; {hint}")

    def __str__(self) -> str:
        return str(self.args[0])


def _plain(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in attributes.items()}


def _read(dataset: h5py.Dataset) -> Array:
    if h5py.check_string_dtype(dataset.dtype):
        return np.array(dataset.asstr()[()], dtype=str)
    return np.asarray(dataset[()])


class Arrays(Mapping[str, Array]):
    """The arrays of one point by name, such as "base/u_z". Each is read when it is asked for."""

    def __init__(self, group: h5py.Group | None) -> None:
        self._datasets: dict[str, h5py.Dataset] = {}
        if group is not None:
            group.visititems(self._add)

    def _add(self, name: str, item: object) -> None:
        if isinstance(item, h5py.Dataset):
            self._datasets[name] = item

    def _dataset(self, name: str) -> h5py.Dataset:
        if name not in self._datasets:
            raise UnknownName("array", name, self)
        return self._datasets[name]

    def __getitem__(self, name: str) -> Array:
        return _read(self._dataset(name))

    def __contains__(self, name: object) -> bool:
        return name in self._datasets

    def __iter__(self) -> Iterator[str]:
        return iter(self._datasets)

    def __len__(self) -> int:
        return len(self._datasets)

    def attributes(self, name: str) -> dict[str, Any]:
        return _plain(self._dataset(name).attrs)

    def dimensions(self, name: str) -> list[str]:
        """The names of the array's axes; empty if the file gives none."""
        return list(self.attributes(name).get("dimensions", []))

    def coordinate(self, name: str, dimension: str) -> str | None:
        """The name of the coordinate of an array's dimension: in its folder, or the next above."""
        for folder in Path(name).parents:
            if (candidate := (folder / dimension).as_posix()) in self:
                return candidate
        return None


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Results:
    """The rows of a result file, or a selection of them.

    `results[name]` is a column. A missing real is NaN, and a missing integer or boolean is masked.
    """

    path: Path
    flow: str
    task: str
    attributes: dict[str, Any]
    #: The keys that have one value.
    parameters: dict[str, Any]
    #: The swept keys, slowest first, with their values.
    axes: dict[str, Array]
    columns: dict[str, Array]
    descriptions: dict[str, str]
    #: For each swept key, each row's index into its values.
    places: dict[str, Array]
    #: Each row's point, and its number among the rows of that point.
    point: Array
    rank: Array
    _file: h5py.File

    def __len__(self) -> int:
        return len(self.point)

    def __contains__(self, name: object) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Array:
        if name not in self.columns:
            raise UnknownName("column", name, self.columns)
        return self.columns[name]

    def __repr__(self) -> str:
        axes = "".join(f", {name}[{len(values)}]" for name, values in self.axes.items())
        return f"<Results {self.path.name}: {self.flow} {self.task}{axes}, {len(self)} rows>"

    def __enter__(self) -> Results:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """The columns stay readable; the arrays, of every selection from this file, do not."""
        self._file.close()

    @property
    def complete(self) -> bool:
        return bool(self.attributes["complete"])

    @property
    def has_gaps(self) -> bool:
        """Whether points of this selection's sweep are still to come."""
        return not self.complete and len(set(self.point)) < math.prod(map(len, self.axes.values()))

    @property
    def ok(self) -> Array:
        return np.asarray(self["status"] == "ok")

    def real(self, name: str) -> Array:
        """A numeric column as floats, NaN where a cell is missing."""
        if self[name].dtype.kind == "U":
            raise ResultError(f"the column '{name}' holds text, not numbers")
        column: Any = self[name].astype(float)
        return np.asarray(column.filled(np.nan) if hasattr(column, "mask") else column)

    def given(self, name: str) -> Array:
        """For each row, the value that the case gave a key. Its column may hold an answer."""
        if name in self.axes:
            return np.asarray(self.axes[name][self.places[name]])
        if name not in self.parameters:
            raise UnknownName("key", name, [*self.axes, *self.parameters])
        return np.full(len(self), self.parameters[name])

    def rows(self, which: npt.ArrayLike) -> Results:
        """The rows that a mask or a list of indices picks."""
        index = np.atleast_1d(np.asarray(which))
        return dataclasses.replace(
            self,
            columns={name: column[index] for name, column in self.columns.items()},
            places={name: place[index] for name, place in self.places.items()},
            point=self.point[index],
            rank=self.rank[index],
        )

    def at(self, name: str, place: int) -> Results:
        """The rows at one place along a swept key, which becomes a parameter."""
        chosen = self.rows(self.places[name] == place)
        return dataclasses.replace(
            chosen,
            parameters={**self.parameters, name: self.axes[name][place].item()},
            axes={key: values for key, values in self.axes.items() if key != name},
            places={key: values for key, values in chosen.places.items() if key != name},
        )

    def _between(self, name: str, low: float, high: float) -> Results:
        values = self.axes[name] if name in self.axes else self.real(name)
        kept = (values >= low) & (values <= high) | _equal(values, low) | _equal(values, high)
        if name not in self.axes:
            return self.rows(kept)
        chosen = self.rows(kept[self.places[name]])
        places = {**chosen.places, name: (np.cumsum(kept) - 1)[chosen.places[name]]}
        return dataclasses.replace(chosen, axes={**self.axes, name: values[kept]}, places=places)

    def select(self, **values: float | str | tuple[float, float]) -> Results:
        """The rows at these values, or in these ranges, of swept keys or of columns.

        select(e=0.5, re_z=(0, 60), status="ok")
        """
        chosen = self
        for name, value in values.items():
            if isinstance(value, tuple):
                chosen = chosen._between(name, *value)
            elif name not in chosen.axes:
                chosen = chosen.rows(_equal(chosen[name], value))
            elif (found := np.flatnonzero(_equal(chosen.axes[name], value))).size:
                chosen = chosen.at(name, int(found[0]))
            else:
                known = ", ".join(str(v) for v in chosen.axes[name])
                raise ResultError(f"the sweep has no {name} = {value}, only {known}")
        return chosen

    def points(self) -> list[Results]:
        """One selection for each finished point."""
        return [self.point_of(row) for row in np.unique(self.point, return_index=True)[1]]

    def point_of(self, row: int) -> Results:
        """All rows of the point that a row belongs to."""
        chosen = self.rows(self.point == self.point[row])
        for name, place in self.places.items():
            chosen = chosen.at(name, int(place[row]))
        return chosen

    def arrays(self, row: int = 0) -> Arrays:
        """The arrays of the point that a row belongs to."""
        if not self._file:
            raise ResultError(f"{self.path} has been closed")
        if not -len(self) <= row < len(self):
            raise ResultError(f"there is no row {row} among {len(self)}")
        return Arrays(self._file.get(f"arrays/{self.point[row]}"))

    def with_array(self, name: str) -> Results:
        """The rows whose points have that array or folder."""
        have = [f"arrays/{point}/{name}" in self._file for point in self.point]
        return self.rows(np.array(have, dtype=bool))

    def field(self, name: str, row: int = 0) -> Callable[..., Array]:
        """A stored array as a function of position: `results.field("base/u_z")(x, y)`."""
        from onset.fields import field

        return field(self.flow, self.arrays(row), name)

    def to_xarray(self) -> Any:
        """The table as an `xarray.Dataset` over the swept keys."""
        from onset.dataset import to_xarray

        return to_xarray(self)

    def plot(self, *others: Results, figure: str | None = None, **options: Any) -> Figure:
        """What `onset-plot` draws; `options` are those of `onset.figures.Options`."""
        from onset.figures import Options, draw

        return draw(self, Options(others=others, **options), figure)


def _equal(values: Array, value: float | str) -> Array:
    if values.dtype.kind == "U" or isinstance(value, str):
        return np.asarray(values.astype(str) == str(value))
    data = np.asarray(values, dtype=float)
    return np.asarray(np.abs(data - value) <= 1e-9 * abs(value) + 1e-300)


def _column(file: h5py.File, name: str) -> Array:
    values = _read(file["table"][name])
    missing = file.get(f"missing/{name}")
    if missing is None or values.dtype.kind == "U" or not missing[()].any():
        return values
    masked: Any = np.ma.masked_array
    return masked(values, missing[()])  # type: ignore[no-any-return]


def _check_seal(path: Path) -> None:
    """Damage can crash HDF5 or send it into a loop, so the file's checksum is compared first."""
    # Opening its folder makes NFS look again at which file has the name.
    with contextlib.suppress(OSError):
        os.close(os.open(path.resolve().parent, os.O_RDONLY))
    with path.open("rb") as raw:
        size = max(raw.seek(0, os.SEEK_END) - 16, 0)
        raw.seek(size)
        seal = raw.read()
        if not seal.startswith(b"onsetcrc"):
            return
        raw.seek(0)
        total = 0
        for at in range(0, size, 1 << 20):
            total = zlib.crc32(raw.read(min(1 << 20, size - at)), total)
    if seal != b"onsetcrc%08x" % total:
        raise ResultError(f"{path}: the file is damaged (its bytes do not match its checksum)")


def _open_hdf5(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError:
        # Results are never changed in place, so they need no lock. This is not the first try, since
        # HDF5 refuses it for a file that the caller has open in the usual way.
        return h5py.File(path, "r", locking=False)


def open(path: str | os.PathLike[str]) -> Results:
    """Opens a result file, finished or not. A run that goes on does not change what is read."""
    path = Path(path)
    if not path.is_file():
        raise ResultError(f"{path}: no such file")
    try:
        _check_seal(path)
        if not h5py.is_hdf5(path):
            raise ResultError(f"{path}: not a result file of onset")
        file = _open_hdf5(path)
    except OSError as error:
        raise ResultError(f"{path}: cannot be read ({error})") from None
    attributes = _plain(file.attrs)
    if attributes.get("format") != "onset":
        raise ResultError(f"{path}: an HDF5 file, but not a result file of onset")
    if attributes["format_version"] > FORMAT_VERSION:
        raise ResultError(f"{path}: written by a newer onset; update this package")
    axes = {name: _read(file["axes"][name]) for name in file["axes"].attrs["names"]}
    names = list(file["table"].attrs["columns"])
    point = _read(file["row_point"])
    places = np.unravel_index(point, [len(values) for values in axes.values()]) if axes else ()
    return Results(
        path,
        attributes["flow"],
        attributes["task"],
        attributes,
        _plain(file["parameters"].attrs),
        axes,
        {name: _column(file, name) for name in names},
        {name: str(file["table"][name].attrs.get("description", "")) for name in names},
        dict(zip(axes, places, strict=True)),
        point,
        np.arange(len(point)) - np.searchsorted(point, point),
        file,
    )
