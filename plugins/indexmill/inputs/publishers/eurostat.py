"""Eurostat's price indices, as SDMX-CSV or in its own TSV."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.core.arrays import Ints
from indexmill.inputs.cells import flags
from indexmill.inputs.grid import Block, as_text, name_key
from indexmill.inputs.header import Header
from indexmill.inputs.mapping import Mapping
from indexmill.inputs.non_data_rows import data_rows
from indexmill.inputs.notes import Notes
from indexmill.inputs.publishers.layout import Layout
from indexmill.inputs.unpacking import Source

HEADERS = (
    "time_period",
    "obs_value",
    *(f"freq,unit,{item},geo\\TIME_PERIOD" for item in ("coicop", "coicop18")),
)

_BASES = {"I96": "1996", "I05": "2005", "I15": "2015", "I25": "2025"}
_NAMES = ["series", "base_year", "month", "value"]
_MAPPING = Mapping(
    table="cpi",
    values={"series": {"TOT_X_TBC_EA": "HICPXT"}, "base_year": _BASES},
    where={"base_year": list(_BASES)},
)


def sdmx_csv(source: Source, header: Header) -> Layout | None:
    """A row for each observation."""
    keys = header.keys
    if not _is_hicp(keys) or not {"timeperiod", "obsvalue"} <= set(keys):
        return None

    def prepare(block: Block, notes: Notes) -> Block:
        block = data_rows(block, header, notes)
        cells = dict(zip(keys, map(as_text, block.columns), strict=True))
        return _observations(cells, block.lines, notes)

    return Layout("Eurostat's SDMX-CSV", _MAPPING, prepare, names=_NAMES)


def tsv(source: Source, header: Header) -> Layout | None:
    """A row for each series: its codes with commas between, then a value and its flags for each month."""
    dimensions, _, across = header.names[0].partition("\\")
    keys = list(map(name_key, dimensions.split(",")))
    if not _is_hicp(keys) or name_key(across) != "timeperiod":
        return None

    def prepare(block: Block, notes: Notes) -> Block:
        block = data_rows(block, header, notes)
        months, codes = header.names[1:], pc.split_pattern(as_text(block.columns[0]), ",")
        if (wrong := flags(pc.not_equal(pc.list_value_length(codes), len(keys)))).any():
            raise notes.refusal(f"the row does not start with {dimensions}.", int(block.lines[wrong][0]))
        rows = np.tile(np.arange(len(block.lines)), len(months))
        cells = {key: pc.list_element(codes, i).take(rows) for i, key in enumerate(keys)}
        cells["timeperiod"] = pa.array(months).take(np.repeat(np.arange(len(months)), len(block.lines)))
        flagged = pa.concat_arrays(list(map(as_text, block.columns[1:])))
        parts = pc.extract_regex(flagged, r"(?s)^(?P<value>.*?)(?: (?P<flag>[a-z@C]*))?$")
        cells |= {"obsvalue": parts.field("value"), "obsflag": parts.field("flag")}
        return _observations(cells, block.lines[rows], notes)

    return Layout("Eurostat's TSV", _MAPPING, prepare, names=_NAMES) if header.names[1:] else None


def _is_hicp(keys: list[str]) -> bool:
    return {"unit", "geo"} <= set(keys) and bool({"coicop", "coicop18"} & set(keys))


def _observations(cells: dict[str, pa.Array], lines: Ints, notes: Notes) -> Block:
    # A code may be followed by a colon and its label.
    codes = {key: pc.replace_substring_regex(column, ":.*", "") for key, column in cells.items()}
    if (labelled := flags(pc.match_substring(pc.utf8_trim_whitespace(codes["unit"]), " "))).any():
        raise notes.refusal(
            "it has labels in place of codes. Download it with codes.", int(lines[labelled][0])
        )
    is_flash = np.zeros(len(lines), np.bool_)
    if "obsflag" in codes:
        is_index = pc.is_in(codes["unit"], pa.array(list(_BASES)))
        is_estimate = flags(pc.and_(is_index, pc.match_substring(codes["obsflag"], "e")))
        has_value = pc.match_substring_regex(cells["obsvalue"], r"\d")
        newest = pc.max(cells["timeperiod"].filter(has_value))
        is_flash = is_estimate & flags(pc.equal(cells["timeperiod"], newest))
        text = "Eurostat flags it as an estimate, so it is passed over until the first release."
        notes.add(text, lines[is_flash], warn=True)
        notes.add("Eurostat flags it as an estimate.", lines[is_estimate & ~is_flash], warn=True)
    series = pc.binary_join_element_wise(codes.get("coicop18", codes.get("coicop")), codes["geo"], "_")
    return Block([series, codes["unit"], cells["timeperiod"], cells["obsvalue"]], lines).keep(~is_flash)
