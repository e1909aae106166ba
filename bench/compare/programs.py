"""Starts programs on one core each, in a network of their own."""
import contextlib
import fcntl
import os
import socket
import struct
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HOST = "127.0.0.1"
LOAD_CORE = min(os.sched_getaffinity(0))
SERVER_CORE = max(os.sched_getaffinity(0))


class BenchError(Exception):
    """A measurement could not be made."""


@dataclass(frozen=True)
class Lab:
    build: Path
    scratch: Path
    repeats: int
    seconds: int


def bring_up_loopback() -> None:
    """Janus binds its media to every interface, so there must be no other."""
    if [name for _, name in socket.if_nameindex() if name != "lo" and not is_down(name)]:
        raise BenchError("this must run in a network namespace of its own, as scripts/bench arranges")
    set_flags, up = 0x8914, 1
    with socket.socket() as control:
        fcntl.ioctl(control, set_flags, struct.pack("16sH22x", b"lo", up))


def is_down(interface: str) -> bool:
    get_flags = 0x8913
    with socket.socket() as control:
        return not fcntl.ioctl(control, get_flags, struct.pack("16s24x", interface.encode()))[16] & 1


def on_core(core: int, *command: object) -> list[str]:
    return ["taskset", "-c", str(core), *map(str, command)]


@contextlib.contextmanager
def running(lab: Lab, command: Sequence[object], **options: Any) -> Iterator["subprocess.Popen[str]"]:
    """A server on its core. Its output goes to the file that `log_of` reads."""
    with open(lab.scratch / "server.log", "w") as log:
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, **options}
        with subprocess.Popen(on_core(SERVER_CORE, *command), cwd=lab.scratch, text=True, **streams) as process:
            try:
                yield process
            finally:
                process.kill()


def log_of(lab: Lab) -> str:
    return (lab.scratch / "server.log").read_text(errors="replace")


def wait_until(lab: Lab, ready: Callable[[], object]) -> None:
    limit = time.monotonic() + 20
    while not ready():
        if time.monotonic() > limit:
            raise BenchError(f"the server did not start:\n{log_of(lab)[-2000:]}")
        time.sleep(0.02)


def cpu_seconds(pid: int) -> float:
    return sum(int(task.read_text().split()[0]) for task in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def resident_kb(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1024
