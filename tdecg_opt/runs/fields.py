"""The one list of a result's fields, which gives its report, its JSON, its HTML and its xarray.

A field's unit follows from its name, by `dimension_of`. Its error is the field NAME_error.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._support.checks import extra
from .._support.summary import Section, Table, joined, warnings_of
from ..model import Lab
from ..model.amounts import labelled, printed, time_coordinates, with_lab_keys


class Fields(NamedTuple):
    """What a result shows.

    Attributes:
        numbers: those that have one value.
        series: the `times`, and those that have a value at each; or nothing.
        details: further fields, which are for programs and are not printed.
        remarks: texts that the report shows in place of some of the numbers.
    """

    title: str
    lab: Lab | None
    doubts: list[str]
    numbers: Mapping[str, Any]
    series: Mapping[str, Any] = {}
    details: Mapping[str, Any] = {}
    remarks: Mapping[str, str] = {}

    def as_dict(self) -> dict[str, Any]:
        every = {**self.series, **self.numbers, **self.details}
        return with_lab_keys(every, self.lab) | {"warnings": self.doubts}

    def sections(self) -> list[Section]:
        numbers, series = (joined(printed(own, self.lab)) for own in (self.numbers, self.series))
        tables = [Table(series)] if series else []
        return [self.title, numbers | dict(self.remarks), *tables, *warnings_of(self.doubts)]

    def to_xarray(self, notes: Mapping[str, Any]) -> Any:
        series = dict(self.series)
        times = time_coordinates(series.pop("times"), self.lab)
        arrays = {name: labelled("time", x, name, self.lab) for name, x in series.items()}
        doubts = {"warnings": "\n".join(self.doubts)} if self.doubts else {}
        return extra("xarray", "xarray").Dataset(arrays, times, {**notes, **doubts})
