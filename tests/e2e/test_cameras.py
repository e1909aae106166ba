"""Cameras as they are, made with ffmpeg, and what the bridge tells of their pictures."""
import re
import struct
import time

import pytest

from harness.programs import wait_for
from harness.video import FEEDBACK, H264, X264, Videophone, last_picture, left_and_right, record

# Anything is encoded again for this one, so long as it has fragments.
MODE_0 = H264.replace("mode=1", "mode=0") + FEEDBACK
DETAILED = [*X264, "-qp", 5]


@pytest.fixture
def phone(cleanup):
    def join(bridge, name, clip=(), **options):
        joined = cleanup(Videophone(bridge, name, **options))
        joined.clip = list(clip)
        return joined

    return join


def single_units(clip):
    """Takes aggregates apart."""

    def units(payload):
        if payload[0] & 31 != 24:
            return [payload]
        size = int.from_bytes(payload[1:3], "big")
        return [payload[3 : 3 + size], *(units(payload[:1] + payload[3 + size :]) if payload[3 + size :] else [])]

    return [[unit for payload in frame for unit in units(payload)] for frame in clip]


@pytest.mark.parametrize("repeats_sps", [False, True])
def test_a_camera_that_refreshes_gradually_and_ignores_requests_is_still_seen(
    bridge, phone, spawn, tmp_path, repeats_sps
):
    clip = single_units(record(tmp_path, "red", *X264, "-intra-refresh", 1, seconds=14)[0])
    clip[1:] = [[unit for unit in frame if repeats_sps or unit[0] & 31 not in (7, 8)] for frame in clip[1:]]
    lime = record(tmp_path, "lime")[0]
    viewer, signer = phone(bridge, "blue"), phone(bridge, "red", clip)
    viewer.wait_for_frames(30)
    third = phone(bridge, "lime", lime)
    viewer.wait_for_frames(100)
    pictures = viewer.watch(spawn, tmp_path)
    assert left_and_right(pictures[-1]) == ("red", "lime")
    assert {left_and_right(picture)[0] for picture in pictures} == {"red"}
    assert third.dialog.request("BYE").status == 200
    viewer.wait_for_frames(60)
    picture = last_picture(viewer)
    assert tuple(picture[len(picture) // 2, -20] // 200) == (1, 0, 0)
    assert len(signer.video.rtcp_packets(206)) <= 8


def test_a_camera_that_rtcp_does_not_reach_is_asked_by_info(bridge, phone, tmp_path):
    clip = record(tmp_path, "red", *X264, "-g", 600, seconds=6)[0]
    camera = phone(bridge, "red", clip)
    time.sleep(0.5)
    phone(bridge, "blue")
    assert "<picture_fast_update/>" in camera.sip.request("INFO").body


def with_long_term_references(unit):
    """Makes one of x264's P slices announce 14 of them."""
    bits = "".join(f"{byte:08b}" for byte in re.sub(b"\0\0\3", b"\0\0", unit[1:])).rstrip("0")
    # The first macroblock, the type, the PPS, the frame's number, the references and their order.
    head = re.match("1" "00110" "1" "...." "(0|11)" "0", bits)[0]
    # In place of the sliding window: forget the frame before, set the highest long-term index, and end.
    bits = head + "1" "010" "1" "00101" "0001111" "1" + bits[len(head) + 1 :]
    body = int(bits + "0" * (-len(bits) % 8), 2).to_bytes((len(bits) + 7) // 8, "big")
    return unit[:1] + re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", body)


def test_a_camera_with_long_term_references_in_its_slice_headers_keeps_its_frame_rate(site, phone, tmp_path):
    api = site.start()
    clip = single_units(record(tmp_path, "red", *X264, "-threads", 1)[0])
    clip = [[with_long_term_references(unit) if unit[0] & 31 == 1 else unit for unit in frame] for frame in clip]
    viewer = phone(site.bridge, "blue", section=MODE_0)
    phone(site.bridge, "red", clip)

    def pictures(name):
        return api.party(api.request("GET", "conferences")[0]["id"], name)["media"]["video"]["pictures"]

    viewer.wait_for_frames(30)
    wait_for(lambda: pictures("blue") and pictures("blue")["to_party"]["frames_per_second"] > 24, timeout=30)
    wait_for(lambda: pictures("red")["from_party"]["frames_per_second"] > 24, timeout=30)
    assert site.bridge.metric("tercet_video_frames_total") > 0 and pictures("blue")["bandwidth_kbps"] is None


@pytest.mark.parametrize(
    "size, options, aspect, corner",
    [
        ("352x288", ["-aspect", "16:9"], 16 / 9, (0, 0)),
        ("180x320", [], 9 / 16, (0, 0)),
        ("320x240", ["-bsf:v", "h264_metadata=display_orientation=insert:rotate=90"], 3 / 4, (-1, 0)),
    ],
)
def test_a_lone_camera_has_its_true_shape_and_is_upright(bridge, phone, tmp_path, size, options, aspect, corner):
    viewer = phone(bridge, "blue", section=MODE_0)
    phone(bridge, "red", record(tmp_path, "red", *DETAILED, *options, size=size)[0])
    viewer.wait_for_frames(45)
    picture = last_picture(viewer)
    assert picture.shape[1] / picture.shape[0] == pytest.approx(aspect, rel=0.02)
    not_red = [(y, x) for y in (0, -1) for x in (0, -1) if abs(picture[8 * y + 4, 8 * x + 4] - (255, 0, 0)).max() > 40]
    assert not_red == [corner]


def test_full_range_greys_keep_their_level(bridge, phone, tmp_path):
    viewer = phone(bridge, "blue", section=MODE_0)
    phone(bridge, "grey", record(tmp_path, "0x141414", *DETAILED, "-pix_fmt", "yuvj420p")[0])
    viewer.wait_for_frames(45)
    assert last_picture(viewer)[-20, -20] == pytest.approx([20] * 3, abs=3)


def test_a_camera_that_says_in_rtp_that_it_is_turned_is_put_upright(bridge, phone, tmp_path):
    viewer = phone(bridge, "blue")
    camera = phone(bridge, "red", section=f"{H264}{FEEDBACK}\na=extmap:7 urn:3gpp:video-orientation")
    camera.video.extension = bytes([0xBE, 0xDE, 0, 1, 0x70, 1, 0, 0])
    camera.clip = record(tmp_path, "red")[0]
    viewer.wait_for_frames(60)
    picture = last_picture(viewer)
    assert picture.shape == (320, 240, 3) and picture[4, 4, 0] > 200 and abs(picture[4, -4] - (255, 0, 0)).max() > 40


def test_a_camera_is_asked_to_keep_to_its_viewers_limit_and_let_go_afterwards(bridge, phone, tmp_path):
    viewer = phone(bridge, "blue", section=H264 + "\nb=AS:384")
    asks = "\na=rtcp-fb:96 ccm tmmbr smaxpr=120\na=rtcp-fb:96 goog-remb"
    camera = phone(bridge, "red", record(tmp_path, "red")[0], section=H264 + asks).video

    def last_limits():
        """By TMMBR and by REMB."""
        tmmbr = [int.from_bytes(body[12:16], "big") for form, body in camera.rtcp_packets(205) if form == 3]
        remb = [int.from_bytes(body[13:16], "big") for form, body in camera.rtcp_packets(206) if form == 15]
        return [(word >> 9 & 0x1FFFF) << (word >> 26) for word in tmmbr[-1:]] + [
            (word & 0x3FFFF) << (word >> 18) for word in remb[-1:]
        ]

    wait_for(lambda: last_limits() == pytest.approx([319_000] * 2, rel=0.01), what=last_limits)
    assert viewer.dialog.request("BYE").status == 200
    wait_for(lambda: min(last_limits()) > 2_000_000, what=last_limits)


def test_rtx_repairs_both_ways(site, party):
    site.start()
    rtx = "\na=rtcp-fb:97 nack\na=rtpmap:99 rtx/90000\na=fmtp:99 apt=97"
    camera, viewer = (party(site.bridge, name, ("video",), join=False) for name in ("Ann", "Bob"))
    for each in (camera, viewer):
        each.sections["video"] = each.sections["video"].replace("AVP 97", "AVPF 97 99") + rtx
        assert "a=fmtp:99 apt=97" in each.join().body
    payloads = [b"\x65\x88one", b"\x41\x88two", b"\x41\x88three"]
    camera.video.send(97, 0, payloads[0], marker=True)
    wait_for(lambda: viewer.video.packets)
    camera.video.send(97, 3000, payloads[1], marker=True, lost=True)
    camera.video.send(97, 6000, payloads[2], marker=True)
    wait_for(lambda: camera.video.rtcp_packets(205))
    repair = struct.pack("!BBHIIH", 0x80, 0x80 | 99, 7, 3000, 12345, camera.video.sequence - 1) + payloads[1]
    camera.video.outlet.sendto(repair, camera.video.remote)
    wait_for(lambda: [packet.payload for packet in viewer.video.packets] == payloads)

    lost = viewer.video.packets[1]
    viewer.video.send_rtcp(205, 1, struct.pack("!IHH", lost.ssrc, lost.sequence, 0))
    again = wait_for(lambda: viewer.video.packets[3:])[0]
    assert (again.type, again.marker, again.timestamp) == (99, 1, lost.timestamp) and again.ssrc != lost.ssrc
    assert again.payload == struct.pack("!H", lost.sequence) + payloads[1]
