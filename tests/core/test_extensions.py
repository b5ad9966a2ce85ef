"""The example package in the manual, installed by pip into a folder of its own."""

import shutil
import subprocess
import sys
import tomllib
import zipfile

import pandas as pd
import pytest

import indexmill
from indexmill.core import code
from indexmill.store.runs import last_published
from indexmill.store.workspace import Workspace
from tests.support import ROOT, Mill, look_again

EXAMPLE = ROOT / "docs/examples/extension"
RULEBOOK = {
    "id": "equal",
    "family": "equal_weight",
    "base_date": "2024-02-12",
    "base_value": 100,
    "calendar": "acme",
    "currency": "EUR",
}
DAYS = ["2024-02-12", "2024-02-13", "2024-02-15"]


def built_wheel(folder):
    """What a build backend makes of the example, since none can be fetched during a test."""
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text())["project"]
    stem = f"acme_indices-{project['version']}"
    groups = project["entry-points"].items()
    described = {
        "METADATA": f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: {project['version']}\n",
        "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        "entry_points.txt": "".join(
            f"[{g}]\n{n} = {to}\n" for g, points in groups for n, to in points.items()
        ),
        "RECORD": "",
    }
    with zipfile.ZipFile(folder / f"{stem}-py3-none-any.whl", "w") as wheel:
        for name, body in code.files_under(EXAMPLE, ("pyproject.toml",)).items():
            wheel.writestr(name, body)
        for name, text in described.items():
            wheel.writestr(f"{stem}.dist-info/{name}", text)
    return wheel.filename


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extension")
    options = ["--quiet", "--no-index", "--no-deps", "--no-compile", "--target", folder / "site"]
    subprocess.run([sys.executable, "-m", "pip", "install", *options, built_wheel(folder)], check=True)
    return folder / "site"


@pytest.fixture
def site(original, tmp_path):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(shutil.copytree(original, tmp_path / "site"))
        look_again()
        yield tmp_path / "site"
    for name in [name for name in sys.modules if name.startswith("acme_indices")]:
        del sys.modules[name]
    look_again()


@pytest.fixture
def workspace(tmp_path):
    """Two zero-coupon bonds, of which one is nine times the other."""
    workspace = indexmill.Workspace(tmp_path / "home")
    terms = {
        "issuer_type": "corporate",
        "country": "DE",
        "currency": "EUR",
        "coupon_type": "zero",
        "frequency": 0,
    }
    terms |= {"day_count": "ACT/ACT", "accrual_start": "2020-01-15", "first_settlement": "2020-01-15"}
    bonds = pd.DataFrame({"bond_id": ["A", "B"], "issuer": ["A", "B"], "maturity": "2030-01-15", **terms})
    amounts = pd.DataFrame({"bond_id": ["A", "B"], "date": "2020-01-15", "amount": [9e8, 1e8]})
    prices = pd.DataFrame(
        {"date": DAYS * 2, "bond_id": [*"AAABBB"], "bid": [80, 80.8, 80.4, 50, 50.25, 50.013]}
    )
    workspace.load(bonds, amounts, prices)
    return workspace


def test_its_family_runs_on_its_calendar_and_is_pinned(site, workspace):
    workspace.backfill(RULEBOOK, DAYS[-1])
    levels = workspace.levels("equal").query("return_type == 'total'")
    assert levels.date.astype(str).tolist() == DAYS
    assert levels.level.tolist() == pytest.approx([100, 100.75, 100.263], rel=1e-12)
    assert workspace.explain("equal", DAYS[1]).total.tolist()[:2] == pytest.approx([0.5, 0.25])
    pinned = last_published(Workspace(workspace.home), "equal").code["extensions"]["acme-indices"]
    assert pinned["version"] == "1.0"

    (site / "acme_indices/equal_weight/dbt/equal_weight_members.sql").write_text("select 1")
    look_again()
    assert code.code_version()["extensions"]["acme-indices"]["source_sha256"] != pinned["source_sha256"]
    assert workspace.replay("equal")[["is_identical", "is_same_code"]].values.tolist() == [[True, False]]

    shutil.rmtree(site)
    look_again()
    outcome = Mill(workspace.home).attempt("audit", "replay", "equal")
    assert outcome.status == 1 and "published with acme-indices 1.0, since changed or removed" in outcome.out


def test_a_package_that_cannot_be_imported_is_named_and_stops_no_other_index(site, workspace):
    (site / "acme_indices/equal_weight/__init__.py").write_text("import no_such_library")
    with pytest.raises(indexmill.InvalidInput, match=r"acme-indices adds 'equal_weight'.*no_such_library"):
        workspace.check(RULEBOOK)
    assert not workspace.check(RULEBOOK | {"family": "general"}).stops_run.any()


def test_two_packages_cannot_add_one_name(site, workspace):
    other = shutil.copytree(site / "acme_indices-1.0.dist-info", site / "other-1.0.dist-info")
    (other / "METADATA").write_text("Metadata-Version: 2.1\nName: other\nVersion: 1.0\n")
    look_again()
    with pytest.raises(indexmill.InvalidInput, match="both add 'equal_weight'"):
        workspace.check(RULEBOOK)


def test_its_expectation_rejects_a_quote_from_a_workspaces_suite(site, workspace):
    (workspace.home / "expectations").mkdir()
    (workspace.home / "expectations/prices.yml").write_text(
        "expectations:\n"
        "- type: expect_column_values_to_be_on_ticks\n"
        "  kwargs: {column: bid, tick: 0.05}\n"
        "  meta: {action: reject}\n"
    )
    with pytest.warns(indexmill.IndexmillWarning):
        workspace.backfill(RULEBOOK, DAYS[-1])
    rejected = workspace.dataset("equal", "price_checks").query("action == 'rejected'")
    assert rejected[["bond_id", "quote", "price_used"]].values.tolist() == [["B", 50.013, 50.25]]
