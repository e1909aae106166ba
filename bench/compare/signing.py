"""What a viewer sees of a signer over slow and uneven links."""
import statistics
from collections.abc import Iterator
from dataclasses import dataclass

from . import footage
from .programs import HOST, BenchError, Lab
from .rows import Row
from .servers import tercet
from .videophones import Camera, Link, Loop, Viewer

SETTLING, CHANGE_AT, RECOVERY = 10, 15, 5
AT_ONCE = 4


@dataclass(frozen=True)
class Case:
    name: str
    pictures: int
    freeze: float | None
    down: Link = Link()
    up: Link = Link()
    composed: bool = True
    nack: bool = True
    report_seconds: float = 1
    since: float = SETTLING


def _slow(kilobits: int) -> Link:
    return Link(0.02, kilobits=lambda _: kilobits)


HALVING = Link(0.02, kilobits=lambda second: 800 if second < CHANGE_AT else 400)
JITTERY, LOSSY = Link(0.02, jitter=0.1), Link(0.05, loss=0.02)
CLEAN = Case("A signer in a composite, on a clean link", 29, None)
CASES = [
    *(Case(f"– to a viewer behind {rate:,} kbit/s", 20, 0.5, _slow(rate)) for rate in (300, 490, 700, 1000)),
    Case("– behind 490, with no NACK and a report every 5 s", 20, 0.5, _slow(490), nack=False, report_seconds=5),
    Case("– 5 s after 800 has fallen to 400", 20, None, HALVING, since=CHANGE_AT + RECOVERY),
    Case("– 100 ms of jitter from the camera", 27, 0.3, up=JITTERY),
    Case("– 100 ms of jitter to the viewer", 27, 0.3, JITTERY),
    Case("– 2 % loss from the camera, 100 ms round trip", 27, 0.3, up=LOSSY),
    Case("– 2 % loss to the viewer, 100 ms round trip", 27, 0.3, LOSSY),
    Case("A lone signer at 800 kbit/s, to a viewer behind 490", 20, 0.5, _slow(490), composed=False),
    Case("– with 2 % loss to the viewer instead", 27, 0.3, LOSSY, composed=False),
]


def _new_pictures(viewer: Viewer) -> list[tuple[float, int]]:
    if not viewer.frames:
        raise BenchError("the viewer got no whole frame")
    shown: list[tuple[float, int]] = []
    for (when, _), number in zip(viewer.frames, footage.read_numbers([frame for _, frame in viewer.frames])):
        if number is not None and (not shown or number != shown[-1][1]):
            shown.append((when, number))
    return shown


def _rows(case: Case, camera: Camera, viewer: Viewer, end: float) -> Iterator[Row]:
    shown = _new_pictures(viewer)
    counted = [(when, number) for when, number in shown if when > case.since]
    times = [max((when for when, _ in shown if when <= case.since), default=0), *(when for when, _ in counted), end]
    freeze = max(after - before for before, after in zip(times, times[1:]))
    delays = [when - max(at for at, sent in camera.sent if sent == number and at < when) for when, number in counted]
    kilobits = sum(len(frame) for when, frame in viewer.frames if when > case.since) / 125 / (end - case.since)
    measured = f"{kilobits:.0f} kbit/s, median delay {1000 * statistics.median(delays or [end]):.0f} ms"
    yield Row(case.name, measured, len(counted) / (end - case.since), case.pictures, " pictures/s", at_least=True)
    yield Row("– – its longest freeze", "", freeze, case.freeze, " s")


def signing(lab: Lab) -> Iterator[Row]:
    signer, other = footage.film(800, numbered=True), footage.film(500, numbered=False)
    end = SETTLING + 8 * lab.seconds
    for cases in [[CLEAN], *(CASES[at : at + AT_ONCE] for at in range(0, len(CASES), AT_ONCE))]:
        with tercet(lab) as server:
            loop = Loop()
            calls = []
            for room, case in enumerate(cases):
                uri = f"sip:room{room}@{HOST}:{server.port}"
                viewer = Viewer(loop, f"{uri};role=caller", case.down, case.nack, case.report_seconds)
                calls.append((case, Camera(loop, f"{uri};role=interpreter", signer, case.up), viewer))
                if case.composed:
                    Camera(loop, uri, other)
            loop.run(end)
        for call in calls:
            yield from _rows(*call, end)
