"""Downloading the publishers' free files."""

import http.client
import logging
import tempfile
import time
import urllib.error
import urllib.request
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from indexmill.calendars import Calendars
from indexmill.calendars.months import add_months, month_end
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
_FAILURES_IN_A_ROW = 3

_CBOE = "https://cdn.cboe.com"
_EUROSTAT = "https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data"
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
    "hicpxt": ("eurostat_hicpxt.csv", f"{_EUROSTAT}/prc_hicp_minr/M.I25.TOT_X_TBC.EA?format=SDMX-CSV"),
}
SOURCES = (*_FILES, "vx")
_EARLIER_HICP_BASES = {2015: "2025-12", 2005: "2015-12", 1996: "2005-12"}
"""The last month of each. Eurostat carries an old base on, but issuers move to the new one."""

_FIRST_VX_MONTH = np.datetime64("2004-05")
_LAST_ARCHIVED_VX_YEAR = 2013
_VX_MONTHS_LISTED = 9
_VX_MONTHS_SURELY_LISTED = 6
_VX_MONTHS_NEVER_LISTED = ("2004-12", "2005-04", "2005-07", "2005-09")
_MONTH_CODES = "FGHJKMNQUVXZ"


class DownloadFailed(IndexmillError):
    """A publisher could not be reached, or sent something else than its file."""


@dataclass(frozen=True)
class _Download:
    name: str
    url: str
    means_absent: tuple[int, ...] = ()
    """The HTTP statuses which say that there is no such file, where that is no fault."""


@dataclass
class _Outcome:
    saved: list[Path] = field(default_factory=list)
    failures: list[IndexmillError] = field(default_factory=list)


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
    """Download into `folder`. A file replaces an older one only once it has arrived whole and can be read.

    Every source is tried, and then all failures are raised as one.
    """
    if unknown := [source for source in sources if source not in SOURCES]:
        raise InvalidInput(f"There is no source {unknown[0]!r}. The sources are {', '.join(SOURCES)}.")
    if base_url is not None and not base_url.startswith(("http://", "https://")):
        raise InvalidInput("--base-url must start with http:// or https://.")
    plan = {source: list(_downloads(source, first, last)) for source in sources}
    saved: list[Path] = []
    failures: list[IndexmillError] = []
    for source, downloads in plan.items():
        outcome = _fetch_source(source, downloads, folder, base_url, timeout, progress)
        saved += outcome.saved
        failures += outcome.failures
    if failures:
        kept = [f"The other {len(saved)} files are saved in {folder}."] if saved else []
        raise type(failures[0])("\n".join([*map(str, failures), *kept]))
    return saved


def _fetch_source(
    source: str,
    downloads: list[_Download],
    folder: Path,
    base_url: str | None,
    timeout: float,
    progress: Progress,
) -> _Outcome:
    outcome, absent, failed_in_a_row = _Outcome(), [], 0
    for done, download in enumerate(downloads):
        progress(f"Downloading {source}", done, len(downloads))
        if failed_in_a_row == _FAILURES_IN_A_ROW:
            outcome.failures.append(
                DownloadFailed(f"{len(downloads) - done} more {source} files were not tried.")
            )
            break
        url = download.url
        if base_url:
            url = base_url.rstrip("/") + urlsplit(url)._replace(scheme="", netloc="").geturl()
        try:
            if (body := _get(url, timeout, download.means_absent)) is None:
                absent.append(download.name)
            else:
                outcome.saved.append(_save(folder / download.name, body, url, bool(download.means_absent)))
            failed_in_a_row = 0
        except (DownloadFailed, InvalidInput) as error:
            outcome.failures.append(DownloadFailed(str(error)))
            failed_in_a_row += 1
    progress(f"Downloading {source}", len(downloads), len(downloads))
    if len(absent) == len(downloads):
        outcome.failures.append(MissingData("Cboe gave no VX file for those months."))
    elif absent:
        log.warning("Cboe has no file for these months, which may not be listed: %s.", ", ".join(absent))
    if source == "hicpxt" and outcome.saved:
        log.info("HICP comes in several bases, so give each linker its base_cpi_year.")
    return outcome


def _downloads(source: str, first: date | None, last: date) -> Iterator[_Download]:
    if source == "vx":
        yield from _vx_contracts(first, last)
        return
    name, url = _FILES[source]
    yield _Download(name, url.format(last=last))
    if source == "hicpxt":
        for base, last_month in _EARLIER_HICP_BASES.items():
            query = f"prc_hicp_midx/M.I{base % 100:02}.TOT_X_TBC.EA?format=SDMX-CSV&endPeriod={last_month}"
            yield _Download(f"eurostat_hicpxt_base_{base}.csv", f"{_EUROSTAT}/{query}")


def _vx_contracts(first: date | None, last: date) -> Iterator[_Download]:
    start = max(np.datetime64(first, "M"), _FIRST_VX_MONTH) if first else _FIRST_VX_MONTH
    months = np.arange(start, np.datetime64(last, "M") + np.timedelta64(_VX_MONTHS_LISTED + 1, "M"))
    surely_listed = month_end(add_months(date.today(), _VX_MONTHS_SURELY_LISTED)).item()
    for expiry in vx_expiry(months, Calendars()["nyse"]).tolist():
        if f"{expiry:%Y-%m}" in _VX_MONTHS_NEVER_LISTED:
            continue
        # Cboe may answer 403 for a file that is not there, but for a listed contract it is a refusal.
        means_absent = (404,) if expiry <= surely_listed else (403, 404)
        if expiry.year <= _LAST_ARCHIVED_VX_YEAR:
            name = f"CFE_{_MONTH_CODES[expiry.month - 1]}{expiry:%y}_VX.csv"
            folder = "resources/futures/archive/volume-and-price"
        else:
            name, folder = f"VX_{expiry}.csv", "data/us/futures/market_statistics/historical_data/VX"
        yield _Download(name, f"{_CBOE}/{folder}/{name}", means_absent)


def _get(url: str, timeout: float, means_absent: tuple[int, ...]) -> bytes | None:
    # FRED answers the HTTP library's own User-Agent, and leaves any other waiting.
    headers = {} if "/fredgraph.csv" in url else {"User-Agent": "indexmill"}
    cause = ""
    for attempt in range(_ATTEMPTS):
        if attempt:
            time.sleep(FIRST_PAUSE_SECONDS * 2 ** (attempt - 1))
        try:
            request = urllib.request.Request(url, headers=headers)
            with urllib.request.urlopen(request, timeout=timeout) as response:
                body = response.read(limits.DOWNLOAD_BYTES + 1)
                limits.check(url, "the download's size in bytes", len(body), limits.DOWNLOAD_BYTES)
                if not response.length:
                    return body
                cause = "the download was cut short"
        except urllib.error.HTTPError as error:
            error.close()
            if error.code in means_absent:
                return None
            cause = f"HTTP {error.code}"
            if error.code == 403:
                cause += ", so access is refused. Try again later, or download it in a browser"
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
