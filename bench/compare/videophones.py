"""Cameras and viewers on links of their own. They are written from the RFCs, and share no code with the bridge."""
import heapq
import itertools
import random
import re
import select
import socket
import struct
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .footage import FRAME_RATE, Frame
from .programs import HOST, BenchError

TYPE, MAX_PAYLOAD, IP_HEADERS = 96, 1200, 28
START_CODE = b"\0\0\0\1"


@dataclass(frozen=True)
class Link:
    """One way. Each packet has its own jitter, so packets overtake each other."""

    delay: float = 0
    jitter: float = 0
    loss: float = 0
    kilobits: Callable[[float], float] | None = None  # By the seconds since the start.
    queue: float = 0.25


class Loop:
    def __init__(self) -> None:
        self._start = time.monotonic()
        self._timers: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()
        self.readers: dict[socket.socket, Callable[[bytes], None]] = {}

    def now(self) -> float:
        return time.monotonic() - self._start

    def at(self, when: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._timers, (when, next(self._order), action))

    def run(self, until: float) -> None:
        while self.now() < until:
            while self._timers and self._timers[0][0] <= self.now():
                heapq.heappop(self._timers)[2]()
            wait = max(min(self._timers[0][0] if self._timers else until, until) - self.now(), 0)
            for each in select.select(list(self.readers), [], [], wait)[0]:
                self.readers[each](each.recv(2048))
        for each in self.readers:
            each.close()


class Phone:
    """Joins with one video stream, whose RTP and RTCP share a port."""

    def __init__(self, loop: Loop, uri: str, direction: str, feedback: list[str], up: Link, down: Link) -> None:
        self.loop, self._chance, self._busy_until = loop, random.Random(uri), 0.0
        self._up, self.ssrc = up, self._chance.getrandbits(32)
        self._media, signalling = (socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(2))
        self._media.bind((HOST, 0))
        lines = ["v=0", f"o=- 1 1 IN IP4 {HOST}", "s=-", f"c=IN IP4 {HOST}", "t=0 0"]
        lines += [f"m=video {self._media.getsockname()[1]} RTP/AVPF {TYPE}", f"a=rtpmap:{TYPE} H264/90000"]
        lines += [f"a=fmtp:{TYPE} profile-level-id=42e01f;packetization-mode=1", "a=rtcp-mux", f"a={direction}"]
        answer = self._dial(signalling, uri, "\r\n".join(lines + [f"a=rtcp-fb:{TYPE} {each}" for each in feedback]))
        self._remote = (HOST, int(re.findall(r"m=video (\d+)", answer)[0]))
        loop.readers[signalling] = lambda _: None
        loop.readers[self._media] = lambda data: self._carry(down, data, lambda: self.receive(data))

    def _dial(self, signalling: socket.socket, uri: str, offer: str) -> str:
        signalling.connect((HOST, int(re.findall(r":(\d+)", uri)[0])))
        signalling.settimeout(5)
        own = f"{HOST}:{signalling.getsockname()[1]}"

        def request(method: str, to: str, body: str) -> None:
            head = [f"{method} {uri} SIP/2.0", f"Via: SIP/2.0/UDP {own};branch=z9hG4bK{method}{self.ssrc}", to]
            head += [f"From: <sip:party@{own}>;tag=1", f"Call-ID: {self.ssrc}", f"CSeq: 1 {method}"]
            head += [f"Contact: <sip:party@{own}>", "Content-Type: application/sdp", f"Content-Length: {len(body)}"]
            signalling.send("\r\n".join([*head, "", body]).encode())

        request("INVITE", f"To: <{uri}>", offer + "\r\n")
        while (answer := signalling.recv(4096).decode()).startswith("SIP/2.0 1"):
            pass
        if not answer.startswith("SIP/2.0 200"):
            raise BenchError(answer.splitlines()[0])
        request("ACK", re.findall(r"^To:.*(?=\r)", answer, re.M)[0], "")
        return answer

    def _carry(self, link: Link, data: bytes, deliver: Callable[[], object]) -> None:
        leaves = now = self.loop.now()
        if link.kilobits:
            if self._busy_until - now > link.queue:
                return
            length = 8 * (len(data) + IP_HEADERS) / link.kilobits(now) / 1000
            leaves = self._busy_until = max(self._busy_until, now) + length
        if self._chance.random() >= link.loss:
            self.loop.at(leaves + link.delay + self._chance.uniform(0, link.jitter), deliver)

    def send(self, data: bytes) -> None:
        self._carry(self._up, data, lambda: self._media.sendto(data, self._remote))

    def receive(self, data: bytes) -> None:
        raise NotImplementedError


def _payloads(unit: bytes) -> list[bytes]:
    if len(unit) <= MAX_PAYLOAD:
        return [unit]
    parts = [unit[at : at + MAX_PAYLOAD] for at in range(1, len(unit), MAX_PAYLOAD)]
    flags = [0x80 * (index == 0) | 0x40 * (index == len(parts) - 1) for index in range(len(parts))]
    return [bytes([unit[0] & 0xE0 | 28, unit[0] & 31 | flag]) + part for flag, part in zip(flags, parts)]


def _rtcp_parts(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    while len(data) >= 4 and 192 <= data[1] <= 223:
        size = 4 + 4 * int.from_bytes(data[2:4], "big")
        yield data[1], data[0] & 31, data[4:size]
        data = data[size:]


class Camera(Phone):
    """Plays a clip round and round. It answers NACK, and for a PLI skips to its next keyframe. It never slows down."""

    def __init__(self, loop: Loop, uri: str, clip: list[Frame], up: Link = Link()) -> None:
        super().__init__(loop, uri, "sendonly", ["nack", "nack pli"], up, Link(up.delay))
        self._clip, self._position, self._frames = clip, 0, 0
        self._packets: list[bytes] = []
        self.sent: list[tuple[float, int]] = []
        self._start = loop.now()
        self._play()

    def _play(self) -> None:
        number = self._position % len(self._clip)
        payloads = [payload for unit in self._clip[number] for payload in _payloads(unit)]
        self.sent.append((self.loop.now(), number))
        for index, payload in enumerate(payloads, 1):
            kind = TYPE | 0x80 * (index == len(payloads))
            header = struct.pack("!BBHII", 0x80, kind, len(self._packets), 3000 * self._frames, self.ssrc)
            self._packets.append(header + payload)
            self.send(self._packets[-1])
        self._position, self._frames = number + 1, self._frames + 1
        # A little slow, so that its frames meet the compositor's in every phase.
        self.loop.at(self._start + self._frames * 1.002 / FRAME_RATE, self._play)

    def receive(self, data: bytes) -> None:
        for kind, form, body in _rtcp_parts(data):
            while (kind, form) == (206, 1) and self._clip[self._position % len(self._clip)][0][0] & 31 != 7:
                self._position += 1
            for first, mask in struct.iter_unpack("!HH", body[8:] if (kind, form) == (205, 1) else b""):
                for step in (step for step in range(17) if (mask << 1 | 1) >> step & 1):
                    self.send(self._packets[first + step])


class Viewer(Phone):
    """Keeps the frames that are whole and follow only whole ones, each with the time when it could be shown."""

    def __init__(self, loop: Loop, uri: str, down: Link, nack: bool, report_seconds: float) -> None:
        super().__init__(loop, uri, "recvonly", ["nack"] * nack + ["nack pli"], Link(down.delay), down)
        self._nack, self._report_seconds = nack, report_seconds
        self._patience = down.jitter + (0.4 if nack else 0.02)
        self._waiting: dict[int, bytes] = {}
        self._missing: dict[int, tuple[float, float]] = {}  # Since when, and when to ask next.
        self._first = self._next = self._highest = self._received = self._source = 0
        self._transit = self._jitter = self._last_pli = 0.0
        self._frame, self._broken = b"", True
        self.frames: list[tuple[float, bytes]] = []
        self._tend()
        self._report()

    def _feedback(self, kind: int, items: bytes = b"") -> None:
        lost = max(self._highest - self._first + 1 - self._received, 0)
        block = struct.pack("!IIIIII", self._source, lost, self._highest, int(self._jitter * 90000), 0, 0)
        report = struct.pack("!BBHI", 0x81, 201, 7, self.ssrc) + block
        extra = struct.pack("!BBHII", 0x81, kind, 2 + len(items) // 4, self.ssrc, self._source) + items
        if self._received:  # A phone without NACK is taken to send its requests bare, as baresip does.
            self.send(report * (kind == 201 or self._nack) + extra * (kind != 201))

    def _report(self) -> None:
        self._feedback(201)
        self.loop.at(self.loop.now() + self._report_seconds * self._chance.uniform(0.5, 1.5), self._report)

    def _tend(self) -> None:
        now = self.loop.now()
        due = [sequence for sequence, (_, ask_at) in self._missing.items() if self._nack and now >= ask_at]
        for sequence in due:
            self._missing[sequence] = self._missing[sequence][0], now + 2 * self._up.delay + 0.05
        if due:
            self._feedback(205, b"".join(struct.pack("!HH", sequence, 0) for sequence in due[:100]))
        self._release()
        if self._broken and now > self._last_pli + 0.5:
            self._last_pli = now
            self._feedback(206)
        self.loop.at(now + 0.01, self._tend)

    def receive(self, data: bytes) -> None:
        if data[1] & 127 != TYPE:
            return
        sequence, timestamp, self._source = struct.unpack("!HII", data[2:12])
        now = self.loop.now()
        if not self._received:
            self._first = self._next = self._highest = sequence
            self._transit = now - timestamp / 90000
        self._received += 1
        change, self._transit = abs(now - timestamp / 90000 - self._transit), now - timestamp / 90000
        self._jitter += (change - self._jitter) / 16
        self._missing |= {each: (now, now) for each in range(self._highest + 1, sequence)}
        self._highest = max(self._highest, sequence)
        self._missing.pop(sequence, None)
        if sequence >= self._next:
            self._waiting[sequence] = data
        self._release()

    def _release(self) -> None:
        while self._waiting:
            if self._next in self._waiting:
                self._add(self._waiting.pop(self._next))
            elif self.loop.now() > self._missing[self._next][0] + self._patience:
                del self._missing[self._next]
                self._broken = True
            else:
                return
            self._next += 1

    def _add(self, packet: bytes) -> None:
        payload = packet[12:]
        if payload[0] & 31 == 7:
            self._frame, self._broken = b"", False
        if payload[0] & 31 != 28:
            self._frame += START_CODE + payload
        else:
            self._frame += (START_CODE + bytes([payload[0] & 0xE0 | payload[1] & 31])) * (payload[1] >> 7) + payload[2:]
        if packet[1] & 0x80:
            self.frames += [(self.loop.now(), self._frame)] * (not self._broken)
            self._frame = b""
