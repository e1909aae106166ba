"""baresip, SIPp and ffmpeg as parties, and tshark as a judge of what we send."""
import struct

import pytest

from harness.media import media_address
from harness.outside import baresip, colour_at, colour_file, colour_source, frames, levels, sipp, sipp_on_loopback
from harness.party import SECTIONS, describe
from harness.programs import free_port, is_bound, run, wait_for
from harness.sip import Dialog, Transport


def test_baresip_sipp_and_ffmpeg_share_a_room(bridge, party, spawn, tmp_path):
    reader = party(bridge, "Reader")
    echo = sipp(
        spawn,
        "echo.xml",
        "-s",
        "room",
        "-key",
        "kind",
        "text",
        "-key",
        "rtpmap",
        "t140/1000",
        "-rtp_echo",
        "%s:%d" % bridge.address,
    )

    # ffmpeg has no SIP. One of it sends and another receives, on ports that we signal for them.
    port = free_port()
    offer = describe([("audio", port, "RTP/AVP 9"), ("video", port + 2, SECTIONS["video"][1])])
    (tmp_path / "ffmpeg.sdp").write_text(offer)
    answer = Dialog(Transport(bridge.address), bridge.uri(), "ffmpeg").request("INVITE", offer).body
    audio, video = (
        "rtp://%s:%d?localaddr=127.0.0.1&pkt_size=1200" % media_address(answer, kind) for kind in ("audio", "video")
    )
    spawn(
        "ffmpeg",
        "-nostdin",
        "-re",
        "-f",
        "lavfi",
        "-i",
        "sine=1100:sample_rate=16000:samples_per_frame=320:d=30",
        "-re",
        "-f",
        "lavfi",
        "-i",
        colour_source("blue"),
        "-map",
        0,
        "-c:a",
        "g722",
        "-f",
        "rtp",
        audio,
        "-map",
        1,
        "-c:v",
        "libx264",
        "-preset",
        "ultrafast",
        "-tune",
        "zerolatency",
        "-g",
        30,
        "-payload_type",
        97,
        "-f",
        "rtp",
        video,
    )
    reader.audio.sing(1700)
    recorder = spawn(
        "ffmpeg",
        "-nostdin",
        "-protocol_whitelist",
        "file,rtp,udp",
        "-localaddr",
        "127.0.0.1",
        "-i",
        "ffmpeg.sdp",
        "-t",
        8,
        "-c:a",
        "pcm_s16le",
        "-c:v",
        "copy",
        "ffmpeg.mkv",
    )
    wait_for(lambda: is_bound(port + 2))  # ffmpeg cannot ask for a keyframe, so it must not miss the first.
    softphone = baresip(
        spawn, tmp_path / "baresip", bridge.uri(), "opus/48000/1", 48000, 600, colour_file(tmp_path / "red.mp4", "red")
    )
    softphone.expect("Call established")
    reader.audio.hears(600, 1100)
    wait_for(lambda: bridge.metric("tercet_participants") == 4)
    reader.text.write("Can you read me?")
    reader.text.reads({"SIPp": "Can you read me?"})

    recorder.finish()
    from_baresip, from_reader, own = levels(tmp_path / "ffmpeg.mkv", 600, 1700, 1100, start=4)
    assert from_baresip > 1500 and from_reader > 1500 and own < 300
    assert colour_at(frames(tmp_path / "ffmpeg.mkv")[-1]) == "red"

    softphone.write("/snapshot\n")
    softphone.expect("snapshot-recv")
    bridge.stop()
    echo.finish()
    softphone.stop()
    assert colour_at(frames(next(tmp_path.glob("snapshot-recv*.png")))[0]) == "blue"
    from_ffmpeg, from_reader, own = levels(next((tmp_path / "baresip").glob("*-dec.wav")), 1100, 1700, 600, start=2)
    assert from_ffmpeg > 1500 and from_reader > 1500 and own < 300


@pytest.mark.parametrize("codec, rate", [("PCMU/8000", 8000), ("PCMA/8000", 8000), ("G722/16000", 16000)])
def test_baresip_is_heard_in_each_codec_and_holds_and_hangs_up(bridge, party, spawn, tmp_path, codec, rate):
    listener = party(bridge)
    softphone = baresip(spawn, tmp_path / "baresip", bridge.uri() + ";transport=tcp", codec, rate)
    listener.audio.hears(600)
    softphone.write("/hold\n")
    softphone.expect("hold")
    softphone.write("/resume\n/hangup\n")
    wait_for(lambda: bridge.metric("tercet_participants") == 1)


def test_sipps_own_scenario_completes_every_call(bridge, spawn):
    sipp_on_loopback(spawn, free_port(), 100, "-sn", "uac", "-r", 100, "-d", 100, "%s:%d" % bridge.address).finish()
    assert bridge.metric("tercet_calls_total") == 100


def write_capture(path, datagrams):
    """A pcap file of (source port, destination port, payload), as raw IPv4."""
    with open(path, "wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101))
        for number, (source, destination, data) in enumerate(datagrams):
            ip = struct.pack("!BBHIBBH4s4s", 0x45, 0, 28 + len(data), 0, 64, 17, 0, b"\x7f\0\0\1", b"\x7f\0\0\1")
            packet = ip + struct.pack("!HHHH", source, destination, 8 + len(data), 0) + data
            file.write(struct.pack("<IIII", 0, number, len(packet), len(packet)) + packet)


def test_tshark_finds_nothing_malformed(bridge, party, spawn, tmp_path):
    judge, other = (party(bridge, name, media=("audio", "video", "text")) for name in ("Judge", "Öther"))
    other.audio.sing(500)
    other.text.write("héllo")
    other.audio.send(101, 0, struct.pack("!BBH", 1, 0x8A, 800))
    judge.video.send(97, 0, b"\x41\x9a\x00")
    judge.audio.sing(900)
    judge.dialog.request("OPTIONS")
    judge.dialog.request("UPDATE", describe([("audio", 9, "RTP/AVP 18")]))
    wait_for(lambda: judge.audio.rtcp_packets(200) and judge.video.rtcp_packets(206) and len(judge.text.packets) >= 6)
    bridge.process.send_signal(bridge.stop_signal)
    judge.sip.request("BYE")
    wait_for(lambda: judge.text.rtcp_packets(203))
    bridge.finish()

    # The SIP comes first, so that tshark learns the ports and payload types from our own SDP.
    sip = [(5060, judge.sip.port, message.raw) for message in judge.sip.log]
    write_capture(
        tmp_path / "call.pcap",
        sip[:-1] + judge.audio.datagrams + judge.video.datagrams + judge.text.datagrams + sip[-1:],
    )

    def count(condition):
        result = run(
            "tshark",
            "-n",
            "-r",
            tmp_path / "call.pcap",
            "-d",
            "udp.port==5060,sip",
            "-d",
            "rtp.pt==100,rtp_rfc2198",
            "-Y",
            condition,
        )
        assert result.returncode == 0, result.stderr
        return len(result.stdout.splitlines())

    assert (
        count("_ws.malformed || _ws.expert.severity >= warning || rtcp.length_check == 0 || !(sip || rtp || rtcp)") == 0
    )
    for expected in (
        "sdp",
        'sip.Method == "BYE"',
        "rtpevent",
        "rtp.follow && rtp.csrc.item",
        "rtcp.pt == 200",
        "rtcp.pt == 203",
        "rtcp.psfb.fmt == 1",
        'rtcp.sdes.text contains "ther"',
    ):
        assert count(expected) > 0, expected
