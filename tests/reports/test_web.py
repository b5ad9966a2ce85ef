"""The pages in a real Airflow API server, on loopback."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import httpx
import pytest
from playwright.sync_api import expect

from tests.postgresql import free_ports
from tests.reports.support import BOND, NAME, rows_of, sources_of
from tests.support import ROOT, Mill

PASSWORD = secrets.token_hex()
PAGES = [
    "",
    "index.html",
    "metrics",
    "_desk/cures",
    "_desk/held/small",
    "_assets/report.css",
    "small/",
    "small/small.mid.html",
    "small/explained/small_2024-02-13.js",
    "small/explained/small_2024-02-13.html?bond=B",
]
NOT_PAGES = [
    "docs",
    "_desk/held/veqtor",
    "_desk/proposal/1",
    "_desk/proposal/x",
    "openapi.json",
    "veqtor/index.html",
    "small/other.html",
    "small/explained/small_2024-02-03.js",
    "small/explained/small_2024-02-31.js",
    "_assets/..%2Fweb.py",
]


@pytest.fixture(scope="module")
def mill(published, tmp_path_factory):
    """A copy in which the next day is held: both of its linkers have wild quotes."""
    mill = Mill(shutil.copytree(published.home, tmp_path_factory.mktemp("desk") / "home"))
    (mill.home.parent / "prices.csv").write_text(
        f"date,bond_id,bid,ask\n2024-03-26,{BOND},10,11\n2024-03-26,C,20,21\n2024-03-26,N,100.1,101\n"
    )
    mill("load", mill.home.parent / "prices.csv")
    assert "is held" in mill.refusal("run", "small", "--date", "2024-03-26")
    return mill


@pytest.fixture(scope="module")
def airflow(mill, tmp_path_factory):
    home, (port,) = tmp_path_factory.mktemp("airflow"), free_ports(1)
    (home / "passwords.json").write_text(json.dumps(dict.fromkeys(("reader", "ann", "ben"), PASSWORD)))
    settings = os.environ | {
        "INDEXMILL_HOME": str(mill.home),
        "PYTHONPATH": str(ROOT / "plugins"),
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__API__HOST": "127.0.0.1",
        "AIRFLOW__API__PORT": str(port),
        "AIRFLOW__API__WORKERS": "1",
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW__CORE__PLUGINS_FOLDER": str(ROOT / "plugins"),
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": "reader:viewer,ann:user,ben:user",
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(home / "passwords.json"),
    }
    command = [sys.executable, "-m", "airflow"]
    subprocess.run([*command, "db", "migrate"], env=settings, check=True)
    with (
        subprocess.Popen([*command, "api-server", "--apps", "core"], env=settings) as server,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=300, trust_env=False) as client,
    ):
        try:
            wait_for(server, client)
            yield client
        finally:
            server.terminate()


def wait_for(server, client):
    for _ in range(600):
        assert server.poll() is None, "The API server stopped."
        with suppress(httpx.TransportError):
            return client.get("/api/v2/version")
        time.sleep(0.5)
    raise TimeoutError("The API server did not start.")


def headers_of(airflow, user):
    token = airflow.post("/auth/token", json={"username": user, "password": PASSWORD}).json()["access_token"]
    airflow.cookies.clear()
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture(scope="module")
def signed_in(airflow):
    headers = headers_of(airflow, "reader")
    return lambda path: airflow.get(f"/indexmill/{path}", headers=headers)


def morning_page(airflow, browser, user):
    """The frame in which Airflow's interface shows it."""
    page = browser.new_page(base_url=str(airflow.base_url), viewport={"width": 1440, "height": 900})
    page.set_default_timeout(300_000)
    page.goto("/")
    page.locator("input[name=username]").fill(user)
    page.locator("input[name=password]").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Indices").click()
    return page, page.frame_locator("iframe")


def test_anonymous_requests_get_401_on_every_route(airflow):
    for path in PAGES + NOT_PAGES:
        for method in ("GET", "HEAD", "POST"):
            assert airflow.request(method, f"/indexmill/{path}").status_code == 401, path


def test_a_token_that_airflow_did_not_issue_is_refused(airflow):
    for headers in ({"Authorization": "Bearer made-up"}, {"Cookie": "_token=made-up"}):
        assert airflow.get("/indexmill/", headers=headers).status_code in (401, 403)


def test_a_viewer_gets_the_pages_and_nothing_else(signed_in):
    assert {path: signed_in(path).status_code for path in PAGES} == dict.fromkeys(PAGES, 200)
    assert {path: signed_in(path).status_code for path in NOT_PAGES} == dict.fromkeys(NOT_PAGES, 404)


def test_the_pages_work_inside_airflows_interface(airflow, browser):
    _, frame = morning_page(airflow, browser, "reader")
    expect(frame.get_by_role("group", name="Exception queue")).to_contain_text(BOND)
    assert frame.get_by_role("checkbox").count() == 0
    frame.get_by_role("link", name="Reports").click()
    frame.get_by_role("link", name=NAME).click()
    frame.locator("#findings tr", has_text="rejected").get_by_role("link").click()
    panel = frame.get_by_role("dialog", name="13 Feb 2024")
    assert sources_of(panel)["Coupon"] > 0
    expect(panel.get_by_role("group", name="By bond")).to_contain_text(BOND)

    panel.get_by_role("link", name=BOND).click()
    expect(frame.get_by_role("heading", level=1)).to_have_text(BOND)
    expect(frame.locator("main")).to_contain_text("prices.csv")
    frame.get_by_label("Bond or series id").fill("nothing")
    frame.get_by_role("button", name="Explain").click()
    expect(frame.locator("main")).to_contain_text("no bond with that id")


def test_a_form_needs_its_users_own_token_and_must_come_from_this_site(airflow, mill):
    path, ann = "/indexmill/_desk/held/small", headers_of(airflow, "ann")
    fields = dict(re.findall(r'name="(token|seen)" value="(.*?)"', airflow.get(path, headers=ann).text))
    fields |= {"answer": "reject", "reason": "<b>Wild</b> quotes"}
    refused = [
        (ann, fields | {"token": ""}),
        (ann | {"Sec-Fetch-Site": "cross-site"}, fields),
        (ann | {"Sec-Fetch-Site": "same-site"}, fields),
        (headers_of(airflow, "ben"), fields),
        (headers_of(airflow, "reader"), fields),
    ]
    assert [airflow.post(path, data=data, headers=who).status_code for who, data in refused] == [403] * 5
    assert "rejection" not in set(mill.table("audit", "log").kind)
    assert airflow.post(path, data=fields, headers=ann).status_code == 303
    assert "Rejected by ann" in (text := airflow.get(path, headers=ann).text) and "<b>Wild" not in text


def test_one_person_proposes_a_batch_from_the_queue_and_another_approves_it_once(airflow, browser, mill):
    page, frame = morning_page(airflow, browser, "ann")
    queue = frame.get_by_role("group", name="Exception queue")
    expect(queue).to_contain_text(BOND)
    # The bond with the larger weight is also the one whose quote is further out.
    assert [row[0].split()[0] for row in rows_of(queue)[1:]] == [BOND, "C"]
    frame.get_by_label(f"Price of {BOND} in small").fill("100.25")
    frame.get_by_label("Price of C in small").fill("100.5")
    frame.get_by_label("Reason").fill("Two <dealers> agree")
    frame.get_by_role("button", name="Propose as one batch").click()
    frame.get_by_text("another person must approve it").wait_for()
    (promised,) = re.findall(r"closes at ([\d.]+) instead of", frame.locator("pre").inner_text())
    assert frame.get_by_role("button", name="Approve").count() == 0
    page.close()

    page, frame = morning_page(airflow, browser, "ben")
    frame.get_by_role("listitem").filter(has_text="Two <dealers> agree").get_by_role("link").click()
    frame.get_by_label("Reason").fill("I have seen both quotes")
    frame.get_by_role("button", name="Approve").click()
    expect(frame.locator("pre")).to_contain_text("Approved:  by ben")
    assert mill.table("proposals")[["author", "decided_by"]].values.tolist() == [["ann", "ben"]] * 2
    mill("run", "small", "--date", "2024-03-26")
    levels = mill.table("levels", "small", "--index", "small").query("return_type == 'total'")
    assert f"{levels.level.iloc[-1]:.4f}" == promised

    frame.get_by_role("link", name="Morning").click()
    frame.get_by_role("link", name="Open its runs").click()
    expect(page).to_have_url(re.compile(r"\d/dags/indexmill_small$"))
