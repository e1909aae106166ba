"""RTP, RTCP and real-time text, written from the RFCs. It shares no code with the bridge."""
import collections
import random
import re
import select
import socket
import struct
import threading
import time

import numpy as np

from .programs import wait_for

Packet = collections.namedtuple("Packet", "time type marker sequence timestamp ssrc csrcs payload")


def _mu_law_value(code):
    code ^= 0xFF
    magnitude = (((code & 15) << 3) + 132 << (code >> 4 & 7)) - 132
    return -magnitude if code & 0x80 else magnitude


MU_LAW = np.array([_mu_law_value(code) for code in range(256)], dtype=float)


def tone_level(samples, hertz, rate):
    """The median amplitude of one frequency over windows of 20 ms, so that a hiccup does not count."""
    size = rate // 50
    windows = np.asarray(samples[: len(samples) // size * size], dtype=float).reshape(-1, size)
    assert len(windows) >= 10
    return float(np.median(2 * np.abs(windows @ np.exp(2j * np.pi * hertz * np.arange(size) / rate)) / size))


def red_blocks(payload):
    """(age, bytes) for each block, oldest first."""
    headers = []
    while payload[0] & 0x80:
        word, payload = struct.unpack("!I", payload[:4])[0], payload[4:]
        headers.append((word >> 10 & 0x3FFF, word & 0x3FF))
    blocks, payload = [], payload[1:]
    for age, size in headers:
        blocks.append((age, payload[:size]))
        payload = payload[size:]
    return blocks + [(0, payload)]


class Stream:
    """A pair of ports that records all it receives."""

    def __init__(self, host="127.0.0.1"):
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        while True:
            self.sockets = [socket.socket(family, socket.SOCK_DGRAM) for _ in range(2)]
            self.sockets[0].bind((host, 0))
            self.host, self.port = host, self.sockets[0].getsockname()[1]
            try:
                self.sockets[1].bind((host, self.port + 1))
                break
            except (OSError, OverflowError):
                self._close_sockets()
        self.sockets[0].setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
        self.outlet = self.sockets[0]
        self.remote, self.ssrc, self.sequence = None, random.getrandbits(32), 100
        self.extension = b""
        self.packets, self.rtcp, self.datagrams = [], [], []
        self._open = True
        self._threads = [threading.Thread(target=self._listen)]
        self._threads[0].start()

    def _close_sockets(self):
        for each in self.sockets:
            each.close()

    def close(self):
        self._open = False
        for thread in self._threads:
            thread.join()
        self._close_sockets()

    def _listen(self):
        while self._open:
            for each in select.select(self.sockets, [], [], 0.05)[0]:
                data, source = each.recvfrom(65536)
                self.datagrams.append((source[1], each.getsockname()[1], data))
                if 192 <= data[1] <= 223:
                    self.rtcp.append(data)
                    continue
                first, second, *fields = struct.unpack("!BBHII", data[:12])
                end = 12 + 4 * (first & 15)
                csrcs = struct.unpack(f"!{first & 15}I", data[12:end])
                self.packets.append(Packet(time.monotonic(), second & 127, second >> 7, *fields, csrcs, data[end:]))

    def send(self, payload_type, timestamp, payload, marker=False, lost=False):
        self.sequence = (self.sequence + 1) & 0xFFFF
        first = 0x90 if self.extension else 0x80
        header = struct.pack("!BBHII", first, payload_type | marker << 7, self.sequence, timestamp, self.ssrc)
        if not lost:
            self.outlet.sendto(header + self.extension + payload, self.remote)

    def send_rtcp(self, kind, count, body):
        report = struct.pack("!BBHI", 0x80, 201, 1, self.ssrc)
        packet = struct.pack("!BBHI", 0x80 | count, kind, len(body) // 4 + 1, self.ssrc) + body
        self.sockets[1].sendto(report + packet, (self.remote[0], self.remote[1] + 1))

    def rtcp_packets(self, kind):
        """(count, body) for each RTCP packet of that type."""
        found = []
        for data in list(self.rtcp):
            while data:
                size = 4 + 4 * struct.unpack("!H", data[2:4])[0]
                found += [(data[0] & 31, data[4:size])] * (data[1] == kind)
                data = data[size:]
        return found


class Audio(Stream):
    """PCMU."""

    def sing(self, hertz):
        wave = 6000 * np.sin(2 * np.pi * hertz * np.arange(8000) / 8000)
        self.play(lambda frame: wave[frame % 50 * 160 :][:160])

    def play(self, samples_of):
        """Sends what the function gives for each frame's number."""

        def play():
            start, frame = time.monotonic(), 0
            while self._open and frame < 6000:
                codes = np.abs(samples_of(frame)[:, None] - MU_LAW).argmin(axis=1).astype(np.uint8)
                self.send(0, 160 * frame, codes.tobytes())
                frame += 1
                time.sleep(max(0, start + frame / 50 - time.monotonic()))

        self._threads.append(threading.Thread(target=play))
        self._threads[-1].start()

    def level(self, hertz):
        """Over the last half second."""
        wait_for(lambda: len(self.packets) >= 25, what="audio")
        codes = b"".join(packet.payload for packet in self.packets[-25:] if packet.type == 0)
        return tone_level(MU_LAW[np.frombuffer(codes, np.uint8)], hertz, 8000)

    def hears(self, *tones):
        wait_for(lambda: all(self.level(hertz) > 1500 for hertz in tones), what=lambda: [*map(self.level, tones)])


class Text(Stream):
    """T.140 as payload type 98, inside red as 100."""

    def __init__(self, host="127.0.0.1"):
        super().__init__(host)
        self._history, self._clock = [b"", b""], 0

    def write(self, text, lost=False):
        blocks = self._history[-2:] + [text.encode()]
        self._history.append(blocks[2])
        self._clock += 300
        headers = [struct.pack("!I", 0xE2 << 24 | age << 10 | len(block)) for age, block in zip((600, 300), blocks)]
        self.send(100, self._clock, b"".join(headers) + b"\x62" + b"".join(blocks), lost=lost)

    def names(self):
        names = {}
        for count, body in self.rtcp_packets(202):
            for _ in range(count):
                source, at = struct.unpack("!I", body[:4])[0], 4
                while body[at]:
                    if body[at] == 2:
                        names[source] = body[at + 2 : at + 2 + body[at + 1]].decode()
                    at += 2 + body[at + 1]
                body = body[at // 4 * 4 + 4 :]
        return names

    def read(self):
        """Each name's text so far. The stream's own is under ""."""
        names, texts = self.names(), collections.defaultdict(str)
        for packet in list(self.packets):
            primary = red_blocks(packet.payload)[-1][1] if packet.type == 100 else packet.payload
            if text := primary.decode().replace("\ufeff", ""):
                texts[names.get(packet.csrcs[0]) if packet.csrcs else ""] += text
        return dict(texts)

    def sees(self, name, words):
        wait_for(lambda: words in self.read().get(name, ""), what=self.read)

    def reads(self, expected):
        wait_for(lambda: self.read() == expected, what=self.read)


def media_address(description, kind):
    """Where a session description wants a medium sent; None if it refuses or lacks it."""
    section = re.search(rf"m={kind} ([1-9]\d*) .*?(?=m=|\Z)", description, re.S)
    if not section:
        return None
    return (re.search(r"c=IN IP. (\S+)", section[0]) or re.search(r"c=IN IP. (\S+)", description))[1], int(section[1])
