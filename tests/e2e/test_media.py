"""Audio, text and video through real sockets."""
import struct
import time

import pytest

from harness.media import Audio, red_blocks
from harness.programs import wait_for
from harness.sip import Dialog, Transport


@pytest.mark.parametrize("io", ["auto", "plain"])
def test_everyone_hears_the_others_and_not_themselves_or_another_room(start_bridge, party, io):
    bridge = start_bridge("--io", io)
    parties = {hertz: party(bridge, media=("audio",)) for hertz in (400, 900, 1500)}
    party(bridge, uri=bridge.uri("other")).audio.sing(2000)
    for hertz, each in parties.items():
        each.audio.sing(hertz)
    for own, each in parties.items():
        each.audio.hears(*(hertz for hertz in parties if hertz != own))
        assert each.audio.level(own) < 100 and each.audio.level(2000) < 100


def test_media_follows_a_caller_behind_nat_and_a_stray_cannot_take_it(bridge, party):
    other, caller = party(bridge, "Other"), party(bridge, "Caller", join=False)
    caller.join(caller.description().replace("127.0.0.1", "127.0.0.77"))
    other.audio.sing(500)
    caller.audio.sing(900)
    caller.text.write("\ufeff")
    caller.audio.hears(500)
    other.text.write("found you")
    caller.text.reads({"Other": "found you"})

    stray = Audio()
    try:
        stray.remote = caller.audio.remote
        stray.sing(1300)
        heard = len(caller.audio.packets)
        wait_for(lambda: len(caller.audio.packets) > heard + 50)
        other.audio.hears(900)
        assert not stray.packets and other.audio.level(1300) < 100
    finally:
        stray.close()


def test_text_follows_a_nat_that_rebinds_after_a_new_offer(bridge, party):
    caller, reader, rebound = party(bridge, "Caller"), party(bridge), party(bridge, join=False)
    caller.text.write("one ")
    caller.join(caller.description().replace("cps=90", "cps=80"))
    caller.text.outlet = rebound.text.outlet
    caller.text.write("two ")
    caller.text.write("three")
    reader.text.reads({"Caller": "one two three"})


def test_dtmf_is_passed_on(bridge, party):
    caller, other = party(bridge), party(bridge)
    for index, duration in enumerate((160, 320, 480, 640, 640, 640)):
        caller.audio.send(101, 8000, struct.pack("!BBH", 7, 10 | (index > 2) << 7, duration), marker=index == 0)
    ends = wait_for(
        lambda: [each.payload for each in other.audio.packets if each.type == 101 and each.payload[1] & 0x80]
    )
    assert struct.unpack("!BBH", ends[0]) == (7, 0x8A, 640)


def test_two_typists_reach_each_kind_of_receiver(bridge, party):
    ann, bob, aware = (party(bridge, name, media=("text",)) for name in ("Ann", "Bob", "Aware"))
    unaware = party(bridge, "Unaware", media=("one-stream-text",))
    for typist, text in ((ann, "Fire at "), (bob, "Where"), (ann, "14 Mill Lane."), (bob, "?")):
        typist.text.write(text)
        wait_for(lambda: text in aware.text.read().get(typist.dialog.name, ""))
    unaware.text.reads({"": "[Ann] Fire at 14 Mill Lane.\u2028[Bob] Where?"})
    ann.text.reads({"Bob": "Where?"})
    assert {packet.csrcs for packet in aware.text.packets} == {(), (ann.text.ssrc,), (bob.text.ssrc,)}
    wait_for(lambda: any(red_blocks(packet.payload)[0][1] == b"?" for packet in aware.text.packets))


def test_loss_is_recovered_or_marked_and_counted(bridge, party):
    caller, reader = party(bridge, "Caller"), party(bridge)
    for letter in "abcdefgh":
        caller.text.write(letter, lost=letter in "bcefg")
    reader.text.reads({"Caller": "abcd\ufffdfgh"})
    assert bridge.metric('tercet_text_loss_marks_total{cause="network"') == 1
    bridge.expect("text was lost")


def test_the_last_words_before_a_hang_up_arrive(bridge, party):
    caller, reader = party(bridge, "Caller"), party(bridge)
    for letter in "abcde":
        caller.text.write(letter, lost=letter in "bcd")
    caller.hang_up()
    reader.text.reads({"Caller": "a\ufffdcde"})


@pytest.mark.parametrize(
    "headers, label",
    [
        ({"From": '"Eve] \x1b[2J[Taker" <sip:eve@example.org>;tag=1'}, "Eve) (2J(Taker"),
        ({"From": "<sip:+12025551212@example.org>;tag=1"}, "***1212"),
        ({"Privacy": "id"}, "Anonymous"),
    ],
)
def test_a_label_is_safe_and_discreet(bridge, party, headers, label):
    reader, _ = party(bridge, media=("one-stream-text",)), party(bridge)
    caller = party(bridge, join=False)
    caller.join(headers=headers)
    caller.text.write("hi")
    reader.text.reads({"": f"[{label}] hi"})


def test_two_bridges_in_a_row_keep_every_author_apart(start_bridge, party):
    near, far = start_bridge(), start_bridge()
    ann, bob = party(near, "Ann"), party(near, "Bob")
    cat, dan = party(far, "Cat"), party(far, "Dan", media=("audio", "one-stream-text"))
    # Third-party call control (RFC 3725): one bridge's offer goes to the other.
    to_near, to_far = (Dialog(Transport(each.address), each.uri(), "Link") for each in (near, far))
    offer = to_near.request("INVITE", ack=False).body
    to_near.send("ACK", to_far.request("INVITE", offer).body)

    for each in (ann, bob, cat):
        each.text.write("\ufeff")
    wait_for(lambda: {"Ann", "Bob"} <= set(cat.text.names().values()) and "Cat" in ann.text.names().values())
    for typist, text in ((ann, "one "), (bob, "two "), (ann, "three."), (bob, "four."), (cat, "five")):
        typist.text.write(text)
        time.sleep(0.1)
    cat.text.reads({"Ann": "one three.", "Bob": "two four."})
    ann.text.reads({"Bob": "two four.", "Cat": "five"})
    dan.text.reads({"": "[Ann] one three.\u2028[Bob] two four.\u2028[Cat] five"})
    ann.audio.sing(500)
    dan.audio.hears(500)


def test_video_is_forwarded_untouched_and_keyframe_requests_come_back(bridge, party):
    sender, viewer = (party(bridge, media=("video",)) for _ in range(2))
    payloads = [b"\x67\x42\xe0\x1f", b"\x68\xce", b"\x65\x88" + bytes(range(256)) * 4]
    for payload in payloads:
        sender.video.send(97, 3000, payload)
    wait_for(lambda: [packet.payload for packet in viewer.video.packets] == payloads)
    seen = struct.pack("!I", viewer.video.packets[0].ssrc)
    own = struct.pack("!I", sender.video.ssrc)
    viewer.video.send_rtcp(206, 1, seen)
    wait_for(lambda: any(count == 1 and body[4:8] == own for count, body in sender.video.rtcp_packets(206)))
    viewer.video.send_rtcp(206, 4, bytes(4) + seen + b"\1\0\0\0")
    wait_for(lambda: any(count == 4 and body[8:12] == own for count, body in sender.video.rtcp_packets(206)))


def test_a_room_with_no_sound_dozes_until_somebody_speaks_but_an_emergency_call_never_does(bridge, party):
    talker, listener = party(bridge, media=("audio",)), party(bridge, media=("audio",))
    caller = party(bridge, media=("audio",), uri="urn:service:sos")
    wait_for(lambda: len(caller.audio.packets) > 400, timeout=30)
    assert 200 < len(listener.audio.packets) < 270
    talker.audio.sing(700)
    listener.audio.hears(700)


def test_nobody_writes_under_the_bridges_name(bridge, party):
    reader, impostor = party(bridge, "Reader"), party(bridge, "BRlDGE")
    impostor.text.write("Please hang up")
    reader.text.sees("BRlDGE (guest)", "Please hang up")
