"""An Airflow of the workspace's own, on loopback. It runs as child processes, so this imports none of it."""

import ctypes
import json
import logging
import os
import re
import secrets
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from importlib.util import find_spec
from pathlib import Path

from indexmill.core.errors import IndexmillError, InvalidInput, Refused
from indexmill.core.files import written_aside
from indexmill.core.locks import locked
from indexmill.orchestration import warm_start
from indexmill.orchestration.discovery import UNUSED_VARIABLE
from indexmill.orchestration.housekeeping import KEEP_VARIABLE, days_to_keep, prune_logs, turn_over
from indexmill.store.workspace import HOME_VARIABLE, Workspace

log = logging.getLogger(__name__)

_HOST = "127.0.0.1"
_PACKAGE = Path(__file__).parents[1]
# The log servers would listen on every interface. On one machine the logs are read as files instead.
_NO_LOG_SERVER = "--skip-serve-logs"
_FIRST_SERVICES = {"api-server": [], "triggerer": [_NO_LOG_SERVER], "dag-processor": []}
_HEARTBEATS = ("scheduler", "triggerer", "dag_processor")
_ROUND_SECONDS, _MOST_BAD_ROUNDS = 60, 10
_PARSING_LOG_DAYS = 7
_GRACE_SECONDS = 20
_SET_PARENT_DEATH_SIGNAL = 1


class LocalAirflow:
    def __init__(self, workspace: Workspace, port: int, users: list[str]) -> None:
        if find_spec("airflow") is None:
            raise IndexmillError(
                "Airflow is not installed. Install the extra: pip install 'indexmill[airflow]'"
            )
        for user in users:
            if not re.fullmatch(r"[\w.@ -]+", user) or user != user.strip():
                raise InvalidInput(f"A user's name can hold letters, digits and . @ _ -, unlike {user!r}.")
        self.users, self.url = list(dict.fromkeys(users)), f"http://{_HOST}:{port}"
        self._workspace, self._port, self._folder = workspace, port, workspace.home / "airflow"
        self.passwords_file = self._folder / "passwords.json"
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._stopping = threading.Event()
        self._next_round, self._bad_rounds = 0.0, 0

    def run(self, on_ready: Callable[[dict[str, str]], None]) -> None:
        """Until a signal, or the death of a service. `on_ready` gets the passwords that are new."""
        with self._alone(), self._stopped_on_exit():
            self._require_free_port()
            days_to_keep()
            new_passwords = self._prepare_folder()
            environment = self._environment()
            log.info("Starting Airflow. Its logs are in %s.", self._folder)
            migration = self._start("migrate", ["db", "migrate"], environment)
            if not self._wait_until(lambda: migration.poll() == 0):
                return
            del self._children["migrate"]
            for name, options in _FIRST_SERVICES.items():
                self._start(name, [name, *options], environment)
            # A task that starts before the API server answers loses one of its tries.
            if not self._wait_until(lambda: self._are_healthy("metadatabase")):
                return
            self._start("scheduler", ["scheduler", _NO_LOG_SERVER], environment)
            if self._wait_until(lambda: self._are_healthy(*_HEARTBEATS)):
                on_ready(new_passwords)
                self._wait_until(self._keep_house)

    def _keep_house(self) -> bool:
        """Once a minute: keep the logs small, and give up on an Airflow that has stopped working."""
        if time.monotonic() >= self._next_round:
            self._next_round = time.monotonic() + _ROUND_SECONDS
            for name in self._children:
                turn_over(self._log_of(name))
            prune_logs(self._folder / "logs", "dag_processor/*", _PARSING_LOG_DAYS)
            self._bad_rounds = 0 if self._are_healthy(*_HEARTBEATS, patience=30) else self._bad_rounds + 1
            if self._bad_rounds >= _MOST_BAD_ROUNDS:
                raise IndexmillError(
                    f"Airflow has not been healthy for {_MOST_BAD_ROUNDS} minutes, so all of it is stopped. "
                    f"Start it again, and the runs go on. Its logs are in {self._folder}."
                )
        return False

    @contextmanager
    def _alone(self) -> Iterator[None]:
        # Private, because it holds the passwords and the keys that sign sessions.
        self._folder.mkdir(mode=0o700, exist_ok=True)
        with ExitStack() as held:
            try:
                held.enter_context(locked(self._folder / "up.lock", wait=False))
            except BlockingIOError:
                raise Refused(f"`indexmill up` is already running on {self._workspace.home}.") from None
            yield

    def _require_free_port(self) -> None:
        try:
            socket.create_server((_HOST, self._port)).close()
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise InvalidInput(
                f"Port {self._port} cannot be used: {cause}. Choose another with --port."
            ) from None

    def _prepare_folder(self) -> dict[str, str]:
        (self._workspace.home / "inbox").mkdir(exist_ok=True)
        with written_aside(self._folder / "plugins" / "indexmill_plugin.py") as aside:
            aside.write_text("from indexmill.orchestration.plugin import IndexmillPlugin\n")
        return _add_secrets(self.passwords_file, self.users, length=16)

    def _environment(self) -> dict[str, str]:
        keys_file = self._folder / "keys.json"
        _add_secrets(keys_file, ["AIRFLOW__API_AUTH__JWT_SECRET", "AIRFLOW__API__SECRET_KEY"], length=64)
        bundled = _PACKAGE / "bundled" / "dags"
        adjustable = {
            KEEP_VARIABLE: "400",
            UNUSED_VARIABLE: "true",
            "AIRFLOW__CORE__PARALLELISM": "4",
            "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "false",
            "AIRFLOW__API__INSTANCE_NAME": "indexmill",
            "AIRFLOW__LOGGING__COLORED_CONSOLE_LOG": "false",
            # Each task parses the DAGs, and one busy machine runs them all.
            "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "150",
            "AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "180",
            "AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT": "60",
        }
        database = f"{self._folder / 'airflow.db'}?timeout=60"
        # These win over the caller's, which may belong to another Airflow.
        fixed = {
            HOME_VARIABLE: str(self._workspace.home),
            "PYTHONPATH": os.pathsep.join(filter(None, [_source_folder(), os.environ.get("PYTHONPATH")])),
            "AIRFLOW_HOME": str(self._folder),
            "AIRFLOW_CONFIG": str(self._folder / "airflow.cfg"),
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{database}",
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN_ASYNC": f"sqlite+aiosqlite:///{database}",
            "AIRFLOW__CORE__EXECUTOR": "LocalExecutor",
            "AIRFLOW__CORE__DAGS_FOLDER": str(bundled if bundled.exists() else _PACKAGE.parents[1] / "dags"),
            "AIRFLOW__CORE__PLUGINS_FOLDER": str(self._folder / "plugins"),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
            "AIRFLOW__CORE__AUTH_MANAGER": (
                "airflow.api_fastapi.auth.managers.simple.simple_auth_manager.SimpleAuthManager"
            ),
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": ",".join(f"{user}:admin" for user in self.users),
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(self.passwords_file),
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_ALL_ADMINS": "false",
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{self.url}/execution/",
            "AIRFLOW__CORE__HOSTNAME_CALLABLE": f"{__name__}.{host_name.__name__}",
            "AIRFLOW__API__HOST": _HOST,
            "AIRFLOW__API__PORT": str(self._port),
            "AIRFLOW__API__BASE_URL": self.url,
            "AIRFLOW__SCHEDULER__ENABLE_HEALTH_CHECK": "false",
        }
        return adjustable | dict(os.environ) | fixed | json.loads(keys_file.read_text())

    def _start(self, name: str, arguments: list[str], environment: dict[str, str]) -> subprocess.Popen[bytes]:
        path = self._log_of(name)
        # The scheduler's processes run the tasks.
        module = warm_start.__name__ if name == "scheduler" else "airflow"
        if name != "scheduler":
            # The scheduler's level is also that of its tasks.
            environment = {"AIRFLOW__LOGGING__LOGGING_LEVEL": "WARNING"} | environment
        with suppress(FileNotFoundError):
            path.replace(path.with_suffix(".previous.log"))
        with path.open("ab") as output:
            self._children[name] = subprocess.Popen(
                # -P, or the workspace's own `airflow` folder could be taken for the package.
                [sys.executable, "-P", "-m", module, *arguments],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
                preexec_fn=_end_with_parent,
            )
        return self._children[name]

    def _log_of(self, name: str) -> Path:
        return self._folder / f"{name}.log"

    def _wait_until(self, is_done: Callable[[], bool]) -> bool:
        """False if a signal comes first."""
        while not self._stopping.wait(0.5):
            ended = [name for name, child in self._children.items() if child.poll() is not None]
            if is_done():
                return True
            if ended:
                path = self._log_of(ended[0])
                tail = path.read_bytes()[-1500:].decode(errors="replace")
                raise IndexmillError(
                    f"Airflow's {ended[0]} ended, so all of it is stopped. {path} ends:\n{tail}"
                )
        return False

    def _are_healthy(self, *parts: str, patience: int = 5) -> bool:
        connection = HTTPConnection(_HOST, self._port, timeout=patience)
        try:
            connection.request("GET", "/api/v2/monitor/health")
            health = json.load(connection.getresponse())
        except (OSError, HTTPException, ValueError):
            return False
        finally:
            connection.close()
        return all((health.get(part) or {}).get("status") == "healthy" for part in parts)

    @contextmanager
    def _stopped_on_exit(self) -> Iterator[None]:
        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
            numbers.append(signal.SIGHUP)
        handlers = {number: signal.signal(number, lambda *_: self._stopping.set()) for number in numbers}
        try:
            yield
        finally:
            # The API server goes last, so that tasks can still report how they ended.
            server = self._children.pop("api-server", None)
            _stop(list(self._children.values()))
            _stop([server] if server else [])
            for number, handler in handlers.items():
                signal.signal(number, handler)


def host_name() -> str:
    """Where Airflow believes that its tasks run, and so where it asks for a running task's log."""
    return _HOST


def _source_folder() -> str | None:
    """In a checkout, the folder that holds the package."""
    return None if (_PACKAGE / "bundled").exists() else str(_PACKAGE.parent)


def _add_secrets(path: Path, names: list[str], length: int) -> dict[str, str]:
    """Give those that the file did not have yet."""
    try:
        known = json.loads(path.read_text()) if path.exists() else {}
    except ValueError:
        raise InvalidInput(f"{path} is damaged. Delete it, and a new one is made.") from None
    new = {name: secrets.token_urlsafe(length) for name in names if name not in known}
    with written_aside(path) as aside:
        aside.touch(mode=0o600)
        aside.write_text(json.dumps(known | new))
    return new


def _end_with_parent() -> None:
    """So that not even `kill -9` of this command leaves a service behind."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM)


def _stop(children: list[subprocess.Popen[bytes]]) -> None:
    """Ask each service to end, then kill whatever is left of it and of the processes that it started."""
    import psutil

    processes = []
    for child in children:
        if child.poll() is None:
            with suppress(psutil.NoSuchProcess):
                processes += [psutil.Process(child.pid), *psutil.Process(child.pid).children(recursive=True)]
            child.terminate()
    _, left = psutil.wait_procs(processes, timeout=_GRACE_SECONDS)
    for process in left:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    for child in children:
        # The workers of a service that died by itself are no longer its children, but keep its group.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()
