"""Starts and stops the programs under test. Everything binds to loopback."""
import itertools
import os
import re
import signal
import socket
import subprocess
import time
import urllib.request
from pathlib import Path

TERCET = os.environ.get("TERCET", str(Path(__file__).parents[3] / "build" / "tercet"))
WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
_numbers = itertools.count()
_ports = itertools.cycle(range(22000 + 1000 * WORKER, 23000 + 1000 * WORKER, 10))


def wait_for(condition, timeout=15, what=None):
    """Returns the condition's first true value."""
    limit = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < limit, f"gave up waiting: {what() if callable(what) else what}"
        time.sleep(0.01)
    return result


def free_port():
    """The first of ten ports that no other test worker uses, for a program that must be told its port."""
    for port in itertools.islice(_ports, 100):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp, socket.socket() as tcp:
            try:
                udp.bind(("127.0.0.1", port))
                tcp.bind(("127.0.0.1", port))
                return port
            except OSError:
                continue
    raise AssertionError("no port is free")


def is_bound(port, protocol="udp"):
    rows = [line.split() for line in Path(f"/proc/net/{protocol}").read_text().splitlines()]
    return any(row[1].endswith(f":{port:04X}") and row[2].endswith(":0000") for row in rows)


def run(*command, **options):
    return subprocess.run([str(word) for word in command], capture_output=True, text=True, timeout=90, **options)


def ffmpeg(*arguments):
    command = ["ffmpeg", "-v", "error", "-nostdin", "-y", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=60).stdout


class Process:
    stop_signal = signal.SIGTERM

    def __init__(self, folder, command, stdin=subprocess.DEVNULL, **options):
        name = f"{Path(str(command[0])).name}-{next(_numbers)}"
        self._paths = folder / f"{name}.out", folder / f"{name}.err"
        with open(self._paths[0], "wb") as out, open(self._paths[1], "wb") as err:
            self.process = subprocess.Popen(
                [str(word) for word in command], stdin=stdin, stdout=out, stderr=err, cwd=folder, **options
            )

    @property
    def output(self):
        return self._paths[0].read_text(errors="replace")

    @property
    def errors(self):
        return self._paths[1].read_text(errors="replace")

    def expect(self, text, timeout=15):
        wait_for(lambda: text in self.output + self.errors, timeout, lambda: f"{text!r} in\n{self.output}{self.errors}")

    def write(self, text):
        self.process.stdin.write(text.encode())
        self.process.stdin.flush()

    def finish(self, timeout=40):
        assert self.process.wait(timeout) == 0, self.output[-300:] + self.errors[-1000:]

    def stop(self):
        self.process.send_signal(self.stop_signal)
        try:
            return self.process.wait(15)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Bridge(Process):
    stop_signal = signal.SIGINT
    expected_status = 0

    def __init__(self, folder, *flags, host="127.0.0.1", config=None, prefix=(), port=0):
        first = 10000 + 1000 * WORKER
        command = [
            *prefix,
            TERCET,
            "serve",
            "--sip",
            f"[{host}]:{port}" if ":" in host else f"{host}:{port}",
            "--http",
            "127.0.0.1:0",
            "--rtp-ports",
            f"{first}-{first + 999}",
            "--log-level",
            "debug",
            *flags,
        ]
        if config:
            path = folder / f"config-{next(_numbers)}.toml"
            path.write_text(config)
            self.config = path
            command += ["--config", path]
        super().__init__(folder, command)
        wait_for(lambda: "/metrics\n" in self.output or self.process.poll() is not None)
        assert "ready" in self.output, self.errors
        self.host = host
        self.ports = [int(port) for port in re.findall(r"sip:room@\S+:(\d+)", self.output)]
        self.address = (host, self.ports[0])
        self.http = re.search(r"https?://[^/]+", self.output)[0]

    def uri(self, room="room"):
        return f"sip:{room}@{f'[{self.host}]' if ':' in self.host else self.host}:{self.address[1]}"

    def get(self, path):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(self.http + path, timeout=10) as reply:
            return reply.read().decode()

    def metric(self, name):
        """The sum over all series that begin with `name`."""
        lines = [line for line in self.get("/metrics").splitlines() if re.match(re.escape(name) + r"[ {}]", line)]
        assert lines, name
        return sum(float(line.split()[-1]) for line in lines)

    def crash(self):
        self.process.kill()
        self.process.wait()
        self.expected_status = -9

    def __exit__(self, *_):
        status = self.stop()
        assert status == self.expected_status, f"exit status {status} after\n{self.errors[-6000:]}"
