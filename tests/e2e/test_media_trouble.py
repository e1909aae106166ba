"""Phones that hold, move, change their minds and go quiet, through the built program."""
import base64
import contextlib
import re
import struct
import time

from harness.media import Audio, Text
from harness.programs import TERCET, run, wait_for
from harness.srtp import MASTER, Keys

MARK = "\ufffd"


def test_text_that_went_out_before_a_nat_had_opened_is_sent_again(bridge, party, cleanup):
    ann, bob = party(bridge, "Ann", ("one-stream-text",)), party(bridge, "Bob")
    bob.text.write("Stay there")
    ann.text.sees("", "Stay there")
    outside = cleanup(contextlib.closing(Text()))
    outside.remote = ann.text.remote
    outside.write("\ufeff")
    outside.reads({"": "Stay there"})


def test_text_waits_while_it_is_turned_off(bridge, party):
    ann, bob, _ = party(bridge, "Ann"), party(bridge, "Bob"), party(bridge, "Cy")
    ann.text.write("\ufeff")
    ann.join(ann.description().replace("a=rtt-mixer", "a=rtt-mixer\r\na=inactive"))
    bob.text.write("one ")
    ann.join(ann.description().replace(f"m=text {ann.text.port}", "m=text 0"))
    bob.text.write("two")
    ann.join()
    ann.text.reads({"Bob": "one two"})


def test_copies_that_outlast_text_going_off_and_on_are_not_repeated(bridge, party):
    ann, bob = party(bridge, "Ann"), party(bridge, "Bob")
    ann.text.write("flat 12")
    ann.join(ann.description().replace(f"m=text {ann.text.port}", "m=text 0"))
    ann.join()
    ann.text.write("3")
    bob.text.reads({"Ann": "flat 123"})


def test_a_bridge_that_stops_marks_the_text_that_it_has_no_time_for(bridge, party):
    ann, bob = party(bridge, "Ann"), party(bridge, "Bob")
    for _ in range(8):
        ann.text.write("x" * 200)
    bob.text.sees("Ann", "x" * 500)
    bridge.stop()
    assert bob.text.read()["Ann"].endswith("x" + MARK)
    bridge.expect("before it had all its text")


def test_the_last_line_has_time_to_arrive_before_our_bye(site):
    api = site.start()
    ann, bob = site.dial("Ann", "room"), site.dial("Bob", "room")
    reader = site.dial("Cy", "room", ("one-stream-text",))
    ann.text.write("I am at")
    reader.text.sees("", "I am at")
    bob.text.write("We are coming")
    ann.text.sees("Bob", "coming")
    api.request("DELETE", "conferences/room")
    reader.is_hung_up_on()
    carriers = [packet for packet in reader.text.packets if b"We are coming" in packet.payload]
    assert len(carriers) == 3 and time.monotonic() - carriers[0].time > 0.6


def test_t38_in_place_of_audio_is_refused_and_port_0_still_closes_it(bridge, party):
    ann, bob = party(bridge, "Ann"), party(bridge, "Bob")
    bob.audio.sing(500)
    fax = ann.description().replace(f"m=audio {ann.audio.port} RTP/AVP 0 101", f"m=image {ann.audio.port} udptl t38")
    assert ann.dialog.request("INVITE", fax).status == 488
    ann.audio.packets.clear()
    ann.audio.hears(500)
    assert "m=audio 0 " in ann.join(ann.description().replace(f"m=audio {ann.audio.port}", "m=audio 0")).body


def test_keys_by_info_are_passed_on(bridge, party):
    ann, bob = party(bridge, "Ann"), party(bridge, "Bob")
    relay = "application/dtmf-relay"
    for kind, body in [(relay, "Signal=5\r\nDuration=100\r\n"), (relay, "signal= 11"), ("application/dtmf", "*")]:
        assert ann.dialog.request("INFO", body, {"Content-Type": kind}).status == 200
    wait_for(lambda: [each.payload[0] for each in bob.audio.packets if each.type == 101 and each.marker] == [5, 11, 10])
    assert ann.dialog.request("INFO", "Signal=x", {"Content-Type": relay}).status == 415


def test_a_leg_whose_packets_stop_or_are_refused_says_so(site):
    api = site.start()
    ann = site.dial("Ann", "room")

    def trouble():
        return api.party("room", "Ann")["media"]["audio"]["trouble"]

    wait_for(lambda: trouble() == "stopped")
    site.bridge.expect("no packets come from a party")
    assert "audio (stopped)" in run(TERCET, "ctl", "--http", site.bridge.http, "show", "room").stdout
    for frame in range(20):
        ann.audio.send(18, 160 * frame, bytes(20))
    wait_for(lambda: trouble() == "refused")
    site.bridge.expect("a party's packets are refused")
    ann.audio.sing(500)
    wait_for(lambda: trouble() is None)


def secure(phone, kind):
    """Joins with SRTP on that medium, and returns the bridge's keys."""
    crypto = f"\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:{base64.b64encode(MASTER).decode()}"
    phone.sections[kind] = phone.sections[kind].replace("RTP/AVP", "RTP/SAVP") + crypto
    return Keys(base64.b64decode(re.search(r"inline:(\S+)", phone.join().body)[1]))


def test_srtp_that_resumes_with_old_numbers_shows_as_refused(site):
    api = site.start()
    ann = site.phone("Ann", ("audio",))
    ann.dialog.target = site.bridge.uri("room")
    secure(ann, "audio")
    keys = Keys(MASTER)

    def trouble_after(first):
        for sequence in range(first, first + 10):
            packet = struct.pack("!BBHII", 0x80, 0, sequence, 160 * sequence, 7) + bytes(160)
            ann.audio.outlet.sendto(packet + keys.tag(packet + bytes(4)), ann.audio.remote)
            time.sleep(0.02)
        return api.party("room", "Ann")["media"]["audio"]["trouble"]

    assert trouble_after(9000) is None
    ann.join()
    wait_for(lambda: trouble_after(4000) == "refused")
    site.bridge.expect("a party's packets are refused")


def test_a_phone_that_rebuilds_its_receiver_can_decrypt_after_our_sequence_has_wrapped(bridge, party):
    """Video uses up numbers the fastest."""
    uri = bridge.uri() + ";video=forward"
    viewer, camera = party(bridge, "Ann", ("video",), uri, join=False), party(bridge, "Bob", ("video",), uri)
    keys = secure(viewer, "video")

    def fits(rollovers):
        before = len(viewer.video.packets)
        for _ in range(200):
            camera.video.send(97, int(90000 * time.monotonic()) % 2**32, b"\x65\x88", marker=True)
        wait_for(lambda: len(viewer.video.packets) > before)
        time.sleep(0.005)
        last = next(data for *_, data in viewer.video.datagrams[::-1] if data[1] & 127 == 97)
        return last[-10:] == keys.tag(last[:-10] + struct.pack("!I", rollovers))

    assert fits(0) and any(fits(1) for _ in range(1000))
    viewer.join()
    assert fits(0) or fits(0)


def test_little_sound_is_lost_when_a_nat_changes_its_port(bridge, party, cleanup):
    ann, bob = party(bridge, "Ann", ("audio",)), party(bridge, "Bob", ("audio",))
    ports = [cleanup(contextlib.closing(Audio())) for _ in range(6)]
    ann.audio.outlet = ports[0].outlet
    ann.audio.sing(500)
    bob.audio.sing(700)
    lost = []
    for port in ports[1:]:
        bob.audio.hears(500)
        time.sleep(0.6)
        ann.audio.outlet, moved = port.outlet, time.monotonic()
        wait_for(lambda: len(port.packets) > 25)
        unheard = sum(packet.time > moved for each in ports if each is not port for packet in each.packets)
        silent = sum(packet.time > moved and len(set(packet.payload)) < 4 for packet in bob.audio.packets)
        lost.append(max(unheard, silent))
    print("Packets of 20 ms lost at each change:", lost)
    assert sorted(lost)[2] <= 8, lost


def test_a_typist_is_told_that_a_paste_was_cut(site):
    site.start()
    reader = site.dial("Ann", "room")
    reader.sections["text"] = reader.sections["text"].replace("cps=90", "cps=5")
    reader.join()
    typist = site.dial("Bob", "room")
    typist.text.write("x" * 300)
    wait_for(lambda: "did not reach them" in typist.text.read().get("", ""), timeout=30)
    wait_for(lambda: MARK in reader.text.read().get("Bob", ""), timeout=30)
