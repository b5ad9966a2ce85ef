import shutil
import uuid

import pytest

from tests.families.linkers import small_market
from tests.governance.support import override, restate
from tests.support import Mill
from tests.transfers import servers
from tests.transfers.support import InBucket, OnDisk, on_sftp


@pytest.fixture(scope="package", autouse=True)
def _isolated_from_aws():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in servers.ISOLATED_AWS.items():
            patch.setenv(name, value)
        yield


@pytest.fixture(scope="package")
def sshd(tmp_path_factory):
    with servers.sshd(tmp_path_factory.mktemp("sshd")) as server:
        yield server


@pytest.fixture(scope="package")
def moto(tmp_path_factory):
    with servers.moto(tmp_path_factory.mktemp("moto")) as server:
        yield server


@pytest.fixture
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("party")
    return OnDisk(path, {"url": str(path)})


@pytest.fixture
def sftp(sshd, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("SFTP_KEY", str(sshd.key_file))
    return on_sftp(sshd, tmp_path_factory.mktemp("party"))


@pytest.fixture
def s3(moto, monkeypatch):
    bucket = uuid.uuid4().hex
    moto.client.create_bucket(Bucket=bucket)
    monkeypatch.setenv("S3_KEY", moto.key)
    monkeypatch.setenv("S3_SECRET", moto.secret)
    settings = {
        "url": f"s3://{bucket}/ours",
        "endpoint_url": f"http://127.0.0.1:{moto.port}",
        "region": "us-east-1",
        "env": {"login": "S3_KEY", "password": "S3_SECRET"},
    }
    return InBucket(moto, bucket, settings)


@pytest.fixture(params=["folder", "sftp", "s3"])
def party(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["sftp", "s3"])
def server(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="package")
def _histories(tmp_path_factory):
    """`small` backfilled to 7 February and run on the 8th; and the same, then restated from the 7th."""
    folder = tmp_path_factory.mktemp("histories")
    mill = small_market.published(folder, "2024-02-07")
    mill("run", "small", "--date", "2024-02-08")
    shutil.copytree(mill.home, folder / "published")
    override(mill, "set-price", "small", "--bond", "A", "--date", "2024-02-08", "--bid", "100.25")
    restate(mill, "small", "2024-02-07")
    mill.home.rename(folder / "restated")
    return folder


@pytest.fixture
def published(_histories, tmp_path):
    return Mill(shutil.copytree(_histories / "published", tmp_path / "home"))


@pytest.fixture
def restated(_histories, tmp_path):
    return Mill(shutil.copytree(_histories / "restated", tmp_path / "home"))
