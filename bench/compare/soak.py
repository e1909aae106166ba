"""The command line of scripts/soak: rounds of mixed calls on one bridge, which must not grow."""
import argparse
import concurrent.futures
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from .programs import Lab, bring_up_loopback, resident_kb
from .runs import load
from .servers import Server, tercet

CONFIG = """
state.directory = "state"
recording = { calls = "all", max_gigabytes = 0.2 }
video.max_height = 144
"""
# Each with the parameters of its URI. Emergency calls wait in the queue.
MIXES: list[tuple[str, str]] = [
    ("--rooms 20 --codec pcmu,pcma,g722 --loss 2 --jitter 30", ""),
    ("--rooms 2 --codec opus --srtp dtls --media audio,video,text --video-bitrate 200", ";video=forward"),
    ("--rooms 1 --media audio,video,text --srtp sdes --no-rtt-mixer --video-bitrate 100", ";transport=tcp"),
]
ROUND_SECONDS = 8
MOST_GROWTH_MB = 5


def one_round(lab: Lab, server: Server, number: int) -> list[Any]:
    def run(index: int) -> Any:
        flags, parameters = MIXES[index % len(MIXES)]
        first = 30000 + 5000 * index
        common = ("--seed", number + 1, "--rtp-ports", f"{first}-{first + 4999}", "--duration", ROUND_SECONDS - index)
        if index == len(MIXES):
            return load(lab, server, "--rooms", 5, "--parties", 2, *common, emergency=True)
        return load(lab, server, *flags.split(), *common, uri_parameters=parameters, name=f"r{number}m{index}-")

    with concurrent.futures.ThreadPoolExecutor(len(MIXES) + 1) as pool:
        return list(pool.map(run, range(len(MIXES) + 1)))


def main() -> int:
    parser = argparse.ArgumentParser("scripts/soak", description="Checks that memory and descriptors stay flat.")
    parser.add_argument("--minutes", type=float, default=20, help="(20)")
    parser.add_argument("--build", type=Path, default=Path("build"), help="where the programs are (build)")
    arguments = parser.parse_args()
    if not arguments.minutes >= 4:
        parser.error("it takes at least four minutes, since memory takes two to settle")
    bring_up_loopback()
    memory: list[float] = []
    files: list[int] = []
    calls = failed = silent = 0
    with tempfile.TemporaryDirectory() as scratch:
        lab = Lab(arguments.build.resolve(), Path(scratch), 1, ROUND_SECONDS)
        with tercet(lab, config=CONFIG) as server:
            start = time.monotonic()
            while time.monotonic() < start + 60 * arguments.minutes:
                reports = one_round(lab, server, len(memory))
                calls += sum(report["calls"]["connected"] for report in reports)
                failed += sum(report["calls"]["failed"] for report in reports)
                silent += sum(report["media"]["text"]["lost_silently"] for report in reports[: len(MIXES)])
                memory.append(resident_kb(server.pid) / 1024)
                files.append(len(os.listdir(f"/proc/{server.pid}/fd")))
                print(
                    f"{time.monotonic() - start:5.0f} s: {calls} calls, {memory[-1]:.1f} MB, {files[-1]} descriptors",
                    flush=True,
                )
    quarter = len(memory) // 4
    early, late = (statistics.median(part) for part in (memory[quarter : 2 * quarter], memory[-quarter:]))
    before, after = min(files[quarter : 2 * quarter]), min(files[-quarter:])
    print(f"Second quarter against the last: {early:.1f} MB and {late:.1f} MB; {before} and {after} descriptors.")
    print(f"{calls} calls connected, {failed} failed; {silent} characters were lost without a mark.")
    return (
        0
        if late - early <= MOST_GROWTH_MB and after <= max(files[quarter : 2 * quarter]) and not failed and not silent
        else 1
    )


if __name__ == "__main__":
    sys.exit(main())
