"""rtpengine in user space, between the two parties of each room."""
import contextlib
import itertools
import json
import re
import socket
from collections.abc import Iterator
from typing import Any

from .programs import HOST, BenchError, Lab, running, wait_until
from .servers import Server
from .sip_front import Call, sip_front

CONTROL_PORT = 2223
# With one suite on both sides rtpengine passes the keys through and leaves the packets as they are. A bridge
# cannot, so these make it decrypt and encrypt too.
CALLER_SUITE = "AEAD_AES_256_GCM"
CALLEE_SUITE = "AEAD_AES_128_GCM"


def _only_suite(sdp: str, suite: str, tag: str = "1") -> str:
    sdp = re.sub(rf"a=crypto:\d+ (?!{suite} ).*\n", "", sdp)
    return re.sub(r"a=crypto:\d+", f"a=crypto:{tag}", sdp)


class _Control:
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._cookies = itertools.count()
        self._waiting: dict[int, Call] = {}

    def ask(self, request: dict[str, object]) -> Any:
        self._connection.send(f"{next(self._cookies)} {json.dumps(request)}".encode())
        reply = json.loads(self._connection.recv(65535).partition(b" ")[2])
        if reply["result"] == "error":
            raise BenchError(f"rtpengine refused: {reply['error-reason']}")
        return reply

    def is_up(self) -> bool:
        try:
            return bool(self.ask({"command": "ping"}))
        except ConnectionRefusedError:
            return False

    def join(self, call: Call) -> None:
        """The first party's offer waits for the second's, which serves as its answer."""
        first = self._waiting.setdefault(call.room, call)
        if first is call:
            return
        common = {"call-id": str(call.room), "from-tag": "first", "ICE": "remove", "DTLS": "off"}
        offer = self.ask({**common, "command": "offer", "sdp": _only_suite(first.offer, CALLER_SUITE)})["sdp"]
        tag = "".join(re.findall(rf"a=crypto:(\d+) {CALLEE_SUITE} ", offer))
        answer = _only_suite(call.offer, CALLEE_SUITE, tag)
        first.answer(self.ask({**common, "command": "answer", "to-tag": "second", "sdp": answer})["sdp"])
        call.answer(_only_suite(offer, CALLEE_SUITE, call.find(rf"^a=crypto:(\d+) {CALLEE_SUITE} ")))


@contextlib.contextmanager
def rtpengine(lab: Lab) -> Iterator[Server]:
    command = ["rtpengine", "--config-file=none", "--foreground", "--log-stderr", "--log-level=3", "--table=-1"]
    command += [f"--interface={HOST}", f"--listen-ng={HOST}:{CONTROL_PORT}", "--port-min=10000", "--port-max=29999"]
    with running(lab, [*command, "--num-threads=1"]) as process:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as connection:
            connection.connect((HOST, CONTROL_PORT))
            connection.settimeout(20)
            control = _Control(connection)
            wait_until(lab, control.is_up)
            with sip_front(control.join) as port:
                yield Server(process.pid, port, 200)
