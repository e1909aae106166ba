"""Writes SIPp scenarios. SIPp files a Call-ID of the form `NAME///ID` under ID, so one scenario can hold
several dialogs, each known here by its NAME."""
from xml.sax.saxutils import quoteattr

SDP = """Content-Type: application/sdp
Content-Length: [len]

v=0
o=- 1 1 IN IP4 127.0.0.1
s=-
c=IN IP4 127.0.0.1
t=0 0
m=audio [media_port] RTP/AVP 0"""


class Scenario:
    """The keys `proto` and `contact_port` say how the bridge reaches SIPp, which may be through a TLS tunnel."""

    def __init__(self, user="taker"):
        self.user, self.steps, self.variables, self.cseq, self.confirmed = user, [], [], {}, set()

    def _contact(self):
        return f"Contact: <sip:{self.user}@127.0.0.1:[contact_port];transport=[proto]>"

    def send_lines(self, lines, sdp):
        text = "\n".join([*lines, SDP if sdp is True else sdp or "Content-Length: 0\n"])
        self.steps.append(f"<send><![CDATA[\n{text}\n]]></send>")

    def send(self, method, dialog, uri="[$conference]", *headers, sdp=False, user=None, branch="[branch]"):
        self.cseq[dialog] = self.cseq.get(dialog, 0) + (method != "ACK")
        tag = f";tag=[${dialog}]" if dialog in self.confirmed else ""
        self.send_lines(
            [
                f"{method} {uri} SIP/2.0",
                f"Via: SIP/2.0/[proto] 127.0.0.1:[local_port];branch={branch}",
                f"From: <sip:{user or self.user}@example.org>;tag={dialog}",
                f"To: <sip:conference@127.0.0.1>{tag}",
                f"Call-ID: {dialog}///[call_id]",
                f"CSeq: {self.cseq[dialog]} {method}",
                "Max-Forwards: 70",
                self._contact(),
                *headers,
            ],
            sdp,
        )

    def expect(self, what, *patterns, absent=(), **captures):
        """Each pattern must match the message. A capture's first group goes in the variable of that name."""
        actions = []
        for name, pattern, check in [
            *((None, each, "check_it") for each in patterns),
            *((None, each, "check_it_inverse") for each in absent),
            *((name, each, "check_it") for name, each in captures.items()),
        ]:
            self.variables += ["ignored"] + [name] * bool(name)
            targets = "ignored" + (f",{name}" if name else "")
            actions.append(f'<ereg regexp={quoteattr(pattern)} search_in="msg" {check}="true" assign_to="{targets}"/>')
        kind = "response" if isinstance(what, int) else "request"
        body = f"<action>{''.join(actions)}</action>" if actions else ""
        self.steps.append(f'<recv {kind}="{what}" timeout="15000">{body}</recv>')

    def reply(self, *headers, sdp=False, new_dialog=False):
        self.send_lines(
            [
                "SIP/2.0 200 OK",
                "[last_Via:]",
                "[last_From:]",
                "[last_To:]" + ";tag=callee" * new_dialog,
                "[last_Call-ID:]",
                "[last_CSeq:]",
                self._contact(),
                *headers,
            ],
            sdp,
        )

    def take(self, method, *patterns, **options):
        self.expect(method, *patterns, **options)
        self.reply()

    def confirm(self, dialog, status, *patterns, **options):
        self.expect(status, *patterns, **options, **{dialog: r"To: [^;]*;tag=([a-z0-9]+)"})
        self.confirmed.add(dialog)

    def call(self, dialog, uri="[$conference]", *headers, focus=True, user=None):
        self.send("INVITE", dialog, uri, *headers, sdp=True, user=user)
        self.confirm(
            dialog, 200, *[">;isfocus"] * focus, absent=["isfocus"] * (not focus), conference="Contact: <([^>]+)>"
        )
        self.send("ACK", dialog, user=user)

    def follow_redirect(self, dialog, uri):
        self.send("INVITE", "first", uri, sdp=True)
        self.confirm("first", 302, ">;isfocus", conference="Contact: <([^>]+)>")
        self.send("ACK", "first", uri, branch="[branch-2]")
        self.call(dialog)

    def refer(self, dialog, target):
        self.send("REFER", dialog, "[$conference]", f"Refer-To: <{target}>")
        self.expect(200)
        self.take("NOTIFY", "Event: refer", "SIP/2.0 100 Trying")
        self.take("NOTIFY", "terminated;reason=noresource", "SIP/2.0 200 OK")

    def subscribe(self, *patterns):
        self.send("SUBSCRIBE", "roster", "[$conference]", "Event: conference")
        self.confirm("roster", 200)
        self.take("NOTIFY", 'state="full"', *patterns)

    def hang_up(self, dialog):
        self.send("BYE", dialog)
        self.expect(200)

    def answer(self, *patterns):
        self.expect("INVITE", ">;isfocus", *patterns)
        self.reply(sdp=True, new_dialog=True)
        self.expect("ACK")

    def write(self, path):
        references = f'<Reference variables="{",".join(sorted(set(self.variables)))}"/>' if self.variables else ""
        path.write_text(
            "\n".join(['<?xml version="1.0"?>', '<scenario name="flow">', *self.steps, references, "</scenario>"])
        )
        return path
