"""What can be known of the compose file and the Dockerfile without a Docker engine."""

import re
import subprocess
import sys

import pytest
from cryptography.fernet import Fernet

from tests.cluster import compose
from tests.support import ROOT

SERVICES = compose.written_services()
DOCKERFILE = (ROOT / "Dockerfile").read_text()
COPIES = re.findall(r"^COPY (--chown=\S+ )?(.*) \S+$", DOCKERFILE, re.MULTILINE)
REQUIRED = re.compile(r"\$\{\w+:\?[^}]+\}")


def test_the_file_follows_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    outcome = subprocess.run([*check, compose.COMPOSE_FILE], capture_output=True, text=True)
    assert outcome.returncode == 0, outcome.stdout


def test_only_the_api_server_is_published_and_on_loopback():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api-server"]
    assert all(port.startswith("127.0.0.1:") for port in SERVICES["api-server"]["ports"])
    assert not any("network_mode" in service for service in SERVICES.values())


@pytest.mark.parametrize("name", sorted(SERVICES.keys() - {"migrate"}))
def test_a_lasting_service_has_a_health_check_and_restarts(name):
    assert SERVICES[name]["healthcheck"]["test"][0] in ("CMD", "CMD-SHELL")
    assert SERVICES[name]["restart"] == "unless-stopped"


def test_workers_can_be_scaled():
    assert not SERVICES["worker"].keys() & {"container_name", "hostname", "ports"}
    assert compose.VARIABLE.fullmatch(SERVICES["worker"]["deploy"]["replicas"])


def test_no_secret_has_a_value_or_a_default():
    settings = [pair for service in SERVICES.values() for pair in service["environment"].items()]
    secrets = [value for key, value in settings if re.search(r"(PASSWORDS?|SECRET|_KEY|_AUTH)$", key)]
    secrets += [found for _, value in settings for found in re.findall(r"://\w*:(.*)@", value)]
    redis = SERVICES["redis"]["command"]
    secrets.append(redis[redis.index("--requirepass") + 1])
    secrets = [secret for secret in secrets if secret]
    assert len(set(secrets)) == 7
    assert [secret for secret in secrets if not REQUIRED.fullmatch(secret)] == []


def test_make_env_gives_what_is_required_privately_and_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one")
    made, other = compose.make_env(folder), compose.make_env(tmp_path_factory.mktemp("other"))
    used = compose.VARIABLE.finditer(compose.COMPOSE_FILE.read_text())
    assert made.keys() == {variable["name"] for variable in used if variable["kind"] == "?"}
    same = {name for name in made if made[name] == other[name]}
    assert same == {"INDEXMILL_WORKSPACE", "INDEXMILL_UID", "INDEXMILL_USERS"}
    assert len(set(made.values())) == len(made)
    Fernet(made["FERNET_KEY"])
    assert (folder / made["INDEXMILL_WORKSPACE"]).is_dir()
    assert (folder / ".env").stat().st_mode & 0o077 == 0
    assert compose.make_env(folder) == made


def test_env_reaches_airflow_and_peoples_passwords_reach_only_the_service_that_sets_them(tmp_path):
    filled = compose.services(compose.make_env(tmp_path) | {"AIRFLOW_CONN_VENDOR": "sftp://me@vendor"})

    def having(variable):
        return {name for name, service in filled.items() if service["environment"].get(variable)}

    assert having("AIRFLOW_CONN_VENDOR") == {name for name in SERVICES if "build" in SERVICES[name]}
    assert having("INDEXMILL_PASSWORDS") == {"migrate"}


@pytest.mark.parametrize(
    ("given", "base_url", "path"),
    [
        ("", "http://127.0.0.1:9000", ""),
        ("https://indices.example/", "https://indices.example/", ""),
        ("https://firm.example:8443/a/b/", "https://firm.example:8443/a/b/", "/a/b"),
    ],
)
def test_links_follow_the_base_url_and_workers_follow_its_path(tmp_path, given, base_url, path):
    variables = compose.make_env(tmp_path) | {"INDEXMILL_PORT": "9000", "AIRFLOW__API__BASE_URL": given}
    worker = compose.services(variables)["worker"]
    *shell, script = worker["command"]
    script = script.replace("exec python", "exec printenv AIRFLOW__CORE__EXECUTION_API_SERVER_URL #")
    printed = subprocess.check_output([*shell, script], env=worker["environment"], text=True)
    assert worker["environment"]["AIRFLOW__API__BASE_URL"] == base_url
    assert printed == f"http://api-server:8080{path}/execution/\n"


@pytest.mark.parametrize("name", sorted(SERVICES))
def test_logs_rotate_and_a_folder_of_the_host_is_labelled_for_selinux(name):
    assert SERVICES[name]["logging"]["options"].keys() == {"max-size", "max-file"}
    assert all(volume.endswith(":z") for volume in SERVICES[name]["volumes"] if volume.startswith(("$", ".")))


def test_the_source_is_copied_for_airflows_user_after_the_dependencies_are_installed():
    before, after = DOCKERFILE.split("--extra cluster")
    assert re.findall(r"^COPY (.*) \S+$", before, re.MULTILINE) == ["pyproject.toml constraints.txt"]
    assert {owner for owner, _ in COPIES[1:]} == {"--chown=indexmill:indexmill "}
    assert all("--no-deps" in line for line in after.splitlines() if "pip install" in line)


def test_the_image_installs_the_airflow_that_is_tested():
    (version,) = re.findall(r"^ARG AIRFLOW_VERSION=(.*)$", DOCKERFILE, re.MULTILINE)
    assert f"apache-airflow=={version}" in (ROOT / "constraints.txt").read_text().splitlines()


def test_images_have_a_version_and_no_registry():
    images = [service["image"] for service in SERVICES.values() if "build" not in service]
    for image in images + re.findall(r"^FROM (\S+)", DOCKERFILE, re.MULTILINE):
        assert re.fullmatch(r"[a-z]+:\d[\w.-]*", image)


def test_the_build_sees_what_it_copies_and_nothing_else():
    copied = {name for _, line in COPIES for name in line.split()}
    rules = [line for line in (ROOT / ".dockerignore").read_text().splitlines() if not line.startswith("#")]
    assert rules[0] == "*"
    assert {rule[1:] for rule in rules if rule.startswith("!")} == copied
    assert all((ROOT / name).exists() for name in copied)
