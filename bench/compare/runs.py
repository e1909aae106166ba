"""Runs of tercet-load, repeated, with the servers taking turns."""
import functools
import json
import operator
import shutil
import statistics
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import quality
from .programs import HOST, LOAD_CORE, BenchError, Lab, on_core
from .servers import Server, Start

SENTENCES = """
Please send an ambulance to forty two Station Road. My father has fallen on the stairs, and he cannot get up.
Is he breathing? Stay with him, keep him warm, and do not give him anything to drink. Six people are still inside.
The fire is on the third floor, at the back of the house. Thick black smoke is coming through the kitchen window.
I am deaf, so an interpreter has joined this call. The car is a silver estate, parked just past the church.
Somebody should wait by the gate with a torch. Take the second exit, cross the bridge, then turn left at the shop.
She takes tablets for her heart, twice a day. The crew will be with you in about seven minutes. Keep the line open.
"""


@dataclass(frozen=True)
class Runs:
    """One server's reports under one load."""

    reports: list[Any]
    qualities: list[quality.Quality]

    def median(self, figure: Callable[[Any], float]) -> float:
        return statistics.median(map(figure, self.reports))

    def median_of(self, *path: str) -> float:
        return self.median(lambda report: float(functools.reduce(operator.getitem, path, report)))

    @property
    def problems(self) -> list[str]:
        """What makes most of the runs unsound. One bad run among several does not move a median."""
        found = [
            report["tool"]["bottleneck"] or report["failures"][0] for report in self.reports if not report["passed"]
        ]
        return found if 2 * len(found) >= len(self.reports) else []


def speech_file(lab: Lab) -> Path:
    path = lab.scratch / "speech.wav"
    if not path.exists():
        subprocess.run(["espeak-ng", "-v", "en", "-w", path, " ".join(SENTENCES.split())], check=True)
    return path


def load(
    lab: Lab, server: Server, *flags: object, uri_parameters: str = "", name: str = "", emergency: bool = False
) -> Any:
    """Each emergency call has a conference of its own, so only its set-up counts."""
    user = "sos" if emergency else name + "0{room}"  # The peers want a number, and 112 is no room.
    uri = f"sip:{user}@{HOST}:{server.port}{uri_parameters}{';n={room}' * emergency}"
    command = [lab.build / "tercet-load", uri, "--server-pid", server.pid, "--max-setup", 10000]
    command += [] if "--rate" in flags else ["--rate", server.calls_per_second]
    command += [] if "--duration" in flags else ["--duration", lab.seconds]
    command += ["--quiet", "--json", "-", *flags]
    done = subprocess.run(on_core(LOAD_CORE, *command), capture_output=True, text=True, timeout=1200)
    if not done.stdout:
        raise BenchError(done.stderr.strip())
    report = json.loads(done.stdout)
    if report["server"] is None:
        raise BenchError("; ".join(report["failures"]))
    return report


def sound_run(lab: Lab, start: Start, *flags: object, uri_parameters: str = "") -> Any:
    """A run on a new server. One in which the machine stalled the load tool is made again, up to three times."""
    for _ in range(4):
        with start(lab) as server:
            report = load(lab, server, *flags, uri_parameters=uri_parameters)
        if not report["tool"]["bottleneck"]:
            break
    return report


def take_turns(
    lab: Lab, servers: dict[str, Start], *flags: object, top_hertz: int = 0, uri_parameters: str = ""
) -> dict[str, Runs]:
    """With `top_hertz`, the talkers say real sentences and the quality up to that frequency is measured."""
    results = {name: Runs([], []) for name in servers}
    audio = lab.scratch / "audio"
    for repeat in range(lab.repeats):
        for name, start in servers.items():
            shutil.rmtree(audio, ignore_errors=True)
            speech = ["--speech", speech_file(lab), "--save-audio", audio] if top_hertz else []
            report = sound_run(lab, start, *flags, *speech, "--seed", repeat + 1, uri_parameters=uri_parameters)
            results[name].reports.append(report)
            if top_hertz and report["passed"]:
                results[name].qualities.append(quality.measure(audio, top_hertz))
            cpu = f"server {report['server']['cpu_percent']:.1f} %, load {report['tool']['cpu_percent']:.1f} %"
            print(f"  {name}, {report['calls']['connected']} legs: {cpu}", file=sys.stderr)
    return results
