import threading
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from indexmill.inputs import fetching
from indexmill.store.inputs import read_input

VIX = b"DATE,OPEN,HIGH,LOW,CLOSE\n02/01/2024,1,2,3,14.55\n"


@pytest.fixture
def server(monkeypatch):
    """Gives its `answers` in turn, then 404."""
    monkeypatch.setattr(fetching, "FIRST_PAUSE_SECONDS", 0)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    ended = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            server.agents.append(self.headers["User-Agent"])
            answer = server.answers.pop(0) if server.answers else 404
            if answer == "silence":
                ended.wait()
            elif isinstance(answer, int):
                self.send_error(answer)
            else:
                self.send_response(200)
                self.send_header("Content-Length", str(len(VIX if answer == "cut" else answer)))
                self.end_headers()
                self.wfile.write(VIX[:-2] if answer == "cut" else answer)

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.agents, server.answers = [], [], []
        server.fetch = ["fetch", "--base-url", f"http://127.0.0.1:{server.server_port}"]
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        ended.set()
        server.shutdown()


def test_passing_failures_are_retried(mill, server):
    server.answers += [503, "cut", VIX]
    mill(*server.fetch, "vix")
    assert (mill.home / "downloads/VIX_History.csv").read_bytes() == VIX
    assert mill.table("load", mill.home / "downloads")["new"].tolist() == [1]


def test_a_silent_server_is_given_up_on(mill, server):
    server.answers += ["silence"] * 4
    assert "timed out" in mill.refusal(*server.fetch, "vix", "--timeout", "0.05")


def test_an_error_page_does_not_replace_a_good_file(mill, server):
    server.answers += [VIX, b"<html>Please sign in</html>"]
    mill(*server.fetch, "vix")
    assert "did not send the file expected" in mill.refusal(*server.fetch, "vix")
    assert "HTTP 404" in mill.refusal(*server.fetch, "vix")
    assert len(server.asked) == 3
    assert (mill.home / "downloads/VIX_History.csv").read_bytes() == VIX


def test_the_new_york_fed_is_asked_through_its_markets_api(mill, server):
    header = b"Effective Date,Rate Type,Rate (%)\n"
    index = b"Effective Date,Rate Type,SOFR Index\n02/01/2024,SOFRAI,1.12\n"
    server.answers += [header + b"02/01/2024,SOFR,5.32\n", index, header]
    mill(*server.fetch, "sofr", "sofrindex", "--to", "2024-02-01")
    assert server.asked == [
        "/api/rates/secured/sofr/search.csv?startDate=2018-04-02&endDate=2024-02-01",
        "/api/rates/secured/sofrai/search.csv?startDate=2020-03-02&endDate=2024-02-01",
    ]
    assert "no rows" in mill.refusal(*server.fetch, "sofr")
    assert mill.table("load", mill.home / "downloads")["new"].tolist() == [1, 1]


def test_vx_contracts_come_from_the_archive_and_then_by_expiry(mill, server):
    server.answers += [b"Trade Date,Futures,Settle\n12/02/2013,Z (Dec 13),14\n"]
    arguments = [*server.fetch, "vx", "--from", "2013-12-01", "--to", "2013-12-02"]
    assert "VX_2014-01-22.csv" in mill(*arguments).err
    assert [path.rsplit("/")[-1] for path in server.asked[:2]] == ["CFE_Z13_VX.csv", "VX_2014-01-22.csv"]
    assert "no VX file" in mill.refusal(*arguments)


def test_a_failed_source_does_not_stop_the_next_and_fred_gets_pythons_own_agent(mill, server):
    server.answers += [404, b"observation_date,DTB3\n2024-02-01,5.2\n"]
    error = mill.refusal(*server.fetch, "vix", "tbill")
    assert "VIX_History.csv: HTTP 404" in error
    assert [path.name for path in (mill.home / "downloads").iterdir()] == ["DTB3.csv"]
    assert [agent.split("/")[0] for agent in server.agents] == ["indexmill", "Python-urllib"]


def test_a_refused_contract_is_a_failure_unless_it_may_not_be_listed_yet(mill, server):
    contract = b"Trade Date,Futures,Settle\n12/02/2013,Z (Dec 13),14\n"
    server.answers += [contract, *[403] * 9]
    error = mill.refusal(*server.fetch, "vx", "--from", "2013-12-01", "--to", "2013-12-02")
    assert "VX_2014-01-22.csv: HTTP 403" in error
    assert "6 more vx files were not tried" in error
    server.answers[:] = [contract] * 7 + [403] * 3
    assert "may not be listed" in mill(*server.fetch, "vx", "--from", date.today()).err


def eurostat(*rows):
    lines = (f"{unit},TOT_X_TBC,EA,{rest}\n" for unit, rest in (row.split(" ") for row in rows))
    return "".join(["unit,coicop,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n", *lines]).encode()


def test_hicp_comes_in_every_base_and_its_first_releases_stand(mill, server, workspace):
    old_bases = [
        eurostat("I15 2025-12,128.89,"),
        eurostat("I05 2015-12,117.21,"),
        eurostat("I96 2005-12,118.5,"),
    ]
    downloads = [
        eurostat("I25 2025-12,100.61,", "I25 2026-01,100.1,e"),
        eurostat("I25 2025-12,100.63,", "I25 2026-01,100.04,"),
        eurostat("I25 2025-12,100.63,", "I25 2026-01,100.04,", "I25 2026-02,100.7,"),
    ]
    told = []
    for download in downloads:
        server.answers += [download, *old_bases]
        mill(*server.fetch, "hicpxt")
        told.append(mill("load", mill.home / "downloads").err)
    assert server.asked[1].endswith("prc_hicp_midx/M.I15.TOT_X_TBC.EA?format=SDMX-CSV&endPeriod=2025-12")
    assert ["first release stands" in text for text in told] == [False, True, False]
    rows = read_input(workspace, "cpi").to_pylist()
    assert {row["base_year"] for row in rows} == {1996, 2005, 2015, 2025}
    assert [(row["value"], str(row["known_on"])) for row in rows if row["base_year"] == 2025] == [
        (100.61, "2026-01-20"),
        (100.63, "2026-02-20"),
        (100.04, "2026-02-20"),
        (100.7, "2026-03-20"),
    ]
    assert mill.table("load", mill.home / "downloads/eurostat_hicpxt.csv", "--again").changed.tolist() == [1]
