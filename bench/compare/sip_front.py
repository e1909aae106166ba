"""Lets tercet-load call a media server that has no SIP, so that every server gets the same load and checks.

It runs on the load's core, and its cost is not counted.
"""
import contextlib
import re
import socket
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .programs import HOST


@dataclass
class Call:
    room: int
    offer: str
    answer: Callable[[str], None]

    def find(self, pattern: str) -> str:
        match = re.search(pattern, self.offer, re.MULTILINE)
        return match[1] if match else ""

    @property
    def port(self) -> int:
        return int(self.find(r"^m=\w+ (\d+)"))

    @property
    def payload_type(self) -> int:
        return int(self.find(r"^m=\w+ \d+ \S+ (\d+)"))

    @property
    def rtpmap(self) -> str:
        return self.find(rf"^a=rtpmap:{self.payload_type} (\S+)")

    def accept_audio(self, port: int) -> None:
        number = self.payload_type
        lines = ["v=0", f"o=- 1 1 IN IP4 {HOST}", "s=-", f"c=IN IP4 {HOST}", "t=0 0"]
        self.answer("\r\n".join([*lines, f"m=audio {port} RTP/AVP {number}", f"a=rtpmap:{number} {self.rtpmap}", ""]))


class _Front:
    def __init__(self, sip: socket.socket, on_call: Callable[[Call], None]) -> None:
        self._sip = sip
        self._on_call = on_call
        self._seen: set[str] = set()

    def serve(self) -> None:
        while True:
            datagram, sender = self._sip.recvfrom(65535)
            if not datagram:
                return
            self._take(datagram.decode(), sender)

    def _take(self, message: str, sender: tuple[str, int]) -> None:
        head, _, body = message.partition("\r\n\r\n")
        first, *headers = head.split("\r\n")
        method, uri, _ = first.split(" ", 2)
        kept = [
            line + (";tag=front" if line.startswith("To:") and ";tag=" not in line else "")
            for line in headers
            if re.match(r"(Via|From|To|Call-ID|CSeq):", line)
        ]

        def respond(sdp: str = "", status: str = "200 OK") -> None:
            lines = [f"SIP/2.0 {status}", *kept, f"Contact: <{uri}>", f"Content-Length: {len(sdp)}"]
            lines += ["Content-Type: application/sdp"] if sdp else []
            self._sip.sendto("\r\n".join([*lines, "", sdp]).encode(), sender)

        if method == "INVITE" and head not in self._seen:
            self._seen.add(head)
            respond(status="100 Trying")
            self._on_call(Call(int(uri.removeprefix("sip:").partition("@")[0]), body, respond))
        elif method not in ("INVITE", "ACK"):
            respond()


@contextlib.contextmanager
def sip_front(on_call: Callable[[Call], None]) -> Iterator[int]:
    """Gives the port to call. The user part of the URI is the room's number."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sip:
        sip.bind((HOST, 0))
        thread = threading.Thread(target=_Front(sip, on_call).serve, daemon=True)
        thread.start()
        try:
            yield sip.getsockname()[1]
        finally:
            sip.sendto(b"", sip.getsockname())
            thread.join(5)
