"""Emergency test calls, RFC 6849 loopback and the echo."""
import struct

import pytest

from harness.outside import colour_at, colour_file, frames, levels, tone_file
from harness.programs import TERCET, run, wait_for
from harness.site import ALL, LOCATION, PLACE, agent, stays_quiet, table

TEST = "urn:service:test.sos"


@pytest.mark.parametrize("uri", [TEST, "urn:service:test:sos", "urn:service:test.sos.fire"])
def test_a_test_call_reports_what_arrived_and_rings_nobody(site, uri):
    taker = site.phone("Alex")
    site.start(agent(taker), table("[test_calls]", seconds=5))
    caller = site.dial("Dana", uri, ALL, video="ase", text="sv", parts=[LOCATION])
    assert caller.answer["Content-Type"] == "application/sdp"
    caller.audio.sing(700)
    caller.audio.hears(700)
    caller.text.sees("", f"Location: {PLACE}\r\nLanguages: sv ase\r\n")
    caller.text.write("Testing")
    caller.text.sees("", "Testing")
    stays_quiet(taker)
    assert site.api.get("calls") == []
    caller.is_hung_up_on()


def test_unknown_tests_and_rapid_repeats_are_refused_but_never_a_real_call(site):
    site.start(table("[test_calls]", per_caller=2, in_all=3))
    site.dial("Dana", "urn:service:test.counseling", status=404)
    same = {"From": "<sip:dana@127.0.0.1>;tag=1"}
    assert [site.dial("Dana", TEST, headers=same, status=None).answer.status for _ in range(3)] == [200, 200, 486]
    site.dial("Other", TEST)
    assert site.dial("Another", TEST, status=486).answer["Retry-After"]
    site.dial("Dana", headers=same)


@pytest.mark.parametrize("kind, name", [("media", None), ("pkt", "rtploopback"), ("pkt", "encaprtp")])
def test_loopback_returns_three_packets_and_hangs_up(site, kind, name):
    site.start()
    caller = site.phone("Dana", ("audio",))
    caller.dialog.target = TEST
    formats = f"0 112\na=rtpmap:112 {name}/8000" if name else "0"
    caller.sections["audio"] = f"RTP/AVP {formats}\na=loopback:rtp-{kind}-loopback\na=loopback-source"
    answer = caller.join().body
    assert f"a=loopback:rtp-{kind}-loopback\r\na=loopback-mirror" in answer and "Location: none received" in answer
    assert (f"a=rtpmap:112 {name}/8000" in answer) == bool(name)
    for index in range(5):
        caller.audio.send(0, 160 * index, bytes([index]) * 160)
    caller.is_hung_up_on()
    assert [packet.type for packet in caller.audio.packets] == [112 if name else 0] * 3
    for index, packet in enumerate(caller.audio.packets):
        header = struct.pack("!BBHII", 0x80, 0, 101 + index, 160 * index, caller.audio.ssrc)
        assert packet.payload[4 if name == "encaprtp" else 0 :] == header * (name == "encaprtp") + bytes([index]) * 160


def test_echo_returns_all_three_media(bridge, tmp_path):
    files = [
        "--send-audio",
        tone_file(tmp_path / "in.wav", 6000, 48000, 3),
        "--send-video",
        colour_file(tmp_path / "in.mp4", "red", 3),
    ]
    saved = ["--save-audio", tmp_path / "out.wav", "--save-video", tmp_path / "out.h264"]
    result = run(TERCET, "call", bridge.uri("echo"), *files, *saved, "--linger", 0.5, input="Anybody there?\n")
    assert result.returncode == 0 and "Anybody there?" in result.stdout
    assert levels(tmp_path / "out.wav", 6000, rate=48000)[0] > 1500
    assert colour_at(frames(tmp_path / "out.h264")[-1]) == "red"
    wait_for(lambda: bridge.metric("tercet_conferences") == 0)
