"""Results as pandas and xarray objects, and as Parquet and NetCDF files. Names and units go with them."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from stoichc.analysis.answer import Column, Result
from stoichc.extras import require
from stoichc.version import VERSION


def _distinct(columns: list[Column]) -> list[Column]:
    """A state may be called `status`, as a column of the result is."""
    found: dict[str, Column] = {}
    for name, unit, values in columns:
        while name in found:
            name += "_"
        found[name] = Column(name, unit, values)
    return list(found.values())


def _about(result: Result) -> dict[str, str]:
    return {"model": json.dumps(result._setting.to_dict()), "stoichc": VERSION}


def to_pandas(result: Result) -> Any:
    pandas, columns = require("pandas", "data", "a data frame"), _distinct(result._columns())
    frame = pandas.DataFrame({column.name: column.values for column in columns})
    frame.attrs = {"units": {column.name: column.unit for column in columns if column.unit}, **_about(result)}
    return frame


def to_xarray(result: Result) -> Any:
    xarray, columns = require("xarray", "data", "a dataset"), _distinct(result._columns())
    dimensions = result._dimensions() or {"row": len(columns[0].values)}
    variables = {}
    for name, unit, values in columns:
        grid, axes = np.asarray(values).reshape(tuple(dimensions.values())), tuple(dimensions)
        if name in dimensions:
            grid, axes = grid[tuple(slice(None) if axis == name else 0 for axis in axes)], (name,)
        variables[name] = (axes, grid.astype(str) if grid.dtype == object else grid, {"units": unit} if unit else {})
    return xarray.Dataset(variables, attrs=_about(result))


def write_parquet(result: Result, path: Path) -> None:
    arrow, frame = require("pyarrow", "data", "Parquet"), to_pandas(result)
    table = arrow.Table.from_pandas(frame, preserve_index=False)
    units = frame.attrs["units"]
    fields = [
        field.with_metadata({"units": units[field.name]}) if field.name in units else field for field in table.schema
    ]
    schema = arrow.schema(fields, {**table.schema.metadata, "PANDAS_ATTRS": json.dumps(frame.attrs)})
    require("pyarrow.parquet", "data", "Parquet").write_table(table.cast(schema), path)


def write_netcdf(result: Result, path: Path) -> None:
    require("h5netcdf", "data", "NetCDF")
    dataset = to_xarray(result)
    for name in [name for name in dataset.variables if "/" in name]:  # a slash would make a group
        dataset[name].attrs["long_name"] = name
        dataset = dataset.rename({name: name.replace("/", "\u2215")})
    dataset.to_netcdf(path, engine="h5netcdf")
