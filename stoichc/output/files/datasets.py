"""Results as pandas and xarray objects, and as Parquet and NetCDF files. Names and units go with them."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stoichc.analysis.answer import Answer, Cells, Column
from stoichc.extras import require
from stoichc.output.files.families import Families
from stoichc.version import VERSION

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import Dataset

# HDF5 takes longer over each variable the more there are, so beyond this a file has the families alone.
_MOST_STATES_BY_ELEMENT = 2000


def _distinct(columns: list[Column[Cells]]) -> list[Column[Cells]]:
    """A state may be called `status`, as a column of the result is."""
    found: dict[str, Column] = {}
    for name, unit, values in columns:
        while name in found:
            name += "_"
        found[name] = Column(name, unit, values)
    return list(found.values())


def _about(result: Answer) -> dict[str, str]:
    dated = {"epoch": epoch} if (epoch := result.setting.epoch) else {}
    return {"model": json.dumps(result.setting.to_dict()), "stoichc": VERSION, **dated}


def to_pandas(result: Answer) -> DataFrame:
    pandas, columns = require("pandas", "data", "a data frame"), _distinct(result.columns())
    frame = pandas.DataFrame({column.name: column.values for column in columns})
    frame.attrs = {"units": {column.name: column.unit for column in columns if column.unit}, **_about(result)}
    return frame


def to_xarray(result: Answer, with_elements: bool = True) -> Dataset:
    xarray, columns = require("xarray", "data", "a dataset"), _distinct(result.columns())
    dimensions = result.dimensions() or {"row": len(columns[0].values)}
    families, variables = Families(result.setting, columns, dimensions, with_elements), {}
    for name, unit, values in families.plain:
        grid, axes = np.asarray(values).reshape(tuple(dimensions.values())), tuple(dimensions)
        if name in dimensions:
            grid, axes = grid[tuple(slice(None) if axis == name else 0 for axis in axes)], (name,)
        variables[name] = (axes, grid.astype(str) if grid.dtype == object else grid, {"units": unit} if unit else {})
    variables |= {name: (*one,) for name, one in families.variables.items()}
    dates, name = result.dates(), "date"
    while name in variables:
        name += "_"
    coordinates = {} if dates is None else {name: (tuple(dimensions), dates)}
    return xarray.Dataset(variables, coordinates, _about(result))


def write_parquet(result: Answer, path: Path) -> None:
    arrow, frame = require("pyarrow", "data", "Parquet"), to_pandas(result)
    attrs, frame.attrs = frame.attrs, {}  # pandas would copy them all for each column that is read
    table, units = arrow.Table.from_pandas(frame, preserve_index=False), attrs["units"]
    fields = [
        field.with_metadata({"units": units[field.name]}) if field.name in units else field for field in table.schema
    ]
    schema = arrow.schema(fields, {**table.schema.metadata, "PANDAS_ATTRS": json.dumps(attrs)})
    require("pyarrow.parquet", "data", "Parquet").write_table(
        arrow.Table.from_arrays(table.columns, schema=schema), path
    )


def write_netcdf(result: Answer, path: Path) -> None:
    require("h5netcdf", "data", "NetCDF")
    dataset = to_xarray(result, with_elements=len(result.setting.system.states) <= _MOST_STATES_BY_ELEMENT)
    for name in [name for name in map(str, dataset.variables) if "/" in name]:  # a slash would make a group
        dataset[name].attrs["long_name"] = name
        dataset = dataset.rename({name: name.replace("/", "\u2215")})
    dataset.to_netcdf(path, engine="h5netcdf")
