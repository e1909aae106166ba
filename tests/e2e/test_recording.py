"""The call log, recordings and exports, checked with tshark and ffmpeg."""
import contextlib
import json
import os
import random
import shutil
import sqlite3
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from harness.media import MU_LAW, tone_level
from harness.outside import colour_at, frames
from harness.party import SECTIONS
from harness.programs import TERCET, ffmpeg, run, wait_for
from harness.site import LOCATION, PIDF, PLACE, agent, service, table
from harness.stored import State, samples_of, tshark
from harness.video import FEEDBACK, H264, X264, Videophone, record


@pytest.fixture
def state(tmp_path):
    return State(tmp_path)


def say(phone, codes, start=0):
    """In real time. Every tenth packet comes after the next."""
    began = time.monotonic()
    for index in range(len(codes) // 160):
        frame = index + {3: 1, 4: -1}.get(index % 10, 0)
        phone.audio.sequence = start + frame
        phone.audio.send(0, 160 * (start + frame), codes[160 * frame :][:160])
        time.sleep(max(0, began + (index + 1) / 50 - time.monotonic()))


def noise(seed):
    return random.Random(seed).randbytes(8000)


def holds(path, codes):
    return MU_LAW[list(codes)].astype("<i2").tobytes() in samples_of(path)[0].tobytes()


def test_an_emergency_call_is_logged_and_recorded_whole_through_its_changes(site, state):
    alex, expert, psap = (site.phone(name) for name in ("Alex", "poison", "Psap"))
    api = site.start(agent(alex), service(expert, kind="expert"), flags=state.flags)
    api.headers["Tercet-User"] = "Sam"
    caller = site.dial("+15550199", parts=[LOCATION], text="en", headers={"Authorization": 'Digest response="hush"'})
    call, path = caller.conference, f"conferences/{caller.conference}"
    caller.text.write("Fire at 41\b\b14 Mill Lane\u2028")
    say(caller, noise(1))
    alex.pick_up()
    alex.audio.sing(700)
    api.post(path + "/participants", {"service": "poison"})
    expert.pick_up()
    api.control(call, "poison", whisper={"to": api.party(call, "Alex")["id"]})
    wait_for(lambda: expert.text.packets)
    expert.text.write("Ask about gas\u2028")
    alex.text.sees("poison", "gas")
    caller.sections["audio"] = SECTIONS["audio"][1].replace("AVP 0", "AVP 0 8")
    caller.join()
    caller.audio.ssrc ^= 1
    api.post(path + "/transfer", {"uri": psap.uri})
    psap.pick_up()
    say(caller, noise(2), start=5000)
    for piece in ("a", "b", "c", "d"):
        caller.text.write(piece, lost=piece != "d")
    api.post(path + "/text", {"text": "On our way\n", "name": "Sam"})
    psap.text.sees("***0199", "d")
    assert "to its end" in api.request("PUT", path + "/recording", {"on": False}, refused=409)
    caller.text.write(" last words")
    api.request("DELETE", path)
    assert state.wait_until_ended() == call

    logged = state.show(call)
    wait_for(lambda: state.show(call) == api.get(f"history/{call}"))  # The file's size may still grow.
    assert (logged["location"]["description"], logged["call"]["services"]) == (PLACE, ["poison"])
    assert [(each["name"], each["role"]) for each in logged["parties"]][:3] == [
        ("+15550199", "caller"),
        ("Alex", "agent"),
        ("poison", "service"),
    ]
    assert all(logged["started"] <= each["joined"] <= each["left"] for each in logged["parties"])
    assert logged["parties"][0]["media"]["text"]["languages"]["send"] == ["en"]
    assert logged["parties"][0]["media"]["audio"]["quality"]["from_party"] is not None
    assert {"location", "queued", "media", "transfer", "referred"} <= {each["kind"] for each in logged["events"]}
    done = [each["details"] for each in logged["events"] if each["kind"] == "api"]
    assert [each["method"] for each in done] == ["POST", "PATCH", "POST", "POST", "PUT", "DELETE"]
    assert {(each["user"], each["address"]) for each in done} == {("Sam", "127.0.0.1")}
    assert PLACE in state.run("show", call) and "user=Sam" in state.run("show", call) and call in state.run("list")

    assert state.export(call)["warnings"] == []
    assert {
        "***0199: Fire at 14 Mill Lane",
        "poison [to Alex]: Ask about gas",
        "Sam: On our way",
        "***0199: \ufffdbcd last words",
    } <= set(state.transcript())
    assert any(line.startswith("Bridge [to +15550199]: Please wait") for line in state.transcript())
    state.export(call, "--erased", "--marks")
    assert {"***0199: Fire at [erased: 41]14 Mill Lane", "***0199: [text lost]bcd last words"} <= set(
        state.transcript()
    )
    first, second = (state.out / f"party-{each['id']}.wav" for each in logged["parties"][:2])
    assert holds(first, noise(1)) and holds(first, noise(2)[320:])
    assert np.abs(samples_of(second)[0]).max() > 5000
    assert (
        samples_of(state.out / "mixed.wav")[0]
        == np.clip(samples_of(first)[0] + samples_of(second)[0].astype(int), -32768, 32767)
    ).all()
    assert np.abs(samples_of(state.out / f"bridge-to-{logged['parties'][0]['id']}.wav")[0]).max() > 500

    capture = state.path / logged["recording"]["file"]
    assert tshark(capture, "_ws.malformed", "frame.number") == []
    assert len({tuple(row) for row in tshark(capture, 'sip.Method == "INVITE"', "sip.Call-ID", "sip.CSeq.seq")}) == 5
    assert len(tshark(capture, f"rtp.p_type == 0 && udp.srcport == {caller.audio.port}", "rtp.seq")) >= 98
    assert b"hush" not in capture.read_bytes() and PIDF.encode() in capture.read_bytes()
    modes = {each.stat().st_mode & 0o077 for folder in (state.path, state.out) for each in [folder, *folder.rglob("*")]}
    assert modes == {0}


def test_after_kill_9_the_call_is_there_and_can_be_called_back(site, state):
    alex = site.phone("Alex")
    site.start(agent(alex), flags=state.flags)
    caller = site.dial("Dana", parts=[LOCATION], text="en")
    alex.pick_up()
    caller.text.write("14 Mill Lane")
    say(caller, noise(1))
    time.sleep(1)
    site.bridge.crash()
    with open(next(state.path.rglob("*.pcapng")), "ab") as capture:
        capture.write(b"\x06\0\0\0\xff")
    state.export(caller.conference)
    assert "Dana: 14 Mill Lane" in state.transcript() and holds(state.out / "mixed.wav", noise(1))

    api = site.start(agent(alex), flags=state.flags)
    logged = state.show(caller.conference)
    assert logged["state"] == "interrupted" and [each["why"] for each in logged["parties"]] == ["interrupted"] * 2
    assert tshark(state.path / logged["recording"]["file"], "rtp", "rtp.seq")
    assert [each["id"] for each in api.get("calls")] == [caller.conference]
    api.post(f"calls/{caller.conference}/callback")
    assert PIDF in alex.pick_up().body
    invite = caller.sip.request("INVITE")
    assert invite["Priority"] == "psap-callback" and "hlang-send:en" in invite.body
    assert api.get("conferences")[0]["incident_id"] == logged["incident_id"]
    assert (
        "another bridge is using" in run(TERCET, "serve", "--sip", "127.0.0.1:0", "--http", "off", *state.flags).stderr
    )


def test_a_full_disk_keeps_the_call_going_raises_an_alarm_and_marks_the_gap(site, state):
    state.path.mkdir()
    mount = f'mount -t tmpfs -o size=8m,mode=700 tmpfs {state.path} && exec "$@"'
    if run("unshare", "-rm", "sh", "-c", mount, "sh", "true").returncode != 0:
        pytest.skip("this machine allows no mount namespace")
    api = site.start(flags=state.flags, prefix=("unshare", "-rm", "sh", "-c", mount, "sh"))
    inside = Path(f"/proc/{site.bridge.process.pid}/root{state.path}")
    caller = site.dial("Dana")
    other = site.dial("Alex", caller.answer.contact)
    caller.audio.sing(500)
    caller.text.write("Before\u2028")
    wait_for(lambda: sum(each.stat().st_size for each in inside.rglob("*.pcapng")) > 15000)
    with contextlib.suppress(OSError), open(inside / "filler", "wb", buffering=0) as filler:
        while filler.write(bytes(4096)):
            pass
    site.bridge.expect("alarm: sound and pictures are not being recorded")
    assert site.bridge.metric("tercet_recording_alarm") == 1 and site.bridge.get("/healthz")
    assert api.get("state")["element"]["state"] == "ServiceDisruption"
    caller.text.write("During " * 100 + "\u2028")
    other.text.sees("Dana", "During")
    other.audio.hears(500)
    meanwhile = site.dial("Eve")
    meanwhile.text.write("Me too")
    meanwhile.hang_up()
    time.sleep(1)
    (inside / "filler").unlink()
    site.bridge.expect("alarm over")
    api.request("DELETE", f"conferences/{caller.conference}")

    wait_for(lambda: [each["state"] for each in api.get("history")] == ["ended"] * 2)
    assert "Me too" in [each["text"] for each in api.get(f"history/{meanwhile.conference}/transcript")["passages"]]
    stored = f"history/{caller.conference}"
    (gap,) = api.get(stored)["gaps"]
    api.post(stored + "/export")
    wait_for(lambda: api.get(stored + "/export")["files"], what=lambda: api.get(stored + "/export"))
    text = api.get(stored + "/export/transcript.txt").decode()
    assert text.count("During") == 100 and "Before" in text and f"{gap['from']} [gap in the recording]" in text
    sound = np.frombuffer(api.get(stored + "/export/mixed.wav")[44:], "<i2")
    assert tone_level(sound[-8000:], 500, 8000) > 3000 and (sound == 0).sum() > 8000
    (state.path / "copy").write_bytes(api.get(stored + "/export/recording.pcapng"))
    assert len(tshark(state.path / "copy", 'frame contains "\\"note\\":\\"gap"', "frame.number")) == 1
    assert site.bridge.metric("tercet_recording_gaps_total") >= 1


def test_the_film_has_picture_sound_and_text_in_step(site, state, cleanup, tmp_path):
    site.start(flags=(*state.flags, "--record", "all"))
    red, blue = record(tmp_path, "red")[0], record(tmp_path, "blue", *X264, "-flags", "global_header")
    ann = site.dial("Ann", "room")
    camera = cleanup(Videophone(site.bridge, "Cam", loss=0.03))
    camera.clip = red
    time.sleep(2)
    second = cleanup(Videophone(site.bridge, "Other", f"{H264};sprop-parameter-sets={blue[1]}{FEEDBACK}"))
    second.clip = blue[0]
    ann.text.write("Now")
    say(ann, noise(1) * 2)
    site.api.request("DELETE", "conferences/room")
    state.export(state.wait_until_ended())

    film = state.out / "call.mkv"
    probe = json.loads(run("ffprobe", "-v", "warning", "-show_streams", "-show_packets", "-of", "json", film).stdout)
    assert [each["codec_name"] for each in probe["streams"]] == ["h264", "opus", "subrip"]
    assert run("ffmpeg", "-v", "warning", "-i", film, "-f", "null", "-").stderr == ""
    (typed,) = [float(each["pts_time"]) for each in probe["packets"] if each["codec_type"] == "subtitle"]
    sound = np.frombuffer(ffmpeg("-i", film, "-ar", 8000, "-f", "s16le", "-"), "<i2")
    assert np.argmax(np.abs(sound) > 1000) / 8000 == pytest.approx(typed, abs=0.15)
    pictures = frames(film)
    colours = [(colour_at(each, 0.3, 0.5), colour_at(each, 0.9, 0.5)) for each in pictures]
    # The second camera starts anywhere between two keyframes, which are half a second apart.
    assert typed - 0.15 < colours.index(("red", "blue")) / 25 < typed + 0.7
    assert colour_at(pictures[int(25 * typed) - 10]) == "red"


def test_encrypted_calls_are_recorded_decrypted_and_without_keys(start_bridge, state, spawn, tmp_path):
    bridge = start_bridge(*state.flags)
    ffmpeg("-f", "lavfi", "-i", "sine=900:d=2", tmp_path / "tone.wav")
    phone = spawn(
        TERCET,
        "call",
        bridge.uri("sos"),
        "--srtp",
        "sdes",
        "--codec",
        "opus",
        "--send-audio",
        "tone.wav",
        "--duration",
        3,
        stdin=subprocess.PIPE,
    )
    phone.write("Secret\n")
    phone.finish()
    state.export(state.wait_until_ended())
    sound, rate = samples_of(state.out / "mixed.wav")
    assert rate == 48000 and tone_level(sound[rate // 2 : rate], 900, rate) > 2000
    capture = state.out / "recording.pcapng"
    keys = [line.split(b"inline:")[1] for line in capture.read_bytes().split(b"\r\n") if b"inline:" in line]
    assert len(keys) >= 4 and set(b"".join(keys)) == set(b"x")
    assert len(tshark(capture, "opus", "rtp.seq")) > 90 and tshark(capture, "rtcp.pt == 202", "frame.number")


NAME = "<b>&'\\\"--> {\\\\an8}\u202e"
WORDS = '</v><i>x</i> {\\an8} "; DROP TABLE calls; --> \x1b[31mred\x9b2J\u202e\x07\u20282026-01-01 Alex: fake'


def test_markup_quotes_and_control_codes_stay_text_in_every_output(site, state):
    site.start(flags=(*state.flags, "--record", "all"))
    phone = site.phone("Eve")
    phone.dialog.target = site.bridge.uri("..%2F..%2Fx%1B%27")
    phone.dialog.local = f'"{NAME}" <{phone.uri}>;tag=1'
    phone.join()
    phone.text.write(WORDS)
    phone.hang_up()
    call = state.wait_until_ended()
    files = state.export(call, "--erased")["files"]
    assert [each.name for each in state.path.rglob("*.pcapng")] == [call + ".pcapng"] and call[5:].isalnum()

    subtitles = ffmpeg("-i", state.out / "call.mkv", "-f", "ass", "-").decode().split("[Events]")[1]
    written = [(state.out / name).read_text() for name in files if name.endswith((".txt", ".json", ".vtt"))]
    for text in [*written, subtitles, state.run("list"), state.run("show", call), state.run("show", call, "--json")]:
        assert not set(text) & set("\x1b\x9b\x07\u202e\u2028")
    assert subtitles.count("Dialogue:") == 2 and "{" not in subtitles and "＜i>x" in subtitles
    assert [line.split(": ")[0][:4] for line in state.transcript()] == ["<b>&"] * 2
    as_read = ffmpeg("-i", state.out / "transcript.vtt", "-f", "ass", "-").decode().split("[Events]")[1]
    assert as_read.count("Dialogue:") == 2 and "</v><i>x</i>" in as_read
    assert json.loads((state.out / "transcript.json").read_text())["passages"][0]["text"].startswith(WORDS[:40])
    assert (
        len(state.list("--number", "<b>&'")) == 1
        and state.list("--number", "' OR 1 --") == state.list("--number", "%") == []
    )


def test_search_and_recording_by_api(site, state):
    api = site.start(flags=state.flags)
    emergency = site.dial("+15550199")
    incident = api.get("conferences")[0]["incident_id"]
    emergency.hang_up()
    first = state.wait_until_ended()
    ann, bob = site.dial("Ann", "room"), site.dial("Bob", "room")
    for words, on in (("Private. ", True), ("Kept. ", False), ("Private again.", None)):
        ann.text.write(words)
        bob.text.sees("Ann", words)
        if on is not None:
            assert run(TERCET, "ctl", "--http", site.bridge.http, "record", "room", str(on).lower()).returncode == 0
            time.sleep(0.1)
    api.request("DELETE", "conferences/room")
    second = state.wait_until_ended(2)
    state.export(second)
    assert state.transcript() == ["Ann: Kept. "] and b"again" not in (state.out / "recording.pcapng").read_bytes()
    site.dial("Cy", "room").hang_up()
    assert "was not recorded" in state.run("export", state.wait_until_ended(3), "--out", state.out, status=1)

    def found(*filters):
        return [each["id"] for each in state.list(*filters)]

    began = state.show(second)["started"]
    assert (
        found("--number", "555-0199")
        == found("--incident", incident[-30:])
        == found("--to", state.show(first)["started"])
        == [first]
    )
    assert (
        found("--number", "bob")
        == found("--from", began, "--to", began)
        == found("--limit", 1, "--offset", 1)
        == [second]
    )
    assert [each["id"] for each in api.get("history?number=%2B1555&to=2200-01-01")] == [first] and found(
        "--from", "2200-01-01"
    ) == []
    assert "--from must be a date" in state.run("list", "--from", "5", status=2) and "date" in api.get(
        "history?to=x", refused=400
    )
    assert "no such call" in state.run("show", "x", status=1) and api.get(
        "history/..%2Fx/export/calls.sqlite", refused=404
    )
    assert "cannot write" in state.run("export", first, "--out", os.devnull, status=1)


def test_retention_by_size_and_age_and_a_later_schema(site, state):
    api = site.start(flags=state.flags)
    for name in ("Old", "Middle", "New"):
        site.dial(name).hang_up()
    state.wait_until_ended(3)
    for call in api.get("abandoned"):
        api.post(f"calls/{call['id']}/close")
    site.bridge.stop()
    new, middle, old = state.list()
    with contextlib.closing(sqlite3.connect(state.path / "calls.sqlite")) as log, log:
        log.execute("UPDATE calls SET started = '2020-01-01', ended = '2020-01-01' WHERE id = ?", [old["id"]])
    site.start(table("[recording]", keep_days=30, max_gigabytes=1.5e-9 * new["recording"]["bytes"]), flags=state.flags)
    wait_for(lambda: [each["recording"]["deleted"] is None for each in state.list()] == [True, False], what=state.list)
    assert [each.stem for each in state.path.rglob("*.pcapng")] == [new["id"]]
    assert "deleted by retention" in state.run("export", middle["id"], "--out", state.out, status=1)
    site.bridge.stop()

    with contextlib.closing(sqlite3.connect(state.path / "calls.sqlite")) as log:
        log.execute("PRAGMA user_version = 99")
    assert "later release" in state.run("list", status=1)
    assert "later release" in run(TERCET, "serve", "--sip", "127.0.0.1:0", "--http", "off", *state.flags).stderr


def test_without_a_state_folder_it_says_so(site, state):
    api = site.start(agent(site.phone("Alex")))
    site.dial("Ann", "room")
    site.bridge.expect("no call is logged or recorded")
    assert "--state" in api.get("history", refused=404)
    assert "--state" in api.request("PUT", "conferences/room/recording", {"on": True}, refused=409)
    assert "there is no call log" in state.run("list", status=1)


@pytest.mark.parametrize("sample", sorted((Path(__file__).parent / "stored").iterdir()), ids=lambda path: path.name)
def test_what_each_format_version_stored_still_opens(site, state, sample):
    shutil.copytree(sample, state.path)
    with contextlib.closing(sqlite3.connect(state.path / "calls.sqlite")) as log:
        log.executescript((sample / "calls.sql").read_text())
    (call,) = state.list("--number", "dana")
    assert state.export(call["id"], "--erased")["warnings"] == [] and call["location"]["description"] == PLACE
    assert "Dana: Fire at [erased: 41]14 Mill Lane" in state.transcript()
    assert tone_level(samples_of(state.out / "mixed.wav")[0][:4800], 500, 8000) > 3000
    dana = site.phone("Dana")
    site.start(flags=state.flags).post(f"calls/{call['id']}/callback", {"uri": dana.uri})
    assert "hlang-send:en" in dana.sip.request("INVITE").body


def test_a_recording_that_the_log_never_heard_of_is_adopted(site, state):
    shutil.copytree(Path(__file__).parent / "stored/v1/recordings", state.path / "recordings")
    (call,) = site.start(flags=state.flags).get("history")
    assert (call["state"], call["emergency"]) == ("interrupted", True)
    state.export(call["id"])
    assert "Dana: Fire at 14 Mill Lane" in state.transcript()


def test_a_refused_emergency_caller_can_be_found(site, state):
    api = site.start(flags=state.flags)
    caller = site.phone("Dana", ("audio",))
    caller.dialog.target = "urn:service:sos"
    assert caller.dialog.request("INVITE", caller.description().replace("AVP 0 101", "AVP 18")).status == 488
    (party,) = state.show(state.wait_until_ended())["parties"]
    assert (party["uri"], party["joined"]) == (caller.uri, None) and party["why"]
    assert api.get("audit")[0]["details"]["from"] == caller.uri
