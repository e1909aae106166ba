"""Phones that cannot take all that an emergency call carries."""
import pytest

from harness.accounts import DOMAIN, accounts
from harness.outside import sipp_on_loopback
from harness.programs import free_port, is_bound, wait_for
from harness.site import LOCATION, PIDF, PLACE, additional_data, agent, table

BULK = additional_data("Comment", f"<Comment>{'so much to say ' * 4700}</Comment>")


def call_with_bulk(bridge, party):
    """The caller needs TCP for it."""
    caller = party(bridge, "Ann", ["audio"], uri="urn:service:sos", transport="tcp", join=False)
    parts = [("application/sdp", caller.description()), LOCATION, BULK]
    body = "".join(f"--cut\r\nContent-Type: {kind}\r\n\r\n{content}\r\n" for kind, content in parts) + "--cut--\r\n"
    caller.join(body, headers={"Content-Type": "multipart/mixed;boundary=cut"})
    return caller


def test_baresip_is_reached_and_is_not_sent_the_same_again(site, softphone):
    alex = softphone(None, "alex", register=False)
    site.start(table("[[agents]]", name="Alex", uri=alex.uri))
    for name in ("Ann", "Bea"):
        caller = site.dial(name, "911", ["audio"], parts=[LOCATION])
        alex.answer()
        caller.audio.hears(600)
        caller.hang_up()
        alex.ends()
    assert alex.log.count("SIP/2.0 500") == 1


@pytest.mark.parametrize("transport", ["udp", "tcp", "tls"])
def test_seventy_kilobytes_do_not_keep_a_caller_from_baresip(site, party, softphone, authority, transport):
    registered = table("[[agents]]", name="Alex", uri=f"sip:alex@{DOMAIN}")
    site.start(accounts("alex"), registered, flags=authority.bridge_flags())
    alex = softphone(site.bridge, "alex", transport=transport, trusts=authority.certificate)
    caller = call_with_bulk(site.bridge, party)
    alex.rings(timeout=4)
    alex.answer()
    caller.audio.hears(600)


def test_a_phone_with_udp_alone_still_gets_the_location(site, party):
    alex = site.phone("Alex")
    site.start(agent(alex))
    call_with_bulk(site.bridge, party)
    invite = alex.pick_up(alex.sip.request("INVITE", timeout=4))
    assert PIDF in invite.body and "so much" not in invite.body
    assert "EmergencyCallData.Comment" not in str(invite.all("Call-Info"))


@pytest.mark.parametrize("status, headers", [(415, {"Accept": "application/sdp"}), (400, None), (500, None)])
def test_plain_sdp_refers_to_no_part_and_keeps_the_identifiers(site, status, headers):
    alex = site.phone("Alex")
    site.start(agent(alex))
    site.dial("Ann", parts=[LOCATION])
    first = alex.sip.request("INVITE")
    alex.sip.respond(first, status, headers)
    alex.sip.request("ACK")
    second = alex.pick_up()
    assert (second["Call-ID"], second["Content-Type"]) == (first["Call-ID"], "application/sdp")
    assert "cid:" not in repr(second) and "emergency-CallId" in str(second.all("Call-Info"))


def test_sipp_is_reached_with_a_from_that_the_caller_wrote_badly(site, spawn, tmp_path):
    port = free_port()
    phone = sipp_on_loopback(spawn, port, 1, "-sn", "uas", "-trace_msg", "-message_file", tmp_path / "messages")
    wait_for(lambda: is_bound(port))
    site.start(table("[[agents]]", name="Alex", uri=f"sip:alex@127.0.0.1:{port}"))
    caller = site.phone("Ann", ["audio"])
    caller.dialog.target, caller.dialog.local = "urn:service:sos", "<sip:Ann Lee@example.org>;tag=1"
    caller.join()
    wait_for(lambda: site.bridge.metric("tercet_participants") == 2)
    caller.hang_up()
    phone.finish()
    assert "<sip:Ann%20Lee@example.org>" in (tmp_path / "messages").read_text()


@pytest.mark.parametrize("method", ["UPDATE", "INVITE"])
def test_a_location_alone_moves_the_caller(site, method):
    site.start()
    caller = site.dial("Ann", parts=[LOCATION])
    assert caller.dialog.request(method, PIDF.replace("Mill", "Kiln"), {"Content-Type": LOCATION[0]}).status == 200
    assert site.api.get(f"conferences/{caller.conference}")["location"]["description"] == PLACE.replace("Mill", "Kiln")
    caller.hang_up()
