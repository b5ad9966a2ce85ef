"""The compose file's services as processes of this machine. Only hosts, ports and paths are changed."""

import ctypes
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from graphlib import TopologicalSorter
from pathlib import Path

import psutil

from tests.cluster import compose
from tests.postgresql import free_ports, postgresql
from tests.support import ROOT, give_up

PATIENCE_SECONDS = 1200
"""For any one wait. It bounds a hang, and is several times what a busy machine needs."""
USERS = "ann ben:approver olga:operator vic:viewer uma:user"
BASE_PATH = "/indices"
_INHERITED = ("HOME", "LANG", "LC_ALL", "TMPDIR", "XDG_CACHE_HOME", "OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE")
_PR_SET_CHILD_SUBREAPER = 36


class Container:
    """One replica of a service."""

    def __init__(self, name, service, folder):
        self.name, self.service, self.folder = name, service, folder
        self.log, self.process = folder / "output.log", None
        self.environment = {key: os.environ[key] for key in _INHERITED if key in os.environ} | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "PYTHONPATH": f"{ROOT / 'plugins'}:{Path(__file__).with_name('site')}",
            "HOSTNAME": name,
            "AIRFLOW__CORE__HOSTNAME_CALLABLE": "container.hostname",
            **service["environment"],
        }

    def spawn(self, command, output=subprocess.PIPE):
        """As `docker compose exec` would."""
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(
            command, cwd=self.folder, env=self.environment, start_new_session=True, **streams
        )

    def start(self):
        with self.log.open("a") as log:
            self.process = self.spawn(self.service["command"], log)

    def is_healthy(self):
        kind, *test = self.service["healthcheck"]["test"]
        with (self.folder / "health.log").open("w") as log:
            check = self.spawn(test if kind == "CMD" else ["sh", "-c", *test], log)
            return check.wait(PATIENCE_SECONDS) == 0

    def processes(self):
        if not self.process or self.process.poll() is not None:
            return []
        first = psutil.Process(self.process.pid)
        return [first, *first.children(recursive=True)]

    def kill(self):
        """`kill -9` of all its processes at one instant, as when its machine is lost."""
        _kill(self.processes)
        self.process = None


class Cluster:
    def __init__(self, folder, **settings):
        """`settings` are what a user would add to .env."""
        self.folder, self.containers, self._own = folder, {}, settings
        self.variables = compose.make_env(folder, users=USERS) | settings
        self.addresses = set()
        """The local end of each network socket that its processes were seen to hold, at any wait."""
        self.workspace = folder / self.variables["INDEXMILL_WORKSPACE"]
        exposed = [
            (name, port)
            for name, spec in compose.written_services().items()
            for port in spec.get("expose", [])
        ]
        self.ports = dict(zip(exposed, free_ports(len(exposed)), strict=True))
        self.variables["INDEXMILL_PORT"] = str(self.ports["api-server", "8080"])
        # As behind a proxy that serves it under a path, and passes requests on as they are.
        self.base_url = f"http://127.0.0.1:{self.variables['INDEXMILL_PORT']}{BASE_PATH}"
        self.variables["AIRFLOW__API__BASE_URL"] = self.base_url
        self._services = compose.services(self.variables)
        for name, service in self._services.items():
            replicas = int(service.get("deploy", {}).get("replicas", 1))
            names = [f"{name}-{number + 1}" for number in range(replicas)] if replicas > 1 else [name]
            self.containers |= {replica: self._container(name, replica) for replica in names}

    def replicas(self, *services):
        return [each for name, each in self.containers.items() if re.sub(r"-\d+$", "", name) in services]

    @contextmanager
    def running(self):
        """Start each service once those that it depends on are ready, and end them all afterwards."""
        if not shutil.which("redis-server"):
            give_up("Redis's server is not installed")
        needs = {name: spec.get("depends_on", {}) for name, spec in self._services.items()}
        needed = {name for names in needs.values() for name in names}
        graph = TopologicalSorter(needs)
        graph.prepare()
        with _adopting_orphans(), ExitStack() as stack:
            while graph.is_active():
                names = graph.get_ready()
                for container in self.replicas(*names):
                    self._start(container, stack)
                for container in self.replicas(*needed.intersection(names)):
                    self.wait_until_ready(container)
                graph.done(*names)
            # Last, and the workers first: each of the other checks starts Airflow, and should pass at once.
            for container in self.replicas("worker") + self.replicas(*needs.keys() - needed - {"worker"}):
                self.wait_until_ready(container)
            yield self

    def wait_until_ready(self, container):
        if "healthcheck" in container.service:
            self.wait_for(f"{container.name} to be healthy", container.is_healthy)
        else:
            assert container.process.wait(PATIENCE_SECONDS) == 0, f"{container.name} failed"
            container.process = None

    def wait_for(self, what, condition, pause=2):
        """The condition's first true value. A service that exits by itself ends the wait."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (value := condition()):
            self._note_addresses()
            for name, container in self.containers.items():
                status = container.process and container.process.poll()
                assert status is None, f"{name} exited with {status} during the wait for {what}"
            assert time.monotonic() < deadline, f"Gave up waiting for {what}"
            time.sleep(pause)
        return value

    def _note_addresses(self):
        # One reading for all, since each process's own goes through every socket of the machine again.
        ours = {process.pid for process in started_processes()}
        self.addresses |= {each.laddr for each in psutil.net_connections() if each.laddr and each.pid in ours}

    def _start(self, container, stack):
        if container.service.get("image", "").startswith("postgres:"):
            settings = (container.environment[f"POSTGRES_{key}"] for key in ("USER", "PASSWORD", "DB"))
            stack.enter_context(postgresql(int(container.service["expose"][0]), *settings))
        else:
            stack.callback(container.kill)
            container.start()

    def _container(self, name, replica):
        service, folder = self._services[name], self.folder / "containers" / replica
        paths = {"/var/lib/airflow": folder}
        for volume in service["volumes"]:
            source, target = volume.split(":")[:2]
            paths[target] = self.folder / source
        for path in (folder, *paths.values()):
            path.mkdir(parents=True, exist_ok=True)
        changes = {
            **{f"{host}:{port}": f"127.0.0.1:{free}" for (host, port), free in self.ports.items()},
            **{port: free for (host, port), free in self.ports.items() if host == name},
            **paths,
            "/opt/indexmill": ROOT,
            "0.0.0.0": "127.0.0.1",
        }
        pattern = re.compile(rf"(?<!\w)({'|'.join(map(re.escape, changes))})(?!\w)")
        local = compose.with_texts(service, lambda text: pattern.sub(lambda old: str(changes[old[0]]), text))
        # A user's own values, such as a key, stay as they are.
        local["environment"] |= {k: v for k, v in self._own.items() if k in local["environment"]}
        return Container(replica, local, folder)


def output_of(process):
    """That of a command which must succeed."""
    output, _ = process.communicate(timeout=PATIENCE_SECONDS)
    assert process.returncode == 0, output
    return output


def started_processes():
    """All that this process has started, daemons and orphans included while a cluster runs."""
    return psutil.Process().children(recursive=True)


@contextmanager
def _adopting_orphans():
    """As a container's first process does, so that none can slip away."""
    prctl, earlier = ctypes.CDLL(None).prctl, set(started_processes())
    assert prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
    # Being told to stop, as by `timeout`, must unwind like Ctrl-C.
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        _kill(lambda: set(started_processes()) - earlier)
        signal.signal(signal.SIGTERM, handler)
        prctl(_PR_SET_CHILD_SUBREAPER, 0, 0, 0, 0)


def _kill(find):
    """Stop them all first, so that none forks, or tidies up after another's death."""
    stopped = set()
    while found := set(find()) - stopped:
        for process in found:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        stopped |= found
    for process in stopped:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    _, alive = psutil.wait_procs(stopped, timeout=60)
    assert not alive, f"These outlived kill -9: {alive}"
