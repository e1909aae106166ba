"""A whole test party: SIP, and a stream for each medium it offers."""
from .media import Audio, Stream, Text, media_address
from .programs import wait_for
from .sip import Dialog, Transport

RED = "RTP/AVP 100 98\na=rtpmap:100 red/1000\na=fmtp:100 98/98/98\na=rtpmap:98 t140/1000\na=fmtp:98 cps=90"
SECTIONS = {
    "audio": ("audio", "RTP/AVP 0 101\na=rtpmap:101 telephone-event/8000"),
    "video": (
        "video",
        "RTP/AVP 97\na=rtpmap:97 H264/90000\na=fmtp:97 profile-level-id=42e01f;packetization-mode=1"
        "\na=rtcp-fb:97 nack pli\na=rtcp-fb:97 ccm fir",
    ),
    "text": ("text", RED + "\na=rtt-mixer"),
    "one-stream-text": ("text", RED),
}


def describe(sections, host="127.0.0.1"):
    """`sections` holds (kind, port, the rest of the section)."""
    where = f"IN IP{6 if ':' in host else 4} {host}"
    lines = ["v=0", f"o=- 1 1 {where}", "s=-", f"c={where}", "t=0 0"]
    lines += [f"m={kind} {port} {rest}" for kind, port, rest in sections]
    return "\n".join(lines + [""]).replace("\n", "\r\n")


class Party:
    def __init__(
        self, bridge, name="Tester", media=("audio", "text"), uri=None, transport="udp", join=True, host=None, **options
    ):
        address = (bridge.host, bridge.ports[-1]) if transport == "tls" else bridge.address
        self.sip = Transport(address, transport, host, **options)
        self.dialog = Dialog(self.sip, uri or bridge.uri(), name)
        self.sections = dict(SECTIONS[each] for each in media)
        self.audio, self.video, self.text = (kind(self.sip.host) for kind in (Audio, Stream, Text))
        try:
            if join:
                self.join()
        except BaseException:
            self.__exit__()  # Or its threads would keep pytest from ending.
            raise

    def description(self):
        return describe([(kind, getattr(self, kind).port, rest) for kind, rest in self.sections.items()], self.sip.host)

    def aim(self, description):
        for kind in self.sections:
            getattr(self, kind).remote = media_address(description, kind)

    def join(self, offer=None, method="INVITE", headers=None):
        self.answer = self.dialog.request(method, offer or self.description(), headers)
        assert self.answer.status == 200, self.answer
        self.aim(self.answer.body)
        if "text" in self.sections and offer is None:
            wait_for(lambda: self.text.packets, what="the opening BOM")
        return self.answer

    @property
    def uri(self):
        """Where the bridge can call this party."""
        return f"sip:{self.dialog.name.lower()}@{self.sip.where}"

    def pick_up(self, invite=None, headers=None):
        invite = invite or self.sip.request("INVITE")
        offered = [
            (kind, getattr(self, kind).port, self.sections[kind]) if kind in self.sections else (kind, 0, "RTP/AVP 0")
            for kind in ("audio", "video", "text")
        ]
        self.sip.respond(
            invite, 200, {"Contact": f"<{self.uri}>", **(headers or {})}, describe(offered), self.dialog.tag
        )
        self.sip.request("ACK")
        self.dialog.call_id, self.dialog.target = invite["Call-ID"], invite.contact
        self.dialog.local, self.dialog.remote = f"{invite['To']};tag={self.dialog.tag}", invite["From"]
        self.aim(invite.body)
        return invite

    def is_hung_up_on(self):
        self.sip.respond(self.sip.request("BYE"))

    def hang_up(self):
        assert self.dialog.request("BYE").status == 200

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for stream in (self.audio, self.video, self.text):
            stream.close()
        self.sip.socket.close()
