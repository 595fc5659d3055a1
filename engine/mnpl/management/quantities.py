"""Named figures that read like an xarray Dataset, which takes a second to import."""

from collections.abc import Callable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import xarray as xr

P = ParamSpec("P")


class Quantity(NamedTuple):
    dims: tuple[str, ...]
    values: NDArray[Any]
    attrs: dict[str, str]

    def item(self) -> Any:
        return self.values.item()


def quantity(dims: Any, values: Any, long_name: str, units: str = "1") -> Quantity:
    dims = (dims,) if isinstance(dims, str) else dims
    return Quantity(dims, np.asarray(values), {"long_name": long_name, "units": units})


class Quantities(dict[str, Quantity]):
    """The coordinates are among its entries, and not among its `data_vars`."""

    def __init__(
        self, data_vars: dict[str, Quantity], coords: Mapping[str, Any], attrs: dict[str, Any]
    ) -> None:
        axes = {name: Quantity((name,), np.asarray(values), {}) for name, values in coords.items()}
        super().__init__(data_vars | axes)
        self.data_vars, self.attrs = data_vars, attrs

    def nested(self, name: str) -> Any:
        """For JSON: keyed by each dimension but the year."""

        def keyed(dims: tuple[str, ...], values: NDArray[Any]) -> Any:
            if not dims or dims[0] == "year":
                return values
            labels = self[dims[0]].values.tolist()
            return {
                label: keyed(dims[1:], part) for label, part in zip(labels, values, strict=True)
            }

        return keyed(self[name].dims, self[name].values)


def as_dataset(function: Callable[P, Quantities]) -> Callable[P, "xr.Dataset"]:
    """The same function, for Python's users."""

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> "xr.Dataset":
        import xarray as xr

        found = function(*args, **kwargs)
        return xr.Dataset({name: tuple(one) for name, one in found.items()}, attrs=found.attrs)

    return call
