import re
from datetime import UTC, datetime

import pytest

from indexmill.store.workspace import Workspace
from indexmill.transfers.problems import transfer_problems
from indexmill.transfers.settings import read_transfers
from tests.support import ROOT

KEY = "host_key: ssh-ed25519 AAAAC3NzaC1lZDI1NTE5" + "A" * 48
SFTP = f"files: '*', {KEY}, env: {{password: PASSWORD}}"


def write(mill, text):
    mill.home.mkdir(exist_ok=True)
    (mill.home / "transfers.yml").write_text(text)


@pytest.mark.parametrize(
    ("group", "party", "words"),
    [
        ("sources", f"url: 'sftp://me:hunter2@127.0.0.1/x', {SFTP}", "must hold no password"),
        ("sources", f"url: 'sftp://me:hun/ter2@127.0.0.1/x', {SFTP}", "must hold no password"),
        ("sources", f"url: 'sftp://me@127.0.0.1:x/x', {SFTP}", "a number for its port"),
        ("sources", f"url: 'sftp://me@127.0.0.1', password: hunter2, {SFTP}", "did you mean env.password?"),
        ("sources", "url: 's3://b', files: a, env: {password: hunter2}", "must name an environment variable"),
        ("sources", "url: 's3://b', files: a", "needs one of `connection`"),
        ("sources", "url: 'sftp://me@127.0.0.1', files: a, connection: c", "needs `host_key`"),
        ("sources", "url: 'sftp://me@127.0.0.1', files: a, host_key: 'SHA256:abc'", "not a fingerprint"),
        ("sources", f"url: 'sftp://me@127.0.0.1', region: x, {SFTP}", "`region` does not apply to SFTP"),
        ("sources", "url: 'ftp://127.0.0.1/x', files: a", "must be sftp://"),
        ("sources", "url: 'sftp:/127.0.0.1/x', files: a", "must be sftp://"),
        ("sources", "url: 'me@127.0.0.1:out', files: a", "must be sftp://"),
        ("sources", "url: in, files: out/a.csv", "with no folder"),
        ("sources", "url: in, files: ", "files: has no value"),
        ("sources", "url: in, file: a", "did you mean files?"),
        ("sources", "url: in, files: a, companion: '{name}.ok'", "does not apply"),
        ("sources", "url: in, files: a, complete_when: marker, companion: '{0}'", "must look like"),
        ("sources", "url: inbox, files: a", "the workspace's own"),
        ("destinations", "url: out, indices: {x: [level]}", "must be 'levels'"),
        ("destinations", "url: out, indices: {x.a: [bonds]}", "covers a whole index"),
        ("destinations", "url: out", "indices: must be set"),
        ("subscribers", "indices: x, email: a@example.org", "since: must be set"),
        ("subscribers", "indices: x, since: 2024-01-01, email: 'a@example.org, b'", "one e-mail address"),
        ("subscribers", "indices: x, since: 2024-01-01", "needs `email`"),
    ],
)
def test_a_mistake_is_named_with_its_line_and_without_any_secret(mill, group, party, words):
    write(mill, f"{group}:\n  one: {{{party}}}\n")
    message = mill.refusal("deliver", "--dry-run")
    assert "transfers.yml, line 2: " in message and words in message and "ter2" not in message
    (problem,) = transfer_problems(Workspace(mill.home), datetime.now(UTC))
    assert problem.status == "broken" and words in problem.detail


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("sources:\n  a:\n    url: Société\n".encode("cp1252"), "line 3: not YAML text in UTF-8"),
        ("sources:\n  a:\n    url:\xa0in\n    files: a\n".encode(), "line 3: replace the no-break space"),
        (b"```yaml\nsources:\n```\n", "line 1: remove the ```"),
    ],
)
def test_a_file_that_was_pasted_or_saved_wrongly_is_refused_with_its_cure(mill, content, words):
    write(mill, "")
    (mill.home / "transfers.yml").write_bytes(content)
    assert words in mill.refusal("collect")


@pytest.mark.parametrize("other", ["./out/", "out/b"])
def test_no_client_can_have_a_folder_within_anothers(mill, other):
    one, two = (f"{{url: {url}, indices: {{x: levels}}}}" for url in ("out", other))
    write(mill, f"destinations:\n  a: {one}\n  b: {two}")
    assert "line 3: destination b shares a folder with destination a" in mill.refusal("deliver")


def test_the_commands_say_what_is_lacking(mill):
    assert "There is no" in mill.refusal("collect")
    write(mill, "sources:\n  one: {url: in, files: a}\ndestinations:\n")
    assert "has no destinations or subscribers" in mill.refusal("deliver")
    assert "Choose among one" in mill.refusal("collect", "two")


def test_the_manuals_examples_are_sound(mill):
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/transfers.md").read_text(), re.DOTALL)
    write(mill, "".join(blocks))
    assert {party.role for party in read_transfers(Workspace(mill.home)).parties} == {
        "source",
        "destination",
        "subscriber",
    }
