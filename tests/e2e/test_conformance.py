"""Corners of SIP and SDP that real peers use."""
import re
import time

import pytest

from harness.party import describe
from harness.sip import Dialog, Transport


def test_a_subscription_outlives_a_notify_that_is_refused_for_the_moment(bridge, party):
    party(bridge, "Ann")
    watcher = Dialog(Transport(bridge.address), bridge.uri(), "Watcher")
    assert watcher.request("SUBSCRIBE", headers={"Event": "conference"}).status == 200
    watcher.transport.respond(watcher.transport.request("NOTIFY"), 500, {"Retry-After": 1})
    refused = time.monotonic()
    again = watcher.transport.request("NOTIFY")
    assert time.monotonic() - refused > 0.9 and "Ann" in again.body
    watcher.transport.respond(again)
    party(bridge, "Bob")
    while "Bob" not in (notify := watcher.transport.request("NOTIFY")).body:
        watcher.transport.respond(notify)


def test_our_offer_gives_the_peers_payload_numbers_no_new_meaning(bridge, party):
    phone = party(bridge, join=False, media=("audio",))
    names = {number: f"X{number}" for number in range(96, 128)}
    formats = "".join(f"\na=rtpmap:{number} {name}/8000" for number, name in names.items())
    phone.sections["audio"] = f"RTP/AVP 0 {' '.join(map(str, names))}{formats}"
    phone.join()
    audio = phone.dialog.request("INVITE", ack=False).body.split("m=")[1]
    offered = {name: int(number) for number, name in re.findall(r"a=rtpmap:(\d+) ([\w-]+)", audio)}
    assert "opus" in offered and not set(offered.values()) & set(names)


def test_a_call_without_media_lines_gets_its_media_later(bridge, party):
    ann, bob = party(bridge, "Ann"), party(bridge, "Bob", join=False)
    answer = bob.dialog.request("INVITE", describe([]))
    assert answer.status == 200 and "m=" not in answer.body
    bob.join()
    bob.text.write("here")
    ann.text.sees("Bob", "here")


@pytest.mark.parametrize("user", ["a?b=c", "a&b=c+d$e,f;g?h/i", "-_.!~*'()", "a%20b%40c", "a%00b"])
def test_a_room_may_have_any_name_that_the_grammar_allows(bridge, party, user):
    ann, bob = (party(bridge, name, uri=bridge.uri(user)) for name in ("Ann", "Bob"))
    other = party(bridge, "Other", uri=bridge.uri("a"))
    assert ann.answer.contact == bob.answer.contact != other.answer.contact
    party(bridge, "Cy", uri=ann.answer.contact).text.write("hello")
    bob.text.sees("Cy", "hello")
    ann.hang_up()


@pytest.mark.parametrize("user", ["a%zzb", "a%", "a%4", "%"])
def test_a_broken_escape_is_refused_with_its_cause(bridge, party, user):
    phone = party(bridge, join=False, uri=bridge.uri(user))
    refusal = phone.dialog.request("INVITE", phone.description())
    assert refusal.status == 400 and "URI" in refusal["Warning"]
