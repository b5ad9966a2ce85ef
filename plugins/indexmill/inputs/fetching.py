"""Downloading the publishers' free files."""

import http.client
import logging
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from indexmill.calendars import Calendars
from indexmill.calendars.vx_expiry import vx_expiry
from indexmill.core.errors import IndexmillError, InvalidInput, MissingData
from indexmill.core.files import written_aside
from indexmill.core.progress import Progress, silent
from indexmill.inputs import limits
from indexmill.inputs.reading import read_rows

log = logging.getLogger(__name__)

FIRST_PAUSE_SECONDS = 1.0
_ATTEMPTS = 4
_WORTH_RETRYING = (408, 429, 500, 502, 503, 504)
_NOT_THERE = (403, 404)

_CBOE = "https://cdn.cboe.com"
_FRED = "https://fred.stlouisfed.org/graph/fredgraph.csv?id="
_NEW_YORK_FED = "https://markets.newyorkfed.org/api/rates/secured"
_FILES = {
    "vix": ("VIX_History.csv", f"{_CBOE}/api/global/us_indices/daily_prices/VIX_History.csv"),
    "sofr": ("nyfed_sofr.csv", f"{_NEW_YORK_FED}/sofr/search.csv?startDate=2018-04-02&endDate={{last}}"),
    "sofrindex": (
        "nyfed_sofr_index.csv",
        f"{_NEW_YORK_FED}/sofrai/search.csv?startDate=2020-03-02&endDate={{last}}",
    ),
    "tbill": ("DTB3.csv", f"{_FRED}DTB3"),
    "uscpi": ("CPIAUCNS.csv", f"{_FRED}CPIAUCNS"),
    "ukrpi": (
        "ons_chaw.csv",
        "https://www.ons.gov.uk/generator?format=csv&uri=/economy/inflationandpriceindices/timeseries/chaw/mm23",
    ),
    "hicpxt": (
        "eurostat_hicpxt.csv",
        "https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data/prc_hicp_minr/"
        "M.I25.TOT_X_TBC.EA?format=SDMX-CSV",
    ),
}
SOURCES = (*_FILES, "vx")

_FIRST_VX_MONTH = np.datetime64("2004-05")
_LAST_ARCHIVED_VX_YEAR = 2013
_VX_MONTHS_LISTED = 9
_MONTH_CODES = "FGHJKMNQUVXZ"


class DownloadFailed(IndexmillError):
    """A publisher could not be reached, or sent something else than its file."""


@dataclass(frozen=True)
class _Download:
    name: str
    url: str
    may_be_absent: bool = False


def fetch_files(
    sources: Sequence[str],
    folder: Path,
    first: date | None,
    last: date,
    *,
    base_url: str | None = None,
    timeout: float = 30,
    progress: Progress = silent,
) -> list[Path]:
    """Download into `folder`. A file replaces an older one only once it has arrived whole and can be read."""
    if unknown := [source for source in sources if source not in SOURCES]:
        raise InvalidInput(f"There is no source {unknown[0]!r}. The sources are {', '.join(SOURCES)}.")
    if base_url is not None and not base_url.startswith(("http://", "https://")):
        raise InvalidInput("--base-url must start with http:// or https://.")
    downloads = [download for source in sources for download in _downloads(source, first, last)]
    saved, absent = [], []
    for done, download in enumerate(downloads):
        progress("Downloading", done, len(downloads))
        url = download.url
        if base_url:
            url = base_url.rstrip("/") + urlsplit(url)._replace(scheme="", netloc="").geturl()
        body = _get(url, timeout, download.may_be_absent)
        if body is None:
            absent.append(download.name)
        else:
            saved.append(_save(folder / download.name, body, url, download.may_be_absent))
    if "vx" in sources and len(absent) == sum(download.may_be_absent for download in downloads):
        raise MissingData("Cboe gave no VX file for those months.")
    if absent:
        log.warning("Cboe has no file for these months, which may not be listed: %s.", ", ".join(absent))
    return saved


def _downloads(source: str, first: date | None, last: date) -> Iterator[_Download]:
    if source != "vx":
        name, url = _FILES[source]
        yield _Download(name, url.format(last=last))
        return
    start = max(np.datetime64(first, "M"), _FIRST_VX_MONTH) if first else _FIRST_VX_MONTH
    months = np.arange(start, np.datetime64(last, "M") + _VX_MONTHS_LISTED + 1)
    for expiry in vx_expiry(months, Calendars()["nyse"]).tolist():
        if expiry.year <= _LAST_ARCHIVED_VX_YEAR:
            name = f"CFE_{_MONTH_CODES[expiry.month - 1]}{expiry:%y}_VX.csv"
            yield _Download(name, f"{_CBOE}/resources/futures/archive/volume-and-price/{name}", True)
        else:
            name = f"VX_{expiry}.csv"
            yield _Download(
                name, f"{_CBOE}/data/us/futures/market_statistics/historical_data/VX/{name}", True
            )


def _get(url: str, timeout: float, may_be_absent: bool) -> bytes | None:
    cause = ""
    for attempt in range(_ATTEMPTS):
        if attempt:
            time.sleep(FIRST_PAUSE_SECONDS * 2 ** (attempt - 1))
        try:
            request = urllib.request.Request(url, headers={"User-Agent": "indexmill"})
            with urllib.request.urlopen(request, timeout=timeout) as response:
                body = response.read(limits.DOWNLOAD_BYTES + 1)
                limits.check(url, "the download's size in bytes", len(body), limits.DOWNLOAD_BYTES)
                if not response.length:
                    return body
                cause = "the download was cut short"
        except urllib.error.HTTPError as error:
            error.close()
            if may_be_absent and error.code in _NOT_THERE:
                return None
            cause = f"HTTP {error.code}"
            if error.code not in _WORTH_RETRYING:
                break
        except (OSError, ValueError, http.client.HTTPException) as error:
            cause = str(error)
    raise DownloadFailed(f"Could not download {url}: {cause}.")


def _save(path: Path, body: bytes, url: str, may_be_empty: bool) -> Path:
    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder) / path.name
        trial.write_bytes(body)
        try:
            rows = read_rows(trial)
        except InvalidInput as error:
            raise DownloadFailed(f"{url} did not send the file expected. {error}") from None
    if not len(rows) and not may_be_empty:
        raise DownloadFailed(f"{url} sent a file with no rows.")
    with written_aside(path) as aside:
        aside.write_bytes(body)
    return path
