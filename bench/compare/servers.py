"""The servers under test. Each is started afresh for a run, and looks like a SIP bridge."""
import contextlib
import re
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .programs import HOST, Lab, log_of, running, wait_until
from .sip_front import Call, sip_front


@dataclass(frozen=True)
class Server:
    pid: int
    port: int
    calls_per_second: int = 1000


Start = Callable[[Lab], contextlib.AbstractContextManager[Server]]


@contextlib.contextmanager
def tercet(lab: Lab, io: str = "auto", config: str = "", max_load: int = 100) -> Iterator[Server]:
    """Unless `max_load` says otherwise it refuses no call, as its peers do not."""
    (lab.scratch / "tercet.toml").write_text(f"media.max_load_percent = {max_load}\n{config}")
    command = [lab.build / "tercet", "serve", "--sip", f"{HOST}:0", "--http", "off", "--io", io]
    with running(lab, [*command, "--config", "tercet.toml"]) as process:
        wait_until(lab, lambda: "ready" in log_of(lab))
        yield Server(process.pid, int(re.findall(r"sip:room@\S+:(\d+)", log_of(lab))[0]))


@contextlib.contextmanager
def bare_loop(lab: Lab) -> Iterator[Server]:
    with running(lab, [lab.build / "tercet-bare-loop"], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:

        def join(call: Call) -> None:
            assert process.stdin and process.stdout
            print(call.port, file=process.stdin, flush=True)
            call.accept_audio(int(process.stdout.readline()))

        with sip_front(join) as port:
            yield Server(process.pid, port)
