"""The cost of calls as such: setting them up, holding them, and what they leave behind."""
import contextlib
import csv
import socket
import statistics
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from .programs import HOST, LOAD_CORE, BenchError, Lab, cpu_seconds, on_core, resident_kb
from .rows import Row
from .runs import take_turns
from .servers import Server, tercet

SCENARIO = Path(__file__).with_name("call.xml")
MEDIA_PORTS = range(7000, 7004)  # As in the scenario.


@contextlib.contextmanager
def _sipp(lab: Lab, server: Server, calls: int, rate: int, hold_seconds: float) -> Iterator["subprocess.Popen[bytes]"]:
    """Each call offers PCMU and text, has a room of its own, and sends no media."""
    command = ["sipp", f"{HOST}:{server.port}", "-sf", SCENARIO, "-i", HOST, "-ci", HOST, "-mi", HOST, "-nostdin"]
    command += [
        "-m",
        calls,
        "-r",
        rate,
        "-rp",
        1000,
        "-l",
        calls,
        "-d",
        round(1000 * hold_seconds),
        "-buff_size",
        1 << 22,
    ]
    command += ["-timeout", round(calls / rate + hold_seconds + 60), "-trace_stat", "-stf", lab.scratch / "sipp.csv"]
    with contextlib.ExitStack() as stack:
        for port in MEDIA_PORTS:  # Unbound, they would make the kernel answer each packet at the server's cost.
            stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)).bind((HOST, port))
        quiet = subprocess.DEVNULL
        sipp = stack.enter_context(
            subprocess.Popen(on_core(LOAD_CORE, *command), cwd=lab.scratch, stdout=quiet, stderr=quiet)
        )
        stack.callback(sipp.kill)
        yield sipp


def _outcome(lab: Lab, sipp: "subprocess.Popen[bytes]") -> dict[str, str]:
    if sipp.wait() != 0:
        raise BenchError(f"SIPp ended with status {sipp.returncode}: some calls failed")
    with open(lab.scratch / "sipp.csv") as file:
        return list(csv.DictReader(file, delimiter=";"))[-1]


def signalling(lab: Lab) -> Iterator[Row]:
    """Offers more than the target, and counts what was completed. Each call lasts 100 ms."""
    rate = 2500
    rates, shares, repeated = [], [], []
    for _ in range(lab.repeats):
        with tercet(lab) as server, _sipp(lab, server, 2 * rate * lab.seconds, rate, 0.1) as sipp:
            start, before = time.monotonic(), cpu_seconds(server.pid)
            outcome = _outcome(lab, sipp)
            elapsed = time.monotonic() - start
            rates.append(int(outcome["SuccessfulCall(C)"]) / elapsed)
            shares.append(100 * (cpu_seconds(server.pid) - before) / elapsed)
            repeated.append(int(outcome["Retransmissions(C)"]))
    share, repeats = statistics.median(shares), statistics.median(repeated)
    measured = f"{rate:,} offered: {share:.0f} % of the core, {repeats:.0f} retransmissions"
    yield Row("Calls set up and ended, with SIPp", measured, statistics.median(rates), 2000, "/s", at_least=True)


def memory(lab: Lab) -> Iterator[Row]:
    runs = take_turns(lab, {"Tercet": tercet}, "--rooms", 300, "--talkers", "all")["Tercet"]
    per_leg = runs.median_of("server", "memory_kb_per_leg")
    yield Row(
        "Memory per G.711 leg with text", "900 legs, talking and typing", per_leg, 64, " KB", problems=runs.problems
    )


def churn(lab: Lab) -> Iterator[Row]:
    """Memory at rest: SIP keeps each transaction for 32 s, and the allocator takes 10 s more to give pages back."""
    sizes = []
    with tercet(lab) as server:
        for calls in (70_000, 100_000):  # The first lot brings every table to its full size.
            with _sipp(lab, server, calls, 2000, 0.1) as sipp:
                _outcome(lab, sipp)
            time.sleep(50)
            sizes.append(resident_kb(server.pid) / 1024)
    # A leak of 10 bytes a call would just show; less is lost in the allocator's own movement.
    measured = f"at rest: {sizes[0]:.1f} MB before, {sizes[1]:.1f} MB after"
    yield Row("Memory growth over 100,000 calls", measured, sizes[1] - sizes[0], 1, " MB")


def idle(lab: Lab) -> Iterator[Row]:
    settling = 10
    shares = []
    for _ in range(lab.repeats):
        with tercet(lab) as server, _sipp(lab, server, 1000, 1000, settling + 2 * lab.seconds + 1) as sipp:
            time.sleep(settling)
            before = cpu_seconds(server.pid)
            time.sleep(2 * lab.seconds)
            shares.append(100 * (cpu_seconds(server.pid) - before) / (2 * lab.seconds))
            _outcome(lab, sipp)
    yield Row(
        "1,000 idle rooms", "each with one caller who sends nothing", statistics.median(shares), 1, " % of a core"
    )
