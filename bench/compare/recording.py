"""What recording costs, and how an export grows with the call."""
import contextlib
import json
import os
import shutil
import sqlite3
import struct
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

from .media import G711, ratio_row
from .programs import SERVER_CORE, BenchError, Lab, on_core, wait_until
from .rows import Row
from .runs import load, take_turns
from .servers import Server, tercet

PACKET_BLOCK = 6
CALL_SECONDS = 10
SHORT, LONG = 3, 24


@contextlib.contextmanager
def recording_bridge(lab: Lab) -> Iterator[Server]:
    shutil.rmtree(lab.scratch / "state", ignore_errors=True)
    with tercet(lab, config='[state]\ndirectory = "state"\n[recording]\ncalls = "all"') as server:
        yield server
        if query(lab, "SELECT * FROM gaps") or not query(lab, "SELECT * FROM recordings"):
            raise BenchError("the recordings are not whole")


def query(lab: Lab, sql: str, *values: object) -> list[tuple[str, ...]]:
    with contextlib.closing(sqlite3.connect(lab.scratch / "state/calls.sqlite")) as log, log:
        return log.execute(sql, values).fetchall()


def recording(lab: Lab) -> Iterator[Row]:
    flags = (*G711, "--rooms", 200, "--duration", 2 * lab.seconds)
    runs = take_turns(lab, {"recording": recording_bridge, "no state folder": tercet}, *flags)
    yield ratio_row("Recording 200 G.711 rooms of three", runs, 1.25)


def repeat(capture: bytes, times: int, path: Path) -> None:
    """Writes the call so many times in a row."""
    blocks, at = [], 0
    while at < len(capture):
        kind, size = struct.unpack_from("<II", capture, at)
        blocks.append((kind, capture[at : at + size]))
        at += size
    stamps = [
        high << 32 | low
        for kind, block in blocks
        if kind == PACKET_BLOCK
        for high, low in [struct.unpack_from("<II", block, 12)]
    ]
    with open(path, "wb") as file:
        file.writelines(block for kind, block in blocks if kind != PACKET_BLOCK)
        for turn in range(times):
            for stamp, block in zip(stamps, (block for kind, block in blocks if kind == PACKET_BLOCK)):
                moved = stamp + turn * (max(stamps) - min(stamps))
                block = block[:12] + struct.pack("<II", *divmod(moved, 1 << 32)) + block[20:]
                is_media = block[8] == 0 and block[57] not in range(192, 224)
                # Each turn is a stream of its own, under another SSRC.
                file.write(block[:64] + bytes([block[64] ^ turn]) + block[65:] if is_media else block)


def cost_of_export(lab: Lab, call: str) -> tuple[float, float, float]:
    """The call's seconds, and the export's CPU seconds and peak megabytes."""
    out = lab.scratch / "export"
    command = on_core(SERVER_CORE, lab.build / "tercet", "calls", "export", call, "--state", "state", "--out", out)
    with subprocess.Popen(command, cwd=lab.scratch, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        # The kernel's own peak for a child starts at this program's size.
        peak = 0.0
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = next((int(line.split()[1]) / 1024 for line in status.splitlines() if "VmHWM" in line), peak)
            time.sleep(0.05)
    if ended[1] != 0:
        raise BenchError("the export failed")
    probe = ["ffprobe", "-v", "error", "-show_format", "-of", "json", str(out / "mixed.wav")]
    seconds = float(json.loads(subprocess.run(probe, capture_output=True, check=True).stdout)["format"]["duration"])
    return seconds, ended[2].ru_utime + ended[2].ru_stime, peak


def export(lab: Lab) -> Iterator[Row]:
    with recording_bridge(lab) as server:
        flags = ("--media", "audio,video,text", "--codec", "pcmu", "--rooms", 1, "--duration", CALL_SECONDS)
        load(lab, server, *flags, uri_parameters=";video=forward")
        wait_until(lab, lambda: query(lab, "SELECT * FROM calls WHERE state = 'ended'"))
    ((call, file),) = query(lab, "SELECT call, file FROM recordings")
    query(lab, "UPDATE calls SET ended = '2200-01-01T00:00:00.000Z'")
    capture = (lab.scratch / "state" / file).read_bytes()
    costs = []
    for times in (SHORT, LONG):
        repeat(capture, times, lab.scratch / "state" / file)
        costs.append(cost_of_export(lab, call))
    (short, short_cpu, short_peak), (long, long_cpu, long_peak) = costs
    measured = f"{long_cpu:.1f} s of CPU for {long:.0f} s, against {short_cpu:.1f} for {short:.0f}"
    yield Row(
        "Export with three cameras: time per second of call", measured, long_cpu / long / (short_cpu / short), 1.1, "×"
    )
    yield Row(
        "– its peak memory", f"{long_peak:.0f} MB against {short_peak:.0f}", long_peak / short_peak, long / short, "×"
    )
