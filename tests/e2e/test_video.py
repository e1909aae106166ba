"""Video between endpoints that encode and decode with ffmpeg or baresip."""
import pytest

from harness.control import NS, Roster, refer, side_dialog
from harness.outside import baresip, colour_at, colour_file, frames
from harness.programs import wait_for
from harness.video import FEEDBACK, H263, H264, X264, Videophone, left_and_right, record

FAST_UPDATE = (
    "<media_control><vc_primitive><to_encoder><picture_fast_update/></to_encoder></vc_primitive></media_control>"
)
MEDIA_CONTROL = {"Content-Type": "application/media_control+xml"}


@pytest.fixture
def phone(cleanup, tmp_path):
    def join(bridge, colour, *encoder, size="320x240", **options):
        clip = record(tmp_path, colour, *encoder, size=size)[0]
        joined = cleanup(Videophone(bridge, colour, **options))
        joined.clip = clip
        return joined

    return join


@pytest.fixture
def bridge(start_bridge):
    return start_bridge(config="[video]\nmax_height = 288")


def test_three_phones_see_each_other_through_3_percent_loss(bridge, phone, spawn, tmp_path):
    red, lime, blue = (phone(bridge, colour, loss=0.03) for colour in ("red", "lime", "blue"))
    blue.wait_for_frames(150)
    for viewer, expected in ((red, ("lime", "blue")), (lime, ("red", "blue")), (blue, ("red", "lime"))):
        pictures = viewer.watch(spawn, tmp_path)
        assert {left_and_right(picture) for picture in pictures[-90:]} == {expected}
        assert viewer.frame_step() == pytest.approx(3000, abs=10)
        assert viewer.resent > 0
    sequences = [packet.sequence for packet in blue.received()[:-10]]
    assert len(sequences) == (sequences[-1] - sequences[0]) % 65536 + 1
    assert len({packet.sequence for packet in blue.video.packets}) < len(blue.video.packets)


def test_two_phones_need_no_decoder_even_with_parameter_sets_only_in_sdp(bridge, phone, cleanup, spawn, tmp_path):
    viewer = phone(bridge, "blue")
    clip, sets = record(tmp_path, "red", *X264, "-flags", "global_header", "-slices", 4)
    cleanup(Videophone(bridge, "red", f"{H264};sprop-parameter-sets={sets}{FEEDBACK}")).clip = clip
    viewer.wait_for_frames(60)
    assert colour_at(viewer.watch(spawn, tmp_path)[-1]) == "red"
    assert bridge.metric("tercet_video_frames_total") == 0


def test_high_profile_in_fragments_is_encoded_again_for_a_mode_0_phone(bridge, phone, spawn, tmp_path):
    viewer = phone(bridge, "blue", section=H264.replace("mode=1", "mode=0"))
    phone(bridge, "red", *X264, "-preset", "fast", "-qp", 10, section=H264.replace("42e01f", "64001f"))
    viewer.wait_for_frames(60)
    assert colour_at(viewer.watch(spawn, tmp_path)[-1]) == "red"
    assert all(packet.payload[0] & 31 < 24 for packet in viewer.video.packets)
    assert {packet.payload[1] for packet in viewer.video.packets if packet.payload[0] & 31 == 7} == {66}


def test_a_phone_turns_upright_in_mid_call(bridge, phone, spawn, tmp_path):
    viewer, turning, _ = (phone(bridge, colour) for colour in ("blue", "red", "lime"))
    viewer.wait_for_frames(45)
    turning.clip = record(tmp_path, "red", size="240x320")[0]
    viewer.wait_for_frames(60)
    pictures = viewer.watch(spawn, tmp_path)
    assert [colour_at(pictures[-1], x, 0.6) for x in (0.3, 0.45)] == ["red", "lime"]
    assert ("red", "lime") in {(colour_at(each, 0.45, 0.6), colour_at(each, 0.55, 0.6)) for each in pictures}


@pytest.mark.parametrize("size", ["176x144", "352x288"])
def test_an_h263_phone_meets_h264_phones(bridge, phone, spawn, tmp_path, size):
    section = H263 if size == "352x288" else H263.replace("CIF=1;", "")
    old = phone(bridge, "red", "-c:v", "h263", "-g", 15, size=size, section=section)
    new, _ = phone(bridge, "lime"), phone(bridge, "blue")
    old.wait_for_frames(60)
    assert left_and_right(old.watch(spawn, tmp_path)[-1]) == ("lime", "blue")
    assert left_and_right(new.watch(spawn, tmp_path)[-1]) == ("red", "blue")


def test_each_m_line_gets_one_source_and_the_roster_says_whose(bridge, phone, spawn, tmp_path):
    viewer = phone(bridge, "blue", lines=2)
    phone(bridge, "red", options=";video=forward")
    pinning = phone(bridge, "lime", options=";video=forward;pin=red")
    viewer.wait_for_frames(45, line=1)
    assert [colour_at(viewer.watch(spawn, tmp_path, line)[-1]) for line in (0, 1)] == ["red", "lime"]
    assert colour_at(pinning.watch(spawn, tmp_path)[-1]) == "red"
    shows = Roster(side_dialog(viewer)).users["sip:blue@example.org"].findall("endpoint/media/{*}shows", NS)
    assert [(each.get("line"), each.get("entity")) for each in shows] == [
        ("1", "sip:red@example.org"),
        ("2", "sip:lime@example.org"),
    ]
    assert bridge.metric("tercet_video_frames_total") == 0


def test_a_forward_only_room_never_composes(bridge, phone, spawn, tmp_path):
    viewer = phone(bridge, "blue", options=";room-video=forward")
    phone(bridge, "red")
    phone(bridge, "lime").wait_for_frames(45)
    assert left_and_right(viewer.watch(spawn, tmp_path)[-1]) in (("red", "red"), ("lime", "lime"))
    assert bridge.metric("tercet_video_frames_total") == 0


def test_keyframes_are_asked_for_by_info_in_both_directions(bridge, phone):
    old, new = phone(bridge, "red", section=H264), phone(bridge, "lime")
    old.wait_for_frames(20)
    before = len(new.video.rtcp_packets(206))
    assert old.dialog.request("INFO", FAST_UPDATE, MEDIA_CONTROL).status == 200
    wait_for(lambda: len(new.video.rtcp_packets(206)) > before)
    assert old.dialog.request("INFO", "hello", {"Content-Type": "text/plain"}).status == 415
    new.video.send_rtcp(206, 1, new.video.packets[0].ssrc.to_bytes(4, "big"))
    info = old.sip.request("INFO")
    assert "<picture_fast_update/>" in info.body and info["Content-Type"] == MEDIA_CONTROL["Content-Type"]


def test_video_options_in_a_refer_stay_with_the_bridge(bridge, party):
    taker, added = party(bridge, "Taker"), party(bridge, "Added", join=False)
    refer(taker.dialog, added.uri + ";role=interpreter;pin=Taker")
    assert added.pick_up().uri == added.uri


def test_baresip_sees_the_interpreter_large_and_is_seen(bridge, phone, spawn, tmp_path):
    taker, interpreter = phone(bridge, "blue"), phone(bridge, "lime", options=";role=interpreter")
    folder = tmp_path / "baresip"
    caller = baresip(spawn, folder, f"<{bridge.uri()};role=caller>", video=colour_file(tmp_path / "red.mp4", "red"))
    caller.expect("Call established")
    taker.wait_for_frames(90)
    caller.write("/snapshot\n")
    wait_for(
        lambda: "png: wrote" in caller.output and list(tmp_path.glob("snapshot-recv*.png")), what=lambda: caller.output
    )
    caller.stop()
    seen = frames(next(tmp_path.glob("snapshot-recv*.png")))[0]
    assert [colour_at(seen, x, 0.5) for x in (0.3, 0.65, 0.9)] == ["lime", "lime", "blue"]
    assert ["red", "red", "blue"] in [
        [colour_at(each, x, 0.5) for x in (0.3, 0.65, 0.9)] for each in interpreter.watch(spawn, tmp_path)
    ]
