"""`tercet call` and `tercet demo`."""
import json
import subprocess

import pytest

from harness.outside import colour_at, colour_file, frames, levels, tone_file
from harness.programs import TERCET, free_port, run, wait_for


def test_in_a_pipe_it_sends_its_input_and_prints_the_others(bridge, party, spawn):
    other = party(bridge, "Other")
    phone = spawn(TERCET, "call", bridge.uri() + ";transport=tcp", "--name", "Pipe", stdin=subprocess.PIPE)
    phone.write("héllo\r\nworld\n")
    other.text.reads({"Pipe": "héllo\u2028world\u2028"})
    other.text.write("Hi thw\bere\x1b[2J\u2028unfinished")
    phone.process.stdin.close()
    phone.finish()
    assert phone.output == "[Other] Hi there\n[Other] unfinished\n"
    assert bridge.metric("tercet_participants") == 1


def test_an_emergency_call_with_json_output(bridge, party, spawn):
    phone = spawn(TERCET, "call", "urn:service:sos", "--proxy", "%s:%d" % bridge.address, "--json")
    phone.expect("Connected to ")
    phone.expect("will see it.")
    party(bridge, "Taker", uri=phone.errors.split("Connected to ")[1].split(": ")[0]).text.write('"112"')
    phone.expect('"Taker"')
    # The bridge's own greeting may come before or after.
    events = [json.loads(line) for line in phone.output.splitlines()]
    assert [event["text"] for event in events if event.get("name") == "Taker"] == ['"112"']
    bridge.stop()
    phone.finish()


def test_it_plays_and_saves_sound_and_video(bridge, spawn, tmp_path):
    files = {
        codec: (
            tone_file(tmp_path / f"{codec}.wav", hertz, 44100, 8),
            colour_file(tmp_path / f"{codec}.mp4", colour, 8),
        )
        for codec, hertz, colour in (("opus", 500, "red"), ("g722", 1200, "blue"))
    }
    phones = [
        spawn(
            TERCET,
            "call",
            bridge.uri(),
            "--codec",
            codec,
            "--duration",
            4,
            "--send-audio",
            sound,
            "--save-audio",
            f"{codec}-heard.wav",
            "--send-video",
            film,
            "--save-video",
            f"{codec}.h264",
        )
        for codec, (sound, film) in files.items()
    ]
    for phone in phones:
        phone.finish()
    for codec, tones, colour in (("opus", (1200, 500), "blue"), ("g722", (500, 1200), "red")):
        other, own = levels(tmp_path / f"{codec}-heard.wav", *tones)
        assert other > 3000 and own < 200
        pictures = frames(tmp_path / f"{codec}.h264")
        assert len(pictures) > 40 and {colour_at(picture) for picture in pictures} == {colour}


def test_on_a_terminal_each_party_has_a_live_pane(bridge, party, tmp_path):
    ann, bob = party(bridge, "Ann"), party(bridge, "Bob")

    def tmux(*words):
        return run("tmux", "-u", "-S", tmp_path / "tmux", *words).stdout

    def shows(*rows):
        def screen():
            return [row.strip() for row in tmux("capture-pane", "-p").splitlines() if row.strip()]

        wait_for(lambda: screen()[1:] == list(rows), what=screen)

    tmux("new-session", "-d", "-x", 80, "-y", 20, f"exec {TERCET} call {bridge.uri()} --name Me")
    try:
        wait_for(lambda: "Connected" in tmux("capture-pane", "-p"))
        ann.text.write("Fire at")
        shows("Ann", "Fire at", "Me (you)")
        bob.text.write("Whee")
        ann.text.write(" 14")
        bob.text.write("\bre")
        tmux("send-keys", "ox", "BSpace", "Left", "k")
        shows("Ann", "Fire at 14", "Bob", "Where", "Me (you)", "ok")
        wait_for(lambda: ann.text.read().get("Me") == "ox\bk")
        tmux("send-keys", "C-d")
        wait_for(lambda: bridge.metric("tercet_participants") == 2)
    finally:
        tmux("kill-server")


@pytest.mark.parametrize(
    "arguments, status, cause",
    [
        (["http://127.0.0.1/"], 2, "is not a SIP URI"),
        (["urn:service:sos"], 2, "--proxy"),
        (["sip:a@127.0.0.1:{port}"], 1, "Connection refused"),
        (["sip:a@127.0.0.1:{port};transport=tcp"], 1, "connection refused"),
        (["sip:127.0.0.1:{bridge}"], 1, "404 Not Found (name a room"),
        (["sip:a@127.0.0.1:{bridge}", "--send-audio", "/nonexistent.wav"], 1, "cannot play /nonexistent.wav"),
        (["sip:a@127.0.0.1:{bridge}", "--send-video", __file__], 1, "as video"),
        (["sip:a@127.0.0.1:{bridge}", "--save-video", "out.mp4"], 2, ".h264"),
        (["sip:a@127.0.0.1:{bridge}", "--media", "audio"], 1, "the input was not sent"),
    ],
)
def test_a_call_that_cannot_work_says_why(bridge, arguments, status, cause):
    result = run(
        TERCET, "call", *(word.format(port=free_port(), bridge=bridge.address[1]) for word in arguments), input="hi"
    )
    assert (result.returncode, cause in result.stderr) == (status, True), result.stderr


def test_the_demo_reports_what_each_party_read_heard_and_saw(tmp_path):
    result = run(TERCET, "demo", "--save-video", tmp_path / "seen.h264")
    assert result.returncode == 0, result.stdout + result.stderr
    assert "read   Caller: Fire at 14 Mill Lane, flat 3. My son is inside!" in result.stdout
    assert "read   [Call taker] Help is on its way." in result.stdout
    assert result.stdout.count("  heard  ") == 6 and result.stdout.count("median") >= 2
    assert "Interpreter large on the left" in result.stdout and (tmp_path / "seen.h264").stat().st_size > 10000


def test_the_demo_fails_when_nothing_gets_through():
    result = run(TERCET, "demo", "--loss", 100)
    assert result.returncode == 1 and "FAILED" in result.stdout
