"""Each flow of RFC 4579 section 5, and an i3 transfer, played by SIPp over UDP, TCP and TLS.

Debian's SIPp has no TLS of its own, so for that it speaks TCP to a socat tunnel."""
import pytest

from harness.outside import sipp
from harness.programs import free_port, is_bound, wait_for
from harness.scenario import Scenario
from harness.sip import Dialog, Transport

FACTORY = "sip:factory@127.0.0.1"
REPLACES = "Replaces=old%40host%3Bto-tag%3D1%3Bfrom-tag%3D2"


class Stage:
    def __init__(self, transport, start_bridge, spawn, authority, folder):
        self.transport, self.start_bridge, self.spawn, self.authority, self.folder = (
            transport,
            start_bridge,
            spawn,
            authority,
            folder,
        )
        self.callees = []

    def _sipp(self, scenario, port, contact_port, *arguments):
        return sipp(
            self.spawn,
            scenario.write(self.folder / f"{port}.xml"),
            "-t",
            "u1" if self.transport == "udp" else "t1",
            "-key",
            "proto",
            self.transport.upper(),
            "-key",
            "contact_port",
            contact_port,
            *arguments,
            port=port,
        )

    def callee(self, scenario):
        """Returns the URI that reaches it."""
        port = free_port()
        public = port + 8 if self.transport == "tls" else port
        self.callees.append(self._sipp(scenario, port, public))
        wait_for(lambda: is_bound(port, "udp" if self.transport == "udp" else "tcp"))
        if self.transport == "tls":
            certificate, key = self.authority.issue(scenario.user)
            self.spawn(
                "socat",
                f"OPENSSL-LISTEN:{public},bind=127.0.0.1,reuseaddr,cert={certificate},key={key},"
                f"cafile={self.authority.certificate}",
                f"TCP:127.0.0.1:{port}",
            )
            wait_for(lambda: is_bound(public, "tcp"))
        return f"sip:{scenario.user}@127.0.0.1:{public};transport={self.transport}"

    def play(self, scenario, config=None):
        bridge = self.start_bridge(*(self.authority.bridge_flags() if self.transport == "tls" else []), config=config)
        port, remote = free_port(), bridge.ports[-1]
        if self.transport == "tls":
            self.spawn(
                "socat",
                f"TCP-LISTEN:{port + 8},bind=127.0.0.1,reuseaddr",
                f"OPENSSL:127.0.0.1:{remote},cafile={self.authority.certificate}",
            )
            remote = port + 8
            wait_for(lambda: is_bound(remote, "tcp"))
        self._sipp(scenario, port, port, f"127.0.0.1:{remote}").finish()
        # The answer to a later request shows that the focus has finished with the last one.
        probe = Transport(bridge.address)
        with probe.socket:
            Dialog(probe, bridge.uri()).request("OPTIONS")
        self.remaining = bridge.metric("tercet_participants")
        bridge.stop()
        for callee in self.callees:
            callee.finish()


@pytest.fixture(params=["udp", "tcp", "tls"])
def stage(request, start_bridge, spawn, authority, tmp_path):
    return Stage(request.param, start_bridge, spawn, authority, tmp_path)


@pytest.fixture
def taker():
    return Scenario()


def answering(user, *patterns):
    scenario = Scenario(user)
    scenario.answer(*patterns)
    scenario.take("BYE")
    return scenario


def test_5_1_dial_in(stage, taker):
    taker.call("call", "sip:room@127.0.0.1")
    taker.subscribe('entity="sip:taker@example.org"', "dialed-in")
    taker.hang_up("call")
    taker.take("NOTIFY", "terminated;reason=noresource")
    stage.play(taker)


def test_5_2_and_5_5_dial_out_on_a_refer_outside_the_dialog(stage, taker):
    target = stage.callee(answering("expert", "Referred-By: <sip:taker@example.org>", "m=audio.*m=video.*m=text"))
    taker.call("call", FACTORY)
    taker.refer("refer", target)
    taker.subscribe("sip:expert@", "dialed-out")
    stage.play(taker)
    assert stage.remaining == 2


def test_5_3_an_ordinary_call_becomes_a_conference(stage, taker):
    taker.call("call", FACTORY, focus=False)
    taker.expect("INVITE", "Contact: <sip:conf-[^>]+>;isfocus")
    taker.reply(sdp=True)
    taker.expect("ACK")
    taker.hang_up("call")
    stage.play(taker, '[rooms]\nfactory_answer = "re-invite"')


def test_5_4_the_factory_answers(stage, taker):
    taker.call("call", FACTORY)
    taker.subscribe("focus-owner", 'entity="sip:conf-[a-z0-9]{24}@')
    stage.play(taker)


def test_5_4_the_factory_redirects(stage, taker):
    taker.follow_redirect("call", FACTORY)
    taker.subscribe("focus-owner", "moderator")
    stage.play(taker, "[rooms]\nfactory_answer = 302")


def test_5_6_a_party_was_told_to_call(stage, taker):
    taker.call("call", FACTORY)
    taker.call("guest", "[$conference]", "Referred-By: <sip:taker@example.org>", user="guest")
    taker.subscribe("sip:guest@example.org.*<referred><by>sip:taker@example.org</by>")
    stage.play(taker)


def test_5_7_the_focus_refers_a_party_to_itself(stage, taker):
    guest = Scenario("guest")
    guest.expect("REFER", conference="Refer-To: <(sip:conf-[^>]+)>", focus="From: ([^[:cntrl:]]+)")
    guest.reply(new_dialog=True)
    guest.call("call")
    guest.send_lines(
        [
            "NOTIFY [$conference] SIP/2.0",
            "Via: SIP/2.0/[proto] 127.0.0.1:[local_port];branch=[branch]",
            "To: [$focus]",
            "From: <sip:guest@example.org>;tag=callee",
            "Call-ID: [call_id]",
            "CSeq: 1 NOTIFY",
            "Event: refer",
            "Subscription-State: terminated;reason=noresource",
        ],
        "Content-Type: message/sipfrag\nContent-Length: [len]\n\nSIP/2.0 200 OK",
    )
    guest.expect(200)
    guest.take("BYE")
    taker.call("call", "sip:factory@127.0.0.1")
    taker.refer("call", stage.callee(guest) + ";method=REFER")
    stage.play(taker)
    assert stage.remaining == 2


def test_5_8_join(stage, taker):
    taker.call("call", FACTORY)
    taker.call("joiner", "sip:unknown@127.0.0.1", "Join: call///[call_id];to-tag=[$call];from-tag=call", user="joiner")
    taker.subscribe("sip:joiner@", "sip:taker@")
    stage.play(taker)


def test_5_9_a_device_is_swapped(stage, taker):
    taker.call("desk", FACTORY)
    taker.send("INVITE", "mobile", "[$conference]", "Replaces: desk///[call_id];to-tag=[$desk];from-tag=desk", sdp=True)
    taker.confirm("mobile", 200, ";isfocus")
    taker.take("BYE", "Call-ID: desk/")
    taker.send("ACK", "mobile")
    taker.subscribe("<user-count>1<", "<call-id>mobile/", "moderator")
    stage.play(taker)


def test_5_10_a_two_party_call_is_pulled_in(stage, taker):
    target = stage.callee(answering("caller", "Replaces: old@host;to-tag=1;from-tag=2"))
    taker.call("call", FACTORY)
    taker.refer("call", f"{target}?{REPLACES}")
    stage.play(taker)
    assert stage.remaining == 2


def test_5_11_a_party_is_removed(stage, taker):
    taker.call("call", FACTORY)
    guest = stage.callee(answering("guest"))
    taker.refer("call", guest)
    taker.refer("call", guest + ";method=BYE")
    stage.play(taker)
    assert stage.remaining == 1


def test_5_12_the_conference_is_deleted_with_its_creator(stage, taker):
    taker.call("call", FACTORY)
    taker.refer("call", stage.callee(answering("guest")))
    taker.subscribe()
    taker.hang_up("call")
    taker.take("NOTIFY", "terminated;reason=noresource")
    stage.play(taker, "[rooms]\nend_with_creator = true")
    assert stage.remaining == 0


def test_5_13_discovery(stage, taker):
    taker.call("call", FACTORY)
    for dialog in ("call", "outside"):
        taker.send("OPTIONS", dialog)
        taker.expect(
            200,
            ">;isfocus",
            "Allow: .*REFER, SUBSCRIBE, NOTIFY",
            "Allow-Events: conference, refer",
            "message/sipfrag",
            "replaces, join, gruu",
        )
    stage.play(taker)


def test_an_attended_transfer(stage, taker):
    caller = stage.callee(answering("caller", "Replaces: old@host"))
    psap = stage.callee(
        answering(
            "fire",
            "^INVITE urn:service:sos.fire ",
            "Route: <sip:fire@[^>]*;lr>",
            "Referred-By: <sip:taker@",
            "purpose=emergency-CallId",
            "purpose=emergency-IncidentId",
            "<https://psap.example/eido>;purpose=emergency-eido",
        )
    )
    taker.follow_redirect("call", FACTORY)
    taker.refer("call", f"{caller}?{REPLACES}")
    taker.refer(
        "call",
        f"{psap};serviceurn=urn:service:sos.fire?Call-Info=%3Chttps://psap.example/eido%3E%3Bpurpose%3Demergency-eido",
    )
    taker.hang_up("call")
    stage.play(taker, "[rooms]\nfactory_answer = 302")
    assert stage.remaining == 2
