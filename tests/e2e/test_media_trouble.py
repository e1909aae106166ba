"""Phones that hold, move, change their minds and go quiet, through the built program."""
import contextlib
import time

from harness.media import Text
from harness.programs import TERCET, run, wait_for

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


def test_a_typist_is_told_that_a_paste_was_cut(site):
    site.start()
    reader = site.dial("Ann", "room")
    reader.sections["text"] = reader.sections["text"].replace("cps=90", "cps=5")
    reader.join()
    typist = site.dial("Bob", "room")
    typist.text.write("x" * 300)
    wait_for(lambda: "did not reach them" in typist.text.read().get("", ""), timeout=30)
    wait_for(lambda: MARK in reader.text.read().get("Bob", ""), timeout=30)
