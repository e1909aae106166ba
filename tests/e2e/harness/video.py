"""A videophone made of ffmpeg's encoder and decoder, with SIP and a lossy network in between."""
import random
import re
import socket
import struct
import subprocess
import threading
import time

import numpy as np

from .media import Stream
from .outside import colour_at, colour_source, frames
from .party import describe
from .programs import ffmpeg, free_port, is_bound, wait_for
from .sip import Dialog, Transport

H264 = "RTP/AVP 96\na=rtpmap:96 H264/90000\na=fmtp:96 profile-level-id=42e01f;packetization-mode=1"
H263 = "RTP/AVP 96\na=rtpmap:96 H263-1998/90000\na=fmtp:96 CIF=1;QCIF=1"
RTP_OPTIONS = "pkt_size=1200&localaddr=127.0.0.1"
FEEDBACK = "\na=rtcp-fb:96 nack\na=rtcp-fb:96 nack pli"
X264 = "-c:v libx264 -preset ultrafast -tune zerolatency -g 15 -pix_fmt yuv420p".split()


def record(folder, colour, *encoder, size="320x240", seconds=2):
    """ffmpeg's RTP payloads for a clip, frame by frame, and the parameter sets that it put in its SDP."""
    stream, sdp = Stream(), folder / f"{colour}.sdp"
    source = ["-readrate", 4, "-f", "lavfi", "-i", colour_source(colour, seconds, size)]
    ffmpeg(*source, *(encoder or X264), "-sdp_file", sdp, "-f", "rtp", f"rtp://127.0.0.1:{stream.port}?{RTP_OPTIONS}")
    wait_for(lambda: sum(packet.marker for packet in stream.packets) >= 30 * seconds)
    stream.close()
    clip = {}
    for packet in stream.packets:
        clip.setdefault(packet.timestamp, []).append(packet.payload)
    sets = re.search(r"sprop-parameter-sets=([\w+/=,]+)", sdp.read_text())
    return list(clip.values()), sets and sets[1]


class Videophone:
    """Plays a recorded clip in a loop on its first m-line, and answers and sends NACKs."""

    def __init__(self, bridge, name, section=H264 + FEEDBACK, options="", lines=1, loss=0):
        self.sip = Transport(bridge.address)
        self.dialog = Dialog(self.sip, bridge.uri() + options, name)
        self.section, self.streams = section, [Stream() for _ in range(lines)]
        self.answer = self.dialog.request("INVITE", describe([("video", each.port, section) for each in self.streams]))
        assert self.answer.status == 200, self.answer
        for stream, port in zip(self.streams, re.findall(r"m=video (\d+)", self.answer.body)):
            stream.remote = ("127.0.0.1", int(port))
        self.video, self.clip, self.loss, self.resent = self.streams[0], [], loss, 0
        self._random, self._history, self._nacks_read, self._dropped = random.Random(name), {}, 0, {}
        self._running = True
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def _run(self):
        start, seen, played = time.monotonic(), 0, 0
        for tick in range(60 * 90):
            if not self._running:
                return
            if (clip := self.clip) and tick % 3 == 0:
                frame, played = clip[played % len(clip)], played + 1
                for index, payload in enumerate(frame):
                    packet = (96, 1000 * tick, payload, index == len(frame) - 1)
                    self.video.send(*packet, lost=self._random.random() < self.loss)
                    self._history[self.video.sequence] = packet
            self._answer_nacks()
            for packet in self.video.packets[seen:]:
                seen += 1
                if packet.sequence not in self._dropped and self._random.random() < self.loss:
                    self._dropped[packet.sequence] = packet
                    self.video.send_rtcp(205, 1, struct.pack("!IHH", packet.ssrc, packet.sequence, 0))
            time.sleep(max(0, start + (tick + 1) / 90 - time.monotonic()))

    def _answer_nacks(self):
        nacks = [body for count, body in self.video.rtcp_packets(205) if count == 1] if self.loss else []
        for body in nacks[self._nacks_read :]:
            for first, mask in struct.iter_unpack("!HH", body[8:]):
                for sequence in [first] + [first + 1 + bit for bit in range(16) if mask >> bit & 1]:
                    kind, timestamp, payload, marker = self._history[sequence]
                    header = struct.pack("!BBHII", 0x80, kind | marker << 7, sequence, timestamp, self.video.ssrc)
                    self.video.outlet.sendto(header + payload, self.video.remote)
                    self.resent += 1
        self._nacks_read = len(nacks)

    def received(self, line=0):
        """In order, without the packets that the network dropped and nobody sent again."""
        packets = list(self.streams[line].packets)
        kept = {p.sequence: p for p in packets if line > 0 or self._dropped.get(p.sequence) is not p}
        return sorted(kept.values(), key=lambda packet: (packet.sequence - packets[0].sequence) & 0xFFFF)

    def watch(self, spawn, folder, line=0):
        """Every picture that ffmpeg gets out of the packets so far, with its own depacketizer."""
        port, name = free_port(), f"{self.dialog.name}-{line}"
        (folder / f"{name}.sdp").write_text(describe([("video", port, self.section.split(";sprop")[0])]))
        packets = self.received(line)
        count = sum(packet.marker for packet in packets) - 3
        reader = "-protocol_whitelist file,udp,rtp -localaddr 127.0.0.1 -buffer_size 2000000 -listen_timeout 1".split()
        writer = f"-frames:v {count} -vsync passthrough -s 128x96 -c:v rawvideo {name}.nut".split()
        player = spawn("ffmpeg", "-v", "error", "-nostdin", "-y", *reader, "-threads", 1, "-i", f"{name}.sdp", *writer)
        wait_for(lambda: is_bound(port))
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as out:
            for p in packets:
                header = struct.pack("!BBHII", 0x80, p.type | p.marker << 7, p.sequence, p.timestamp, p.ssrc)
                out.sendto(header + p.payload, ("127.0.0.1", port))
                time.sleep(0.002)
        player.finish()
        self.complaints = player.errors
        return frames(folder / f"{name}.nut")

    def wait_for_frames(self, count, line=0):
        packets, before = self.streams[line].packets, len(self.streams[line].packets)
        wait_for(lambda: sum(packet.marker for packet in packets[before:]) >= count, what="frames")

    def frame_step(self):
        """The usual distance between frames, in RTP ticks."""
        times = [packet.timestamp for packet in self.received() if packet.marker]
        return sorted((after - before) % 2**32 for before, after in zip(times, times[1:]))[len(times) // 2]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()
        for stream in self.streams:
            stream.close()
        self.sip.socket.close()


def last_picture(viewer):
    """As rows of RGB pixels, at its own size. It takes the stream from its last keyframe."""
    stream = b""
    packets = viewer.received()
    for packet in packets[: max(index for index, each in enumerate(packets) if each.marker) + 1]:
        kind, payload = packet.payload[0] & 31, packet.payload
        stream = b"" if kind == 7 else stream
        if kind != 28:
            stream += b"\0\0\1" + payload
        else:
            stream += (b"\0\0\1" + bytes([payload[0] & 0xE0 | payload[1] & 31])) * (payload[1] >> 7) + payload[2:]
    command = "ffmpeg -v error -f h264 -i - -c:v ppm -f image2pipe -".split()
    files = subprocess.run(command, input=stream, capture_output=True, check=True, timeout=60).stdout
    width, height = map(int, files.split(maxsplit=3)[1:3])
    return np.frombuffer(files[-3 * width * height :], np.uint8).reshape(height, width, 3).astype(int)


def left_and_right(picture):
    return colour_at(picture, 0.3, 0.5), colour_at(picture, 0.9, 0.5)
