"""Conference control, with media flowing."""
import socket
import struct
import time

import pytest

from harness.control import NS, Roster, dialog_name, outcome, refer, side_dialog
from harness.dns import NameServer
from harness.party import describe
from harness.programs import wait_for
from harness.sip import Dialog

LOCATION = b"<presence>\xc3\xa9\n  odd   spacing\r\n--not a boundary\n</presence>"
DEVICE = b"<DeviceInfo>\0</DeviceInfo>"


def multipart(*parts):
    body = b"".join(b"--b\r\n" + head.encode() + b"\r\n\r\n" + content + b"\r\n" for head, content in parts)
    return body + b"--b--\r\n", {"Content-Type": "multipart/mixed;boundary=b"}


def with_list(party, *entries):
    xml = (
        '<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:c="urn:ietf:params:xml:ns:copycontrol">'
        f'<list>{"".join(f"<entry {entry}/>" for entry in entries)}</list></resource-lists>'
    )
    body, headers = multipart(
        ("Content-Type: application/sdp", party.description().encode()),
        ("Content-Type: application/resource-lists+xml\r\nContent-Disposition: recipient-list", xml.encode()),
    )
    return body, {**headers, "Require": "recipient-list-invite"}


@pytest.fixture
def taker(bridge, party):
    return party(bridge, "Taker", uri=bridge.uri("factory"))


def test_a_transfer_carries_the_callers_data_and_never_breaks_their_media(bridge, party):
    caller = party(bridge, "Caller", uri="urn:service:sos", join=False)
    body, headers = multipart(
        ("Content-Type: application/sdp", caller.description().encode()),
        ("Content-Type: application/pidf+xml\r\nContent-ID: <loc@x>", LOCATION),
        ("Content-Type: application/EmergencyCallData.DeviceInfo+xml\r\nContent-ID: <dev@x>", DEVICE),
    )
    call_id = "<urn:emergency:uid:callid:0123456789:esrp.example>;purpose=emergency-CallId"
    caller.join(
        body,
        headers={
            **headers,
            "Geolocation": "<cid:loc@x>, <https://lis.example/1>",
            "Resource-Priority": "esnet.1",
            "P-Asserted-Identity": "<tel:+15551230000>",
            "Call-Info": f"{call_id}, <cid:dev@x>;purpose=EmergencyCallData.DeviceInfo",
        },
    )
    first, second = party(bridge, "First", uri=caller.answer.contact), party(bridge, "Second", join=False)
    caller.audio.sing(500)
    refer(first.dialog, f"{second.uri};serviceurn=urn:service:sos.fire?From=%3Csip:forged%40x%3E")
    invite = second.pick_up()
    assert outcome(first.dialog) == 200

    assert (invite.uri, invite["Route"]) == ("urn:service:sos.fire", f"<{second.uri};lr>")
    assert b"Content-ID: <loc@x>\r\n\r\n" + LOCATION + b"\r\n--" in invite.content
    assert b"Content-ID: <dev@x>\r\n\r\n" + DEVICE + b"\r\n--" in invite.content
    assert invite["Geolocation"] == "<cid:loc@x>, <https://lis.example/1>"
    assert (invite["Resource-Priority"], invite["P-Asserted-Identity"]) == ("esnet.1", "<tel:+15551230000>")
    assert call_id in invite.all("Call-Info") and len(invite.all("Call-Info")) == 3
    assert b"forged" not in invite.raw

    second.audio.sing(900)
    first.audio.hears(500, 900)
    first.hang_up()
    caller.text.write("still here")
    location = "Location: by reference https://lis.example/1; a location that could not be read\u2028"
    second.text.reads({"Caller": "still here", "": location})
    caller.audio.hears(900)
    packets = list(caller.audio.packets)
    assert {(b.sequence - a.sequence, b.ssrc == a.ssrc) for a, b in zip(packets, packets[1:])} == {(1, True)}


def test_dial_out_offers_everything_and_keeps_text_from_early_media(bridge, party, taker):
    callee = party(bridge, "Callee", join=False)
    assert refer(taker.dialog, callee.uri)["Event"] == "refer"
    invite = callee.sip.request("INVITE")
    for expected in (
        "RTP/AVP 111 9 0 8 ",
        "H264/90000",
        "RTP/AVP 100 98\r\n",
        "a=fmtp:100 98/98/98",
        "cps=90",
        "a=rtt-mixer",
    ):
        assert expected in invite.body
    early = describe(
        [
            ("audio", callee.audio.port, "RTP/AVP 0"),
            ("video", 0, "RTP/AVP 0"),
            ("text", callee.text.port, callee.sections["text"]),
        ]
    )
    callee.sip.respond(
        invite, 183, {"Contact": f"<{callee.uri}>", "Require": "100rel", "RSeq": 1}, early, callee.dialog.tag
    )
    callee.sip.respond(callee.sip.request("PRACK"))
    callee.aim(invite.body)
    callee.audio.sing(440)
    taker.audio.hears(440)
    assert not callee.text.packets
    callee.pick_up(invite)
    assert outcome(taker.dialog) == 200
    taker.text.write("hello")
    callee.text.reads({"Taker": "hello"})
    assert refer(taker.dialog, callee.uri + ";method=BYE")["Event"] == f"refer;id={taker.dialog.cseq}"
    callee.is_hung_up_on()
    assert outcome(taker.dialog) == 200


def test_a_failed_dial_out_is_reported_and_the_conference_goes_on(start_bridge, party):
    bridge = start_bridge(config="[dial_out]\nring_seconds = 1")
    taker, callee = party(bridge, "Taker", uri=bridge.uri("factory")), party(bridge, "Callee", join=False)
    roster = Roster(side_dialog(taker))
    refer(taker.dialog, callee.uri)
    invite = callee.sip.request("INVITE")
    roster.until(callee.uri, "endpoint/status", "dialing-out")
    callee.sip.respond(invite, 486)
    assert outcome(taker.dialog) == 486
    roster.until(callee.uri, "endpoint/disconnection-method", "busy")

    refer(taker.dialog, callee.uri)
    callee.sip.respond(callee.sip.request("INVITE"), 180)
    assert outcome(taker.dialog) == 408
    callee.sip.request("CANCEL")
    assert bridge.metric("tercet_participants") == 1


def test_dial_out_goes_by_the_proxy_and_answers_its_challenge(start_bridge, party):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        bridge = start_bridge(
            config=f"""[dial_out]
            proxy = "127.0.0.1:{holder.getsockname()[1]};transport=udp"
            allow = ["*.psap.test", "tel:"]
            [[dial_out.credentials]]
            realm = "proxy"
            user = "bridge"
            password = "s3cret-word"
            """
        )
        taker, proxy = party(bridge, "Taker", uri=bridge.uri("factory")), party(bridge, join=False)
        proxy.sip.socket.close()
        proxy.sip.socket = holder
        assert taker.dialog.request("REFER", headers={"Refer-To": "<sip:a@elsewhere.test>"}).status == 403
        refer(taker.dialog, "tel:+15551230000")
        invite = proxy.sip.request("INVITE")
        assert invite.uri == "tel:+15551230000" and ";lr>" in invite["Route"]
        proxy.sip.respond(invite, 407, {"Proxy-Authenticate": 'Digest realm="proxy", nonce="n", qop="auth"'})
        assert 'username="bridge"' in proxy.sip.request("INVITE")["Proxy-Authorization"]
    assert "s3cret-word" not in bridge.errors


def test_a_name_is_resolved_by_naptr_and_srv_and_fails_over(start_bridge, party, cleanup):
    dns = cleanup(NameServer())
    bridge = start_bridge(config=f'[sip]\ndns_servers = ["127.0.0.1:{dns.socket.getsockname()[1]}"]')
    taker = party(bridge, "Taker", uri=bridge.uri("factory"))
    overloaded, working = (party(bridge, name, join=False) for name in ("Overloaded", "Working"))
    dns.records = {
        ("psap.test", 35): [struct.pack("!HH", 1, 1) + b"\1s\7SIP+D2U\0" + dns.wire("_sip._udp.pool.test")],
        ("_sip._udp.pool.test", 33): [
            struct.pack("!HHH", priority, 0, port) + dns.wire("host.test")
            for priority, port in ((3, working.sip.port), (1, 9), (2, overloaded.sip.port))
        ],
        ("host.test", 1): [socket.inet_aton("127.0.0.1")],
    }
    refer(taker.dialog, "sip:fire@psap.test")
    overloaded.sip.respond(overloaded.sip.request("INVITE"), 503)
    assert working.pick_up().uri == "sip:fire@psap.test"
    assert outcome(taker.dialog) == 200
    refer(taker.dialog, "sip:fire@unknown.test")
    assert outcome(taker.dialog) == 503


def test_the_roster_follows_the_conference(bridge, party, taker):
    roster = Roster(side_dialog(taker))
    assert roster.field("sip:taker@example.org", "roles/entry") == "moderator"
    guest = party(bridge, "Guest", uri=taker.answer.contact, join=False)
    guest.join(
        guest.description() + "a=hlang-send:es en\r\n",
        headers={"From": f'"<&>\\"" <sip:guest@example.org>;tag={guest.dialog.tag}'},
    )
    entity = "sip:guest@example.org"
    assert [user.get("entity") for user in roster.update().findall("users/user", NS)] == [entity]
    assert (roster.field(entity, "display-text"), roster.field(entity, "languages")) == ('<&>"', "es en")
    assert roster.field(entity, "endpoint/call-info/sip/call-id") == guest.dialog.call_id
    guest.text.write("hi")
    roster.until(entity, "endpoint/media[type='text']/src-id", str(guest.text.ssrc))
    guest.audio.sing(500)
    roster.until(entity, "endpoint/media[type='audio']/src-id", str(guest.audio.ssrc))

    late = Roster(side_dialog(guest))
    assert late.version == 1 and len(late.users) == 2
    guest.join(guest.description().replace("t=0 0", "t=0 0\r\na=sendonly"))
    roster.until(entity, "endpoint/status", "on-hold")
    refer(taker.dialog, entity + ";method=BYE")
    roster.until(entity, "endpoint/disconnection-method", "booted")
    roster.until(entity, "endpoint/status", None)
    while "terminated" not in late.last["Subscription-State"]:
        late.update()

    assert roster.dialog.request("SUBSCRIBE", headers={"Event": "conference", "Expires": 0})["Expires"] == "0"
    assert roster.update().get("state") == "full" and "terminated" in roster.last["Subscription-State"]


def test_privacy_holds_in_the_roster_and_in_rtcp(bridge, party, taker):
    roster = Roster(side_dialog(taker))
    hidden = party(bridge, "Secret", uri=taker.answer.contact, join=False)
    hidden.join(headers={"Privacy": "id", "P-Asserted-Identity": "<sip:secret@example.org>"})
    hidden.text.write("hi")
    taker.text.reads({"Anonymous": "hi"})
    roster.update()
    (entity,) = set(roster.users) - {"sip:taker@example.org"}
    assert entity.endswith("@anonymous.invalid")
    assert b"ecret" not in b"".join([*taker.text.rtcp, *map(str.encode, roster.documents)])
    assert hidden.dialog.call_id not in "".join(roster.documents)
    assert taker.dialog.request("REFER", headers={"Refer-To": "<sip:secret@example.org;method=BYE>"}).status == 404
    refer(taker.dialog, entity + ";method=BYE")
    hidden.is_hung_up_on()


def test_a_new_device_keeps_the_name_the_role_and_the_turn(bridge, party, taker):
    reader, rival = party(bridge, "Reader", ("one-stream-text",), taker.answer.contact), party(
        bridge, "Rival", uri=taker.answer.contact
    )
    taker.text.write("half a sen")
    reader.text.reads({"": "[Taker] half a sen"})
    taker.join(taker.description() + "a=inactive\r\n")
    rival.text.write("typed during the swap")

    mobile = party(bridge, "Mobile", uri=taker.answer.contact, join=False)
    refused = mobile.dialog.request(
        "INVITE", describe([("audio", 9, "RTP/AVP 18")]), {"Replaces": dialog_name(taker.dialog)}
    )
    assert refused.status == 488 and taker.dialog.request("OPTIONS").status == 200
    mobile.join(headers={"Replaces": dialog_name(taker.dialog)})
    taker.is_hung_up_on()
    mobile.text.write("tence.")
    reader.text.reads({"": "[Taker] half a sentence.\u2028[Rival] typed during the swap"})
    mobile.text.reads({"Rival": "typed during the swap"})
    rival.audio.sing(500)
    mobile.audio.hears(500)
    refer(mobile.dialog, "sip:rival@example.org;method=BYE")
    rival.is_hung_up_on()


def test_a_uri_list_is_called_with_its_history(bridge, party):
    creator = party(bridge, "Creator", uri=bridge.uri("factory"), join=False)
    shown, masked, hidden = (party(bridge, name, join=False) for name in ("Shown", "Masked", "Hidden"))
    body, headers = with_list(
        creator,
        f'uri="{shown.uri}" c:copyControl="to"',
        f'uri="{shown.uri}"',
        f'uri="{hidden.uri}"',
        f'uri="{masked.uri}" c:copyControl="cc" c:anonymize="true"',
    )
    creator.join(body, headers=headers)
    for callee in (shown, masked, hidden):
        history = callee.pick_up().body.split("recipient-list-history;handling=optional")[1]
        assert shown.uri in history and 'anonymous.invalid" cp:copyControl="cc" cp:count="1"' in history
        assert "masked" not in history and "hidden" not in history
    wait_for(lambda: bridge.metric("tercet_participants") == 4)
    assert not shown.sip.poll(lambda message: message.method == "INVITE", 0.1)
    assert creator.dialog.request("INVITE", body, headers)["Unsupported"] == "recipient-list-invite"


@pytest.mark.parametrize(
    "room, entries, status",
    [
        ("factory", ['uri="nonsense"'], 400),
        ("factory", ['uri="sip:a@127.0.0.1" <'], 400),
        ("factory", [f'uri="sip:a{n}@127.0.0.1"' for n in range(101)], 400),
        ("room", ['uri="sip:a@127.0.0.1"'], 403),
        ("transcoder", ['uri="sip:a@127.0.0.1"', 'uri="sip:b@127.0.0.1"'], 488),
    ],
)
def test_a_list_that_cannot_be_used_is_refused(bridge, party, room, entries, status):
    creator = party(bridge, uri=bridge.uri(room), join=False)
    assert creator.dialog.request("INVITE", *with_list(creator, *entries)).status == status
    wait_for(lambda: bridge.metric("tercet_conferences") == 0)


@pytest.mark.parametrize("ending", ["answer", "refuse", "cancel"])
def test_the_transcoder_stands_between_two_parties(bridge, party, ending):
    caller, callee = party(bridge, "Caller", uri=bridge.uri("transcoder"), join=False), party(
        bridge, "Callee", join=False
    )
    caller.dialog.send("INVITE", *with_list(caller, f'uri="{callee.uri}"'))
    branch = caller.dialog.branch
    caller.sip.receive(lambda message: message.status == 183)
    invite = callee.sip.request("INVITE")
    assert (
        invite["From"].startswith('"Caller" <sip:caller@example.org>;tag=') and caller.dialog.tag not in invite["From"]
    )
    callee.sip.respond(invite, 180, tag=callee.dialog.tag)
    if ending == "refuse":
        callee.sip.respond(invite, 603)
        refusal = caller.dialog.final_response("INVITE")
        assert refusal.status == 603 and f"<{callee.uri}?Reason=SIP%3Bcause%3D603>" in refusal["History-Info"]
    elif ending == "cancel":
        caller.dialog.send("CANCEL", branch=branch)
        assert [caller.dialog.final_response(method).status for method in ("CANCEL", "INVITE")] == [200, 487]
        callee.sip.request("CANCEL")
    else:
        callee.pick_up(invite)
        answer = caller.dialog.final_response("INVITE")
        caller.dialog.remote = answer["To"]
        caller.dialog.send("ACK")
        caller.aim(answer.body)
        caller.text.write("through")
        callee.text.reads({"Caller": "through"})
        callee.hang_up()
        caller.is_hung_up_on()
    wait_for(lambda: bridge.metric("tercet_conferences") == 0)


def test_a_moderator_ends_the_conference_and_its_uri_is_gone(bridge, party, taker):
    guest = party(bridge, "Guest", uri=taker.answer.contact)
    assert guest.dialog.request("REFER", headers={"Refer-To": f"<{taker.answer.contact};method=BYE>"}).status == 403
    refer(taker.dialog, taker.answer.contact + ";method=BYE")
    guest.is_hung_up_on()
    taker.is_hung_up_on()
    assert side_dialog(guest).request("INVITE", guest.description()).status == 404


def test_a_conference_cannot_call_itself(taker):
    refer(taker.dialog, taker.answer.contact)
    assert outcome(taker.dialog) == 482


def test_each_refusal_of_control(bridge, party, taker):
    gone = party(bridge, "Gone", uri=taker.answer.contact)
    gone.hang_up()
    live, ended, unknown = dialog_name(taker.dialog), dialog_name(gone.dialog), "x;to-tag=1;from-tag=2"
    for status, method, headers, uri in [
        (400, "REFER", {}, None),
        (400, "REFER", {"Refer-To": "<sip:a@127.0.0.1>, <sip:b@127.0.0.1>"}, None),
        (400, "REFER", {"Refer-To": "<sip:a@127.0.0.1;serviceurn=sos>"}, None),
        (416, "REFER", {"Refer-To": "<tel:+15551230000>"}, None),
        (501, "REFER", {"Refer-To": "<sip:a@127.0.0.1;method=MESSAGE>"}, None),
        (404, "REFER", {"Refer-To": "<sip:nobody@example.org;method=BYE>"}, None),
        (403, "REFER", {"Refer-To": "<sip:a@127.0.0.1;method=REFER?Refer-To=sip:other%40127.0.0.1>"}, None),
        (
            481,
            "REFER",
            {"Refer-To": "<sip:a@127.0.0.1>", "Target-Dialog": "x;local-tag=1;remote-tag=2"},
            bridge.uri("other"),
        ),
        (403, "SUBSCRIBE", {"Event": "refer"}, None),
        (489, "SUBSCRIBE", {"Event": "presence"}, None),
        (406, "SUBSCRIBE", {"Event": "conference", "Accept": "text/plain"}, None),
        (404, "SUBSCRIBE", {"Event": "conference"}, bridge.uri("other")),
        (481, "NOTIFY", {"Event": "refer"}, None),
        (400, "OPTIONS", {"Replaces": live}, None),
        (400, "INVITE", {"Replaces": f"{live}, {live}"}, None),
        (400, "INVITE", {"Replaces": live, "Join": live}, None),
        (400, "INVITE", {"Replaces": "x"}, None),
        (481, "INVITE", {"Replaces": unknown}, None),
        (603, "INVITE", {"Replaces": ended}, None),
        (486, "INVITE", {"Replaces": live + ";early-only"}, None),
        (481, "INVITE", {"Join": unknown}, bridge.uri("other")),
        (603, "INVITE", {"Join": ended}, bridge.uri("other")),
        (422, "INVITE", {"Supported": "timer", "Session-Expires": 30}, None),
        (200, "INVITE", {"Join": unknown}, None),
    ]:
        response = Dialog(gone.sip, uri or taker.answer.contact, "Other").request(
            method, gone.description() * (method == "INVITE"), headers
        )
        assert response.status == status, (method, headers, response)
    assert bridge.metric("tercet_conferences") == 1


def test_a_silent_party_stays_while_its_sip_answers_and_goes_when_that_stops(start_bridge, party):
    bridge = start_bridge(config="[media]\ntimeout_seconds = 1")
    silent, talking = party(bridge), party(bridge)
    talking.audio.sing(500)
    for status in (200, 405, 481):
        assert bridge.metric("tercet_participants") == 2
        silent.sip.respond(silent.sip.request("OPTIONS"), status)
        time.sleep(0.05)
    silent.is_hung_up_on()
    assert not talking.sip.poll(lambda message: message.method, 0.1)
