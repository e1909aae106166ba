"""Twice as many calls as a core can carry."""
import concurrent.futures
import time
from collections.abc import Iterator

from .media import OPUS
from .programs import Lab
from .rows import Row
from .runs import load, sound_run
from .servers import tercet

TALKING = (*OPUS, "--talkers", "all")
DEFAULT_LIMIT = 75


def overload(lab: Lab) -> Iterator[Row]:
    rooms = round(2e6 / sound_run(lab, tercet, *TALKING, "--rooms", 5)["server"]["cpu_us_per_leg"] / 3)
    with tercet(lab, max_load=DEFAULT_LIMIT) as server, concurrent.futures.ThreadPoolExecutor() as pool:
        rush = pool.submit(load, lab, server, *TALKING, "--rooms", rooms, "--rate", 30, "--duration", 4 * lab.seconds)
        time.sleep(rooms / 10 + 3)
        urgent = load(lab, server, *OPUS, "--rooms", 3, "--parties", 2, "--rtp-ports", "61000-61999", emergency=True)
        report = rush.result()
    audio, connected = report["media"]["audio"], report["calls"]["connected"]
    measured = f"{connected} of {3 * rooms} admitted, {report['server']['cpu_percent']:.0f} % of the core,"
    measured += f" delay p99 {audio['delay_ms']['p99']:.0f} ms"
    yield Row(
        "Opus calls for two cores on one: sound missing", measured, 100 * audio["missing"] / audio["expected"], 1, " %"
    )
    yield Row("– emergency calls admitted meanwhile", "of 6", urgent["calls"]["connected"], 6, at_least=True)
