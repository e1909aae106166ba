"""Janus's AudioBridge with plain RTP legs, controlled over a Unix socket."""
import contextlib
import itertools
import json
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .programs import HOST, BenchError, Lab, log_of, running, wait_until
from .servers import Server
from .sip_front import Call, sip_front

OPUS_BITRATE = 32000  # What Tercet uses at 48 kHz.


class _Control:
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._transactions = itertools.count()
        self._rooms: set[int] = set()
        self._session = self._ask(janus="create")["data"]["id"]

    def _ask(self, **request: object) -> Any:
        transaction = str(next(self._transactions))
        self._connection.send(json.dumps({**request, "transaction": transaction}).encode())
        while True:
            reply = json.loads(self._connection.recv(1 << 18))
            if reply.get("transaction") == transaction and reply["janus"] != "ack":
                return reply

    def _tell(self, handle: int, **body: object) -> Any:
        reply = self._ask(janus="message", session_id=self._session, handle_id=handle, body=body)
        data = reply.get("plugindata", {}).get("data", reply)
        if "error" in data:
            raise BenchError(f"Janus refused: {data['error']}")
        return data

    def join(self, call: Call) -> None:
        codec, rate = call.rtpmap.lower().split("/")[:2]
        handle = self._ask(janus="attach", session_id=self._session, plugin="janus.plugin.audiobridge")["data"]["id"]
        if call.room not in self._rooms:
            self._rooms.add(call.room)
            options = {"allow_rtp_participants": True, "audiolevel_ext": False, "default_bitrate": OPUS_BITRATE}
            self._tell(handle, request="create", room=call.room, sampling_rate=int(rate), **options)
        rtp = {"ip": HOST, "port": call.port, "payload_type": call.payload_type}
        call.accept_audio(self._tell(handle, request="join", room=call.room, codec=codec, rtp=rtp)["rtp"]["port"])


def _configure(folder: Path) -> None:
    """Only the one plug-in and transport, quiet, and with one event loop in place of a thread for each leg."""
    for kind, name in (("plugins", "audiobridge"), ("transports", "pfunix")):
        (folder / kind).mkdir()
        library = next(Path("/usr/lib").glob(f"*/janus/{kind}/libjanus_{name}.so"))
        (folder / kind / library.name).symlink_to(library)
    folders = "".join(f'{kind}_folder = "{folder / kind}"\n' for kind in ("plugins", "transports", "events", "loggers"))
    for name, settings in {
        "janus": f'{folders}interface = "{HOST}"\ndebug_level = 2\nsession_timeout = 0\nevent_loops = 1',
        "janus.plugin.audiobridge": f'local_ip = "{HOST}"\nrtp_port_range = "10000-29999"',
        "janus.transport.pfunix": f'enabled = true\njson = "compact"\npath = "{folder / "control"}"',
    }.items():
        (folder / f"{name}.jcfg").write_text(f"general: {{\n{settings}\n}}\n")


@contextlib.contextmanager
def janus(lab: Lab) -> Iterator[Server]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _configure(folder)
        # On one core its transport's thread often runs before the transport is ready, and Janus then exits.
        for _ in range(100):
            command = ["janus", "--configs-folder", folder, "--config", folder / "janus.jcfg"]
            with running(lab, command) as process, socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as connection:
                wait_until(lab, lambda: process.poll() is not None or connection.connect_ex(f"{name}/control") == 0)
                connection.settimeout(20)
                try:
                    control = _Control(connection)
                except (OSError, json.JSONDecodeError):
                    continue
                with sip_front(control.join) as port:
                    yield Server(process.pid, port, 100)
                return
    raise BenchError(f"Janus did not start: {log_of(lab)[-500:]}")
