"""The scenario's `[input]` table: the user's own files, and how to read them."""

from typing import Any, Literal

from pydantic import Field, field_validator

from hetnet._common.scenario.box import Box
from hetnet._common.scenario.row_filter import RowFilter
from hetnet._common.scenario.section import Section

MeasuredAs = Literal[
    "rx_dbm", "rx_dbw", "rx_w", "rx_mw", "rsrp", "rsrp_w", "rsrp_mw",
    "gain_db", "gain_linear", "loss_db",
]  # fmt: skip


class Input(Section):
    """Files to read, the part of them to use, and answers to what they leave open."""

    stations: str | None = None
    users: str | None = None
    measurements: str | None = None
    tracks: str | None = None
    offsets: str | None = None  # a table of cell individual offsets
    actions: str | None = None
    gap: str | None = None
    instance: int | None = Field(default=None, ge=1)  # of a GAP file that holds several
    maximize: bool = False

    column: dict[str, str] = Field(default_factory=dict)  # "lat" or "users.lat" -> header
    where: list[str] = Field(default_factory=list)  # "column=value" or "column!=value"
    bbox: Box | None = None

    encoding: str | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    crs: str | None = None  # what x and y are on, such as "EPSG:2154"
    measured_as: MeasuredAs | None = None
    not_heard: list[float] | None = None  # codes among the levels; [] says that there is none
    matrix_rows: Literal["users", "stations"] | None = None  # of a matrix with no header
    time_unit: Literal["s", "ms", "us", "ns", "min", "h", "days"] | None = None
    hold_s: float | None = Field(default=None, ge=0, allow_inf_nan=False)  # of a level in a log
    date_order: Literal["dmy", "mdy"] | None = None
    colocated: Literal["auto", "merge", "keep"] = "auto"

    @field_validator("column", mode="before")
    @classmethod
    def _flatten_qualified_keys(cls, value: Any) -> Any:
        """TOML reads `users.lat = "N"` as a table inside a table."""
        if not isinstance(value, dict):
            return value
        flat = {}
        for key, entry in value.items():
            if isinstance(entry, dict):
                flat.update({f"{key}.{field}": header for field, header in entry.items()})
            else:
                flat[key] = entry
        return flat

    @field_validator("sheet", mode="before")
    @classmethod
    def _sheet_named_by_a_number(cls, value: Any) -> Any:
        return str(value) if type(value) is int else value

    @field_validator("where", "not_heard", mode="before")
    @classmethod
    def _one_value_is_a_list(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int | float) else value

    @field_validator("where")
    @classmethod
    def _filters_name_a_column(cls, filters: list[str]) -> list[str]:
        for text in filters:
            RowFilter.parse(text)
        return filters
