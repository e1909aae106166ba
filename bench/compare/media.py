"""The cost, quality and delay of media."""
import functools
import json
import statistics
import subprocess
from collections.abc import Callable, Iterator
from typing import Any

from .janus import janus
from .programs import BenchError, Lab
from .rows import Row
from .rtpengine import rtpengine
from .runs import Runs, load, sound_run, take_turns
from .servers import Start, bare_loop, tercet

G711 = ("--media", "audio", "--codec", "pcmu", "--talkers", "all")
OPUS = ("--media", "audio", "--codec", "opus")
PATIENT = ("--max-audio-delay", 900)  # Janus holds six packets back.


def per_leg(report: Any) -> float:
    return float(report["server"]["cpu_us_per_leg"])


def per_packet(report: Any) -> float:
    packets = report["media"]["video"]["packets_received"] / report["seconds"]
    return float(report["server"]["cpu_percent"] * 1e4 / max(packets, 1))


def ratio_row(work: str, runs: dict[str, Runs], target: float | None, cost: Callable[[Any], float] = per_leg) -> Row:
    """Of the first server to the last, run by run."""
    (_, ours), *_, (peer, theirs) = runs.items()
    ratio = statistics.median(cost(a) / cost(b) for a, b in zip(ours.reports, theirs.reports))
    digits = 0 if cost is per_leg else 1
    measured = f"{ours.median(cost):,.{digits}f} µs against {theirs.median(cost):,.{digits}f} for {peer}"
    return Row(work, measured, ratio, target, "×", problems=ours.problems + theirs.problems)


def _quality(runs: dict[str, Runs]) -> Row:
    def middle(name: str, measure: str) -> float:
        return float(statistics.median(getattr(each, measure) for each in runs[name].qualities))

    if not all(each.qualities for each in runs.values()):
        return Row("– its quality", "", 0, problems=["no run of one of the servers passed"])
    parts = [
        f"{name}: STOI {middle(name, 'stoi'):.3f}, distortion {middle(name, 'distortion_db'):.1f} dB,"
        f" worst onset {-middle(name, 'onset_db'):+.1f} dB"
        for name in runs
    ]
    return Row("– its quality", "; ".join(parts), float("nan"))


def _against_janus(lab: Lab, work: str, target: float | None, top_hertz: int, *flags: object) -> Iterator[Row]:
    servers: dict[str, Start] = {"Tercet": tercet, "Janus": janus}
    runs = take_turns(lab, servers, *flags, *PATIENT, "--duration", 2 * lab.seconds, top_hertz=top_hertz)
    yield ratio_row(work, runs, target)
    yield _quality(runs)


def g711(lab: Lab) -> Iterator[Row]:
    yield from _against_janus(lab, "G.711, 50 rooms of three, all talking", 1 / 8, 3400, *G711, "--rooms", 50)


def _echo_is_expected(runs: Runs) -> Runs:
    """The bare loop mixes nothing, so only its packets count."""
    for report in runs.reports:
        audio = report["media"]["audio"]
        report["passed"] = not report["tool"]["bottleneck"] and audio["packets_received"] > 0.99 * audio["packets_sent"]
    return runs


def bare(lab: Lab) -> Iterator[Row]:
    servers: dict[str, Start] = {"Tercet": tercet, "plain": functools.partial(tercet, io="plain"), "bare": bare_loop}
    runs = take_turns(lab, servers, *G711, "--rooms", 200)
    loop = {"the bare loop": _echo_is_expected(runs["bare"])}
    yield ratio_row("G.711, 200 rooms of three, all talking", {"Tercet": runs["Tercet"], **loop}, 1.1)
    yield ratio_row("– without io_uring", {"Tercet": runs["plain"], **loop}, None)
    tool = runs["Tercet"].median_of("tool", "cpu_us_per_leg")
    yield Row(
        "– the load tool's own cost", f"{tool:.0f} µs, against Tercet's", tool / runs["Tercet"].median(per_leg), 1, "×"
    )


def opus(lab: Lab) -> Iterator[Row]:
    """The target's case, and two in which less can be saved."""
    servers: dict[str, Start] = {
        "Tercet": tercet,
        "encoding": functools.partial(tercet, config="audio.opus_relay = false"),
        "Janus": janus,
    }
    runs = take_turns(lab, servers, *OPUS, *PATIENT, "--rooms", 10, "--duration", 2 * lab.seconds, top_hertz=11000)
    peer = {"Janus": runs["Janus"]}
    yield ratio_row("Opus, 10 rooms of three, one talker", {"Tercet": runs["Tercet"], **peer}, 1 / 4)
    yield _quality({"Tercet": runs["Tercet"], **peer})
    yield ratio_row("– with `audio.opus_relay = false`", {"Tercet": runs["encoding"], **peer}, None)
    yield _quality({"Tercet": runs["encoding"]})
    yield from _against_janus(lab, "– with all three talking", None, 11000, *OPUS, "--rooms", 10, "--talkers", "all")


def large_room(lab: Lab) -> Iterator[Row]:
    """Janus encodes for each listener, and a core cannot do that for 100. So it gets the room that it can carry."""
    flags = (*OPUS, *PATIENT, "--rooms", 1, "--talkers", 3, "--duration", 2 * lab.seconds)
    runs = take_turns(lab, {"Tercet": tercet}, *flags, "--parties", 100, top_hertz=11000)
    runs |= take_turns(lab, {"Janus (room of 30)": janus}, *flags, "--parties", 30, top_hertz=11000)
    yield ratio_row("Opus, one room of 100, three talkers", runs, 1 / 10)
    yield _quality(runs)


def forwarding(lab: Lab) -> Iterator[Row]:
    servers: dict[str, Start] = {"Tercet": tercet, "rtpengine": rtpengine}
    video = ("--media", "video", "--rooms", 100, "--parties", 2, "--video-bitrate", 1000)
    yield ratio_row("H.264 forwarding, 200 legs", take_turns(lab, servers, *video), 1 / 2, per_packet)
    yield ratio_row("– with SRTP (AES-GCM)", take_turns(lab, servers, *video, "--srtp", "sdes"), 1 / 2, per_packet)


def delay(lab: Lab) -> Iterator[Row]:
    calls = ("--media", "audio,video,text", "--codec", "opus")
    forward = ";video=forward"
    with tercet(lab) as server:
        limits = ("--max-audio-delay", 100, "--max-video-delay", 50, "--max-text-delay", 50)
        search = load(lab, server, *calls, *limits, "--rooms", 50, "--find-capacity", uri_parameters=forward)[
            "capacity"
        ]
    if not search["rooms"]:
        raise BenchError(search["unknown_because"] or "not even one room met the limits")
    yield Row(
        "Capacity: rooms of three with Opus, text and forwarded video",
        f"{search['legs']} legs",
        search["rooms"],
        unit=" rooms",
    )
    rooms = round(0.7 * search["rooms"])
    runs = take_turns(
        lab, {"Tercet": tercet}, *calls, "--rooms", rooms, "--duration", 2 * lab.seconds, uri_parameters=forward
    )["Tercet"]
    for medium, target in (("audio", 45), ("text", 5), ("video", 5)):
        p50, p99, most = (runs.median_of("media", medium, "delay_ms", key) for key in ("p50", "p99", "max"))
        work = f"Added delay at 70 % of that, p99: {medium}"
        yield Row(work, f"median {p50:.1f} ms, most {most:.1f} ms", p99, target, " ms", problems=runs.problems)


def growth(lab: Lab) -> Iterator[Row]:
    few, many = Runs([], []), Runs([], [])
    for _ in range(lab.repeats):
        for runs, rooms in ((few, 50), (many, 500)):
            runs.reports.append(sound_run(lab, tercet, *G711, "--rooms", rooms))
    row = ratio_row("G.711 cost per leg at 1,500 legs", {"many": many, "150 legs": few}, None)
    yield Row(f"{row.work}: change", row.measured, 100 * abs(row.figure - 1), 15, " %", problems=row.problems)


def shards(lab: Lab) -> Iterator[Row]:
    command = [str(lab.build / "tercet-bench"), "--benchmark_filter=shard_scaling", "--benchmark_format=json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True, timeout=300).stdout)["benchmarks"][0]
    measured = f"{result['two']:,.0f} legs' work against {result['one']:,.0f}"
    yield Row("Two shards against one, on simulated sockets", measured, result["ratio"], 1.9, "×", at_least=True)
