"""tercet-load, against Tercet, against bridges with known faults, and against Janus and rtpengine."""
import json
import os
import re
import signal
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from compare import quality
from harness.faulty_bridge import faulty_bridge
from harness.programs import TERCET, WORKER, free_port, run

BUILD = Path(TERCET).parent
PORTS = f"{26000 + 500 * WORKER}-{26499 + 500 * WORKER}"
# The tests share two cores, so times are not theirs to judge.
PATIENT = [word for what in ("setup", "audio-delay", "video-delay", "text-delay") for word in (f"--max-{what}", 20000)]


def command(uri, *flags):
    defaults = {"--duration": 3, "--rooms": 1, "--rtp-ports": PORTS, **dict(zip(PATIENT[::2], PATIENT[1::2]))}
    return [
        BUILD / "tercet-load",
        uri,
        *flags,
        *(word for pair in defaults.items() if pair[0] not in flags for word in pair),
    ]


def load(uri, *flags):
    done = run(*command(uri, "--json", "-", *flags))
    report = json.loads(done.stdout)
    assert done.returncode == (3 if report["tool"]["bottleneck"] else 1 if report["failures"] else 0)
    return report


def failures(report):
    return "\n".join(report["failures"])


def letter(seat, number):
    return chr(0x4E00 + 128 * seat + number).encode()


@pytest.mark.parametrize(
    "parameters, flags",
    [
        ("", ["--rooms", 3, "--codec", "pcmu,opus,g722", "--talkers", "all", "--srtp", "sdes"]),
        (";video=forward", ["--media", "audio,video,text", "--codec", "opus", "--srtp", "dtls"]),
        (";transport=tcp", ["--parties", 12, "--codec", "pcma", "--talkers", 5, "--typists", 6]),
        ("", ["--media", "text", "--no-rtt-mixer"]),
    ],
)
def test_tercet_passes_every_check(bridge, parameters, flags):
    report = load(bridge.uri("load{room}") + parameters, *flags)
    assert report["failures"] == []
    assert report["calls"]["connected"] == report["rooms"] * report["parties"] == bridge.metric("tercet_calls_total")
    for figures in report["media"].values():
        assert figures["expected"] > 0 and figures["missing"] == 0
        assert 0 < figures["delay_ms"]["p50"] <= figures["delay_ms"]["p99"] <= figures["delay_ms"]["max"]
    assert report["server"]["cpu_us_per_leg"] > 0 and report["server"]["memory_kb"] > 1000
    assert bridge.metric("tercet_participants") == 0


def test_a_composite_is_decoded_and_timed(start_bridge):
    bridge = start_bridge(config="video.max_height = 144\nmedia.segmentation_offload = false")
    video = load(bridge.uri("load{room}"), "--media", "video", "--duration", 5)["media"]["video"]
    assert video["expected"] == 15 and video["missing"] < 8 and video["delay_ms"]["samples"] > 0


def test_loss_and_jitter_reach_the_bridge_and_lost_text_is_all_marked(bridge):
    report = load(bridge.uri("load{room}"), "--rooms", 4, "--loss", 40, "--jitter", 40, "--media", "audio,text")
    assert report["media"]["audio"]["packets_sent"] == pytest.approx(0.6 * 12 * 150, rel=0.1)
    assert report["media"]["audio"]["delay_ms"]["p50"] > 40
    assert bridge.metric("tercet_audio_concealed_frames_total") > 500
    text = report["media"]["text"]
    assert text["missing"] > 0
    assert (text["lost_silently"], text["repeated"], text["misattributed"]) == (0, 0, 0)


def test_the_table_the_page_and_the_progress(bridge, tmp_path):
    done = run(
        *command(
            bridge.uri("load{room}"),
            "--html",
            tmp_path / "a.html",
            "--json",
            tmp_path / "a.json",
            "--max-audio-delay",
            0.001,
        )
    )
    report = json.loads((tmp_path / "a.json").read_text())
    assert done.returncode == (3 if report["tool"]["bottleneck"] else 1)
    assert "audio: delay of" in done.stdout and re.search(r"^server +\d+\.\d +\d+ ", done.stdout, re.MULTILINE)
    assert re.search(r"measuring +3/3 legs", done.stderr)
    page = (tmp_path / "a.html").read_text()
    plots = [ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", page)]
    assert len(plots) == 7 and all(len(plot.find("polyline").get("points").split()) > 3 for plot in plots)
    assert "audio: delay of" in page and not re.search(r"src=|href=|nan", page)


def test_capacity_is_where_the_bridge_begins_to_refuse(start_bridge):
    first = 10000 + 1000 * WORKER
    bridge = start_bridge("--rtp-ports", f"{first}-{first + 13}")  # Seven streams.
    flags = ["--media", "text", "--parties", 2, "--rooms", 3, "--duration", 2, "--find-capacity", "--max-rooms", 4]
    done = run(*command(bridge.uri("load{room}"), *flags, "--json", "-"))
    capacity = json.loads(done.stdout)["capacity"]
    if done.returncode == 3:
        assert capacity["rooms"] is None and "bottleneck" in capacity["unknown_because"]
    else:
        assert (done.returncode, capacity["rooms"], capacity["legs"]) == (0, 3, 6)
        assert "1 of 8 calls failed: 503" in failures(capacity["runs"][-1])


def test_it_says_when_it_could_not_keep_up_itself(bridge, spawn):
    tool = spawn(*command(bridge.uri("load{room}")))
    tool.expect("measuring")
    tool.process.send_signal(signal.SIGSTOP)
    time.sleep(0.5)
    tool.process.send_signal(signal.SIGCONT)
    assert tool.process.wait(40) == 3
    assert "No verdict: the load tool was the bottleneck" in tool.output


def test_an_interruption_hangs_up_and_reports(bridge, spawn):
    tool = spawn(*command(bridge.uri("load{room}"), "--duration", 600))
    tool.expect("measuring")
    tool.process.send_signal(signal.SIGINT)
    assert tool.process.wait(20) == 1
    assert "the run was interrupted" in tool.output and "call set-up" in tool.output
    assert bridge.metric("tercet_participants") == 0


def test_with_no_bridge_there_it_says_so():
    report = load(f"sip:{{room}}@127.0.0.1:{free_port()}")
    assert report["calls"]["failed"] == 3 and "3 of 3 calls failed" in failures(report)


@pytest.mark.parametrize(
    "uri, flags, message",
    [
        ("sip:one@127.0.0.1:9", ["--rooms", 2], "Put {room} in the URI"),
        ("sip:{rooms}@127.0.0.1:9", [], "nothing else in braces"),
        ("http://127.0.0.1:9", [], "not a SIP URI"),
        ("sip:{room}@127.0.0.1:9", ["--loss", "nan"], "--loss: expected a number from 0 to 100"),
        ("sip:{room}@127.0.0.1:9", ["--rooms", 1000], "there is room for 41 rooms"),
        ("sip:11{room}@127.0.0.1:9", ["--rooms", 2], "sip:112@127.0.0.1:9 is an emergency number"),
        ("sip:{room}@127.0.0.1:9", ["--server-pid", 4194304], "there is no process"),
        ("sip:{room}@127.0.0.1:9", ["--html", "/nowhere/a.html"], "cannot write /nowhere/a.html"),
        ("sip:{room}@127.0.0.1:9", ["--speech", "/nowhere.wav"], "cannot play /nowhere.wav"),
    ],
)
def test_mistakes_are_named_before_any_call(uri, flags, message):
    done = run(*command(uri, *flags))
    assert done.returncode in (1, 2) and message in done.stderr and not done.stdout


ALL_MEDIA = ["--media", "audio,video,text", "--parties", 2, "--talkers", 2]


def test_a_relay_with_no_fault_passes():
    with faulty_bridge() as uri:
        report = load(uri, *ALL_MEDIA)
    assert report["failures"] == [] and all(figures["expected"] > 0 for figures in report["media"].values())


def test_a_bridge_that_gives_parties_their_own_back_fails_though_every_packet_arrives():
    with faulty_bridge(route=lambda sender, receiver: sender is receiver) as uri:
        report = load(uri, *ALL_MEDIA)
    for medium, figures in report["media"].items():
        assert figures["echoed"] > 0 and figures["missing"] == figures["expected"] and figures["loss_percent"] == 0
        assert f"{medium}: parties got their own back" in failures(report)


def test_silence_a_frozen_picture_and_altered_text_are_found():
    def spoil(medium, packet):
        if medium == "audio":
            return packet[:12] + b"\xff" * 160
        if medium == "video":
            return packet[:4] + bytes(4) + packet[8:]
        return packet.replace(letter(0, 2), "•".encode()).replace(letter(1, 5), letter(1, 3))

    with faulty_bridge(change=spoil) as uri:
        report = load(uri, *ALL_MEDIA)
    assert report["media"]["text"]["lost_silently"] == 2 and report["media"]["text"]["repeated"] == 1
    for words in ("pips were not heard", "6 of 6 seconds had no new picture", "lost with no mark", "came twice"):
        assert words in failures(report)


def test_text_under_one_source_for_two_authors_is_found():
    def same_csrc(_, packet):
        return b"\x81" + packet[1:12] + b"\0\0\0\7" + packet[12:]

    for change in (same_csrc, lambda _, packet: packet):
        with faulty_bridge(change=change) as uri:
            assert "came under the wrong source" in failures(load(uri, "--media", "text", "--duration", 2))


def test_a_mixer_that_leaves_out_frames_and_numbers_the_rest_well_is_found():
    def every_other(_, packet):
        number = int.from_bytes(packet[2:4], "big")
        return None if number % 2 else packet[:2] + (number // 2).to_bytes(2, "big") + packet[4:]

    with faulty_bridge(change=every_other) as uri:
        audio = load(uri, "--media", "audio", "--parties", 2)["media"]["audio"]
    assert audio["loss_percent"] == 0 and audio["missing"] == audio["expected"] > 0


def test_a_run_with_nothing_to_check_says_so(bridge):
    done = run(*command(bridge.uri("load{room}"), "--parties", 1, "--duration", 2))
    assert "audio: the content was not checked" in done.stdout


def test_packet_loss_is_counted():
    with faulty_bridge(change=lambda _, packet: packet if packet[3] % 8 else None) as uri:
        report = load(uri, "--media", "audio", "--parties", 2)
    assert report["media"]["audio"]["loss_percent"] == pytest.approx(12.5, abs=1) and "packets lost" in failures(report)


def test_the_quality_measures_tell_clean_from_noisy_and_from_clipped_words(bridge, tmp_path):
    load(bridge.uri("load{room}"), "--media", "audio", "--talkers", 2, "--duration", 4, "--save-audio", tmp_path)
    assert quality.measure(tmp_path, 3400).stoi > 0.8
    speech = quality.read(tmp_path / "spoken-1.wav") + quality.read(tmp_path / "spoken-2.wav")
    speech[np.arange(len(speech)) % 48000 < 9600] = 0
    clean = quality.compare(speech, speech, 3400)
    assert clean.stoi > 0.999 and clean.distortion_db < 0.01 and clean.onset_db < 0.01
    noisy = quality.compare(speech, speech + np.random.default_rng(1).normal(0, 5000, len(speech)), 3400)
    assert noisy.stoi < 0.9 and noisy.distortion_db > 5
    assert quality.compare(speech, speech * (np.arange(len(speech)) % 48000 > 12000), 3400).onset_db > 20


@pytest.mark.parametrize(
    "peer, flags",
    [
        ("janus", "'--media', 'audio', '--codec', 'opus'"),
        ("rtpengine", "'--media', 'video', '--parties', 2, '--srtp', 'sdes'"),
    ],
)
def test_it_drives_the_benchmarks_peers(tmp_path, peer, flags):
    isolate = ["unshare", "--net", "--map-root-user"]
    if run(*isolate, "true").returncode != 0:
        pytest.skip("network namespaces are refused here")
    script = f"""
import json, pathlib
from compare import programs, runs, {peer}
programs.bring_up_loopback()
lab = programs.Lab(pathlib.Path({str(BUILD)!r}), pathlib.Path({str(tmp_path)!r}), 1, 3)
with {peer}.{peer}(lab) as server:
    print(json.dumps(runs.load(lab, server, '--rooms', 1, {flags})))
"""
    done = run(
        *isolate,
        sys.executable,
        "-B",
        "-c",
        script,
        env={**os.environ, "PYTHONPATH": str(Path(quality.__file__).parents[1])},
    )
    assert done.returncode == 0, done.stderr
    (figures,) = json.loads(done.stdout)["media"].values()
    assert figures["expected"] > figures["missing"] and figures["echoed"] == 0


@pytest.mark.parametrize(
    "config, least, most", [("", 0, 0.9), ("audio.opus_relay = false", 0.9, 2), ("audio.gate = false", 2.5, 3.1)]
)
def test_opus_encodes_for_three_parties_and_one_talker(start_bridge, config, least, most):
    bridge = start_bridge(config=config + "\naudio.opus_complexity = 1")
    report = load(bridge.uri("load{room}"), "--media", "audio", "--codec", "opus", "--duration", 4)
    assert report["media"]["audio"]["missing"] == 0
    ticks = bridge.metric('tercet_packets_sent_total{medium="audio"') / 3
    assert least < bridge.metric("tercet_opus_encoded_total") / ticks < most
