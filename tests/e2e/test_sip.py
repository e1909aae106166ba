"""SIP over real sockets."""
import os
import re
import socket
import time
from pathlib import Path

import pytest

from harness.media import Audio, media_address
from harness.party import SECTIONS, describe
from harness.programs import wait_for
from harness.sip import Dialog, Transport, compose

SAMPLES = os.environ.get("TERCET_NG911_INVITES")


@pytest.fixture
def dialog(bridge):
    return Dialog(Transport(bridge.address), bridge.uri())


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_a_call_on_each_transport_and_ip_version(start_bridge, party, host, transport):
    bridge = start_bridge(host=host)
    first, second = (party(bridge, name, transport=transport) for name in "AB")
    assert first.answer["Contact"] == f"<{bridge.uri()}{';transport=tcp' * (transport == 'tcp')}>;isfocus"
    first.audio.sing(500)
    first.text.write("hello")
    second.audio.hears(500)
    second.text.reads({"A": "hello"})
    first.hang_up()


def test_both_ip_versions_share_a_room(start_bridge, party):
    bridge = start_bridge("--sip", "[::1]:0")
    old = party(bridge, "Four")
    bridge.host, bridge.address = "::1", ("::1", bridge.ports[1])
    party(bridge, "Six").text.write("hi")
    old.text.reads({"Six": "hi"})


def test_each_emergency_call_gets_its_own_room_which_others_can_join(bridge, party):
    first, second = (party(bridge, name, uri="urn:service:sos") for name in ("First", "Second"))
    assert first.answer.contact != second.answer.contact
    taker = party(bridge, "Taker", uri=first.answer.contact)
    second.text.write("elsewhere")
    first.text.write("here")
    greeted = "The caller was greeted with: Emergency service. Where is the emergency?\u2028"
    taker.text.reads({"First": "here", "": greeted})


@pytest.mark.skipif(not SAMPLES, reason="TERCET_NG911_INVITES names no folder")
def test_the_conformance_suites_invites_are_answered(bridge, party):
    caller = party(bridge, join=False)
    paths = sorted(Path(SAMPLES).glob("*.sip"))
    assert len(paths) == 10
    answered = set()
    for path in paths:
        request = path.read_bytes()
        head, body = request.split(b"\r\n\r\n", 1)
        caller.sip.send(head.replace(b"127.0.0.1:5070", caller.sip.where.encode()) + b"\r\n\r\n" + body)
        answer = caller.sip.receive(lambda message: message["To"] not in answered)
        answered.add(answer["To"])
        assert answer.status == 200, path.name
        assert media_address(answer.body, re.search(r"m=(\w+)", body.decode())[1])
        for line in re.findall(r"a=(?:rtpmap|fmtp).*\r\n", body.decode()):
            assert line in answer.body, path.name


def test_an_untidy_emergency_call_is_answered_and_can_end(bridge, party):
    caller = party(bridge, join=False)
    offer = f"v=0\ns=-\nt=0 0\nc=IN IP4 127.0.0.1\nm=text {caller.text.port} RTP/AVP 96 \na=rtpmap:96 T140/1000\n"
    body = f"--b\nContent-Type: application/pidf+xml\n\n<presence><oops>\n--b\nContent-Type: application/sdp\n\n{offer}"
    head = (
        f"urn:service:sos.fire SIP/2.0\nv: SIP/2.0/UDP {caller.sip.where}\n"
        'f: "Unclosed <tel:+15551230000>\nt: urn:service:sos\ni: 1\n'
    )
    for length in (99999, 10):
        caller.sip.send(f"INVITE {head}Cseq: 1 INVITE\nstray line\nc: multipart/mixed\nl: {length}\n\n{body}".encode())
        answer = caller.sip.receive()
        assert answer.status == 200 and media_address(answer.body, "text")
        caller.sip.send(f"ACK {head}Cseq: 1 ACK\n\n".encode())
        caller.sip.send(f"BYE {head}Cseq: 1 BYE\n\n".encode())
        assert caller.sip.receive().status == 200
        wait_for(lambda: bridge.metric("tercet_participants") == 0)


def test_options_lists_what_the_focus_can_do(dialog):
    response = dialog.request("OPTIONS")
    assert response.status == 200 and response["Contact"].endswith(";isfocus")
    assert {"INVITE", "ACK", "CANCEL", "BYE", "OPTIONS", "UPDATE"} <= set(response["Allow"].split(", "))


OFFER = describe([("audio", 9, "RTP/AVP 0")])


@pytest.mark.parametrize(
    "method, body, headers, status, header, text",
    [
        ("PUBLISH", "", {}, 405, "Allow", "INVITE"),
        ("INVITE", OFFER, {"Require": "teleport, timer"}, 420, "Unsupported", "teleport"),
        ("INVITE", OFFER, {"Call-ID": None}, 400, "Warning", "no Call-ID"),
        ("INVITE", OFFER, {"CSeq": "one INVITE"}, 400, "Warning", "CSeq"),
        ("INVITE", OFFER, {"CSeq": "1 BYE"}, 400, "Warning", "another method"),
        ("INVITE", "v=0\r\nm=audio many RTP/AVP 0\r\n", {}, 400, "Warning", "m-line"),
        ("INVITE", "hello", {"Content-Type": "text/plain"}, 415, "Accept", "application/sdp"),
        ("INVITE", describe([("message", 9, "TCP/MSRP *")]), {}, 488, "Warning", "304 "),
        ("INVITE", describe([("audio", 9, "RTP/AVP 18")]), {}, 488, "Warning", "305 "),
        ("BYE", "", {"To": "<sip:a@b>;tag=unknown"}, 481, "Warning", "no such"),
    ],
)
def test_a_refusal_says_why(bridge, dialog, method, body, headers, status, header, text):
    response = dialog.request(method, body, headers)
    assert (response.status, text in response[header]) == (status, True), response
    wait_for(lambda: bridge.metric("tercet_conferences") == 0)


@pytest.mark.parametrize(
    "headers, offer",
    [
        ({"Content-Type": "text/plain"}, OFFER),
        ({"Content-Type": "multipart/mixed;boundary=x"}, OFFER),
        ({"From": '"Anonymous" <>;tag=1'}, OFFER),
        ({"CSeq": "1"}, OFFER),
        ({}, OFFER + "m=video 0\r\n"),
    ],
)
def test_an_emergency_calls_offer_is_answered_whatever_surrounds_it(dialog, headers, offer):
    dialog.target = "urn:service:sos"
    assert re.search(r"m=audio \d+ RTP/AVP 0\r\n", dialog.request("INVITE", offer, headers).body)


@pytest.mark.parametrize(
    "uri, status", [("sip:127.0.0.1", 404), ("mailto:a@b", 416), (f"sip:{'x' * 129}@127.0.0.1", 414), ("sip:@", 400)]
)
def test_a_uri_that_names_no_room_is_refused(dialog, uri, status):
    dialog.target = uri
    assert dialog.request("INVITE", OFFER).status == status


def test_tcp_takes_dribbled_requests_and_pings_and_refuses_a_huge_one(bridge):
    transport = Transport(bridge.address, "tcp")
    transport.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    transport.send(b"\r\n\r\n")
    assert transport.socket.recv(10) == b"\r\n"
    headers = [
        ("Via", f"SIP/2.0/TCP {transport.where};branch=z9hG4bK1"),
        ("From", "<sip:a@b>;tag=1"),
        ("To", "<sip:a@b>"),
        ("Call-ID", "1"),
        ("CSeq", "1 OPTIONS"),
    ]
    request = compose(f"OPTIONS {bridge.uri()} SIP/2.0", headers, "")
    for at in range(0, len(request), 7):
        transport.send(request[at : at + 7])
        time.sleep(0.001)
    assert transport.receive().status == 200
    transport.send(request.replace(b"Length: 0", b"Length: 99999999"))
    assert transport.receive().status == 413
    assert transport.socket.recv(10) == b""


def test_junk_harms_nobody(bridge, dialog):
    for junk in (b"\0" * 100, b"INVITE", b"INVITE sip:a SIP/2.0\r\nVia: ;;;\r\n\r\n", b"SIP/2.0 200 OK\r\n\r\n"):
        dialog.transport.send(junk)
    assert dialog.request("OPTIONS").status == 200


def test_an_invite_without_an_offer_gets_ours(bridge, party):
    other, late = party(bridge, "Other"), party(bridge, "Late", media=("audio", "video", "text"), join=False)
    offer = late.dialog.request("INVITE", ack=False).body
    late.aim(offer)
    late.text.write("before the ACK")
    late.dialog.send("ACK", late.description())
    other.audio.sing(700)
    late.audio.hears(700)
    other.text.reads({"Late": "before the ACK"})


@pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
def test_a_call_changes_hold_address_codec_and_media(bridge, party, method):
    singer, changer = party(bridge, "Singer"), party(bridge, "Changer", media=("audio",))
    singer.audio.sing(500)
    changer.audio.hears(500)

    assert "a=recvonly" in changer.join(changer.description() + "a=sendonly\r\n", method).body
    wait_for(lambda: time.monotonic() - changer.audio.packets[-1].time > 0.3)
    old, changer.audio = changer.audio, Audio()
    old.close()
    changer.join(method=method)
    changer.audio.hears(500)
    first, last = changer.audio.packets[0], old.packets[-1]
    assert (first.ssrc, first.sequence) == (last.ssrc, last.sequence + 1)

    changer.sections = {"audio": "RTP/AVP 8", "text": SECTIONS["text"][1]}
    changer.join(method=method)
    wait_for(lambda: changer.audio.packets[-1].type == 8)
    assert "m=audio 0 " in changer.join(re.sub(r"m=audio \d+", "m=audio 0", changer.description()), method).body
    changer.text.write("text only now")
    singer.text.reads({"Changer": "text only now"})
    wait_for(lambda: changer.audio.rtcp_packets(203))
