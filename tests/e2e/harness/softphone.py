"""baresip as somebody's desk phone: it registers with digest, and a test presses its keys and reads its display."""
import json
import re
import select
import socket
import subprocess
import uuid

import numpy as np

from .media import tone_level
from .outside import configure_baresip
from .programs import free_port, is_bound, wait_for


class Softphone:
    """Sends a tone of `hertz`. All that it sends goes to the bridge, as its outbound proxy.

    `domain` is the bridge's address unless it is given. With `register=False` it only listens, at `uri`. With
    `outbound` it registers as RFC 5626 says. `trusts` is the path of the authority for TLS. `settings` are
    added to its account, and `line` takes the place of all of it.
    """

    def __init__(
        self,
        spawn,
        folder,
        bridge,
        user,
        password="secret",
        domain=None,
        transport="udp",
        hertz=600,
        register=True,
        outbound=False,
        trusts=None,
        video=None,
        settings="",
        line=None,
    ):
        self.folder, self.events, self._buffer = folder / f"{user}-{uuid.uuid4().hex[:6]}", [], b""
        control = free_port()
        lines = [f"ctrl_tcp_listen 127.0.0.1:{control}", "module_app ctrl_tcp.so", "call_max_calls 4"]
        lines += [f"sip_cafile {trusts}"] * bool(trusts) + ["module uuid.so"] * outbound
        account = f"regint={600 * register};auth_pass={password};audio_codecs=PCMU/8000;video_codecs=H264{settings}"
        if bridge:
            server = f"127.0.0.1:{bridge.ports[-1 if transport == 'tls' else 0]}"
            account += f';outbound="sip:{server};transport={transport}"' + ";sipnat=outbound" * outbound
            domain = domain or server
        self.address = f"sip:{user}@{domain or '127.0.0.1'}"
        line = line or f"<{self.address};transport={transport}>;{account}"
        command, port = configure_baresip(self.folder, line, hertz=hertz, video=video, lines=lines)
        config = self.folder / "config"  # Its tone and its dumps are at 8 kHz.
        config.write_text(re.sub(r"module (opus|g722)\.so\n", "", config.read_text()))
        self.uri = f"sip:{user}@127.0.0.1:{port}"
        self.process = spawn(*command, "-s", stdin=subprocess.PIPE)
        wait_for(lambda: is_bound(control, "tcp"), what=lambda: self.log)
        self._control = socket.create_connection(("127.0.0.1", control))
        if register:
            wait_for(lambda: re.search(r"\} 200 OK .*binding", self.log), what=lambda: self.log)

    @property
    def log(self):
        """All that it has printed, with every SIP message."""
        return self.process.output + self.process.errors

    def _take(self, wanted):
        while select.select([self._control], [], [], 0)[0]:
            data = self._control.recv(1 << 16)
            assert data, f"baresip has stopped after\n{self.log[-3000:]}"
            self._buffer += data
        while (head := re.match(rb"(\d+):", self._buffer)) and len(self._buffer) > head.end() + int(head[1]):
            end = head.end() + int(head[1])
            self.events.append(json.loads(self._buffer[head.end() : end]))
            self._buffer = self._buffer[end + 1 :]
        found = next(filter(wanted, self.events), None)
        if found:
            self.events.remove(found)
        return found

    def event(self, kind, timeout=15):
        """Takes the oldest event of that type, such as CALL_RINGING."""
        return wait_for(
            lambda: self._take(lambda each: each.get("type") == kind),
            timeout,
            lambda: f"{kind} among {self.events} after\n{self.log[-3000:]}",
        )

    def command(self, name, parameters=""):
        text = json.dumps({"command": name, "params": parameters}).encode()
        self._control.sendall(b"%d:%s," % (len(text), text))
        response = wait_for(lambda: self._take(lambda each: "response" in each), what=name)
        assert response["ok"], (name, response)
        return response["data"]

    def rings(self, timeout=15):
        """Returns the caller's URI."""
        return self.event("CALL_INCOMING", timeout)["peeruri"]

    def is_ringing(self):
        return "INCOMING" in self.command("listcalls")

    def answer(self):
        """Waits until it rings first."""
        wait_for(self.is_ringing, what=lambda: f"ringing after\n{self.log[-3000:]}")
        self._take(lambda each: each.get("type") == "CALL_INCOMING")
        self.command("accept")
        return self.connects()

    def dial(self, target):
        """A bare name or number is at its own domain. connects() or ends() follows."""
        self.command("dial", target)

    def connects(self):
        """Returns the other end's URI."""
        return self.event("CALL_ESTABLISHED")["peeruri"]

    def ends(self, timeout=15):
        """Waits for a call to be over, and returns the cause that it shows."""
        return self.event("CALL_CLOSED", timeout)["param"]

    def hang_up(self):
        self.command("hangup")
        self.ends()

    def _reoffer(self, key):
        before = self.log.count("\nACK ")
        self.command(key)
        wait_for(lambda: self.log.count("\nACK ") > before, what=lambda: f"{key} after\n{self.log[-3000:]}")

    def hold(self):
        self._reoffer("hold")

    def resume(self):
        self._reoffer("resume")

    def transfer(self, target):
        """A blind transfer. It hangs up once that has worked, so ends() or transfer_fails() follows."""
        self.command("transfer", target)

    def transfer_fails(self):
        """Returns the status that it shows. baresip 1.0 then hangs up too, with no event."""
        return wait_for(
            lambda: re.findall(r"call: transfer failed: (\d+)", self.log), what=lambda: self.log[-3000:]
        )[-1]

    def press(self, keys):
        """Sends DTMF."""
        for key in keys:
            sent = self.log.count("send DTMF digit end")
            self.process.write(key)
            wait_for(lambda: self.log.count("send DTMF digit end") > sent, what=lambda: self.log[-3000:])

    @property
    def display(self):
        """The text of the messages that it has shown. It has no real-time text."""
        return "\n".join(re.findall(r'^sips?:\S+: "(.*?)"$', self.log, re.S | re.M))

    def shows(self, text, timeout=15):
        wait_for(lambda: text in self.display, timeout, lambda: f"{text!r} in {self.display!r}")

    def level(self, hertz):
        """Of that tone in the last half second that it has played."""
        dumps = sorted(self.folder.glob("dump-*-dec.wav"))
        sound = dumps[-1].read_bytes()[44:] if dumps else b""
        return tone_level(np.frombuffer(sound[-8000:], np.int16), hertz, 8000) if len(sound) >= 8000 else 0

    def hears(self, hertz):
        wait_for(lambda: self.level(hertz) > 1000, what=lambda: f"{hertz} Hz, at {self.level(hertz)}")

    def switch_off(self):
        """It hangs up and takes its binding back."""
        self.process.stop()

    def unplug(self):
        self.process.process.kill()
        self.process.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._control.close()
        self.unplug()
