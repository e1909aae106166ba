"""Who receives whom, set through the API and judged by what the phones get."""
import pytest

from harness.control import Roster, side_dialog
from harness.outside import colour_at, frames
from harness.programs import wait_for
from harness.site import ALL
from harness.video import Videophone, left_and_right, record

TONES = {"Ann": 500, "Bob": 900, "Cat": 1300}


@pytest.fixture
def three(site):
    site.start()
    phones = [site.dial(name, "room") for name in TONES]
    for phone in phones:
        phone.audio.sing(TONES[phone.dialog.name])
    return phones


def hears_only(phone, *names):
    def heard():
        levels = {name: phone.audio.level(hertz) for name, hertz in TONES.items()}
        return all(level > 1500 if name in names else level < 100 for name, level in levels.items())

    wait_for(heard, what=lambda: [phone.audio.level(hertz) for hertz in TONES.values()])


def test_mute_by_medium_and_the_typist_is_told(site, three):
    ann, bob, _ = three
    site.api.control("room", "Ann", mute=["audio"])
    hears_only(bob, "Cat")
    ann.text.write("one ")
    bob.text.reads({"Ann": "one "})
    site.api.control("room", "Ann", mute=["text"])
    hears_only(bob, "Ann", "Cat")
    ann.text.sees("", "The others do not see what you type now.")
    ann.text.write("two ")
    wait_for(
        lambda: any(
            each["withheld"] and each["text"] == "two " for each in site.api.get("conferences/room/text")["passages"]
        )
    )
    site.api.control("room", "Ann", mute=False)
    ann.text.sees("", "again")
    ann.text.write("three")
    bob.text.reads({"Ann": "one three"})


def test_hold_keeps_the_held_partys_text_and_hides_the_others(site, three):
    ann, bob, cat = three
    roster = Roster(side_dialog(bob))
    site.api.control("room", "Ann", hold=True)
    roster.until(ann.uri, "endpoint/status", "on-hold")
    hears_only(ann)
    hears_only(bob, "Cat")
    ann.text.sees("", "You are on hold.")
    ann.text.write("The door is locked")
    bob.text.write("between us")
    cat.text.reads({"Bob": "between us"})
    site.api.control("room", "Ann", hold=False)
    cat.text.reads({"Bob": "between us", "Ann": "The door is locked"})
    hears_only(ann, "Bob", "Cat")
    assert "Bob" not in ann.text.read()


def test_text_typed_on_hold_keeps_its_audience(site, three):
    ann, bob, cat = three

    def has_typed(words):
        ann.text.write(words)
        wait_for(lambda: words in str(site.api.get("conferences/room/text")))

    site.api.control("room", "Cat", hold=True)
    site.api.control("room", "Ann", hold=True, whisper={"to": site.api.party("room", "Bob")["id"]})
    has_typed("private ")
    site.api.control("room", "Ann", whisper=None)
    has_typed("public")
    site.api.control("room", "Ann", hold=False)
    bob.text.reads({"Ann": "private public"})
    assert "Ann" not in cat.text.read()
    site.api.control("room", "Cat", hold=False)
    cat.text.sees("Ann", "public")
    assert cat.text.read()["Ann"] == "public"


def test_a_whisper_reaches_one_party_and_nobody_once_they_leave(site, three):
    ann, bob, cat = three
    site.api.control("room", "Ann", whisper={"to": site.api.party("room", "Bob")["id"]})
    hears_only(cat, "Bob")
    hears_only(bob, "Ann", "Cat")
    hears_only(ann, "Bob", "Cat")
    ann.text.write("psst")
    bob.text.reads({"Ann": "psst"})
    bob.hang_up()
    ann.text.sees("", "The others do not see what you type now.")
    newcomer = site.dial("Dan", "room")
    hears_only(newcomer, "Cat")
    assert cat.text.read() == newcomer.text.read() == {}


def test_a_monitor_leaves_no_trace_and_can_coach(site):
    site.start()
    ann, bob = site.dial("Ann", "room", ("audio", "one-stream-text")), site.dial("Bob", "room")
    roster = Roster(side_dialog(ann))
    cat = site.dial("Cat", site.bridge.uri() + ";role=monitor")
    for phone in (ann, bob, cat):
        phone.audio.sing(TONES[phone.dialog.name])
    cat.text.write("unseen")
    bob.text.write("Hello.")
    ann.text.reads({"": "Hello."})
    cat.text.reads({"Bob": "Hello."})
    hears_only(cat, "Ann", "Bob")
    hears_only(bob, "Ann")
    assert "Cat" not in bob.text.names().values() and site.api.party("room", "Cat")["role"] == "monitor"

    site.api.control("room", "Cat", whisper={"to": site.api.party("room", "Bob")["id"], "media": ["text"]})
    cat.text.write("Ask where")
    bob.text.reads({"Cat": "Ask where"})
    hears_only(bob, "Ann")
    bob.hang_up()
    roster.until(bob.uri, "endpoint/status", "disconnected")
    assert "cat@" not in "".join(roster.documents) and ann.text.read() == {"": "Hello."}
    ann.hang_up()
    cat.is_hung_up_on()


def test_an_ordinary_party_may_not_monitor(site, three):
    site.dial("Ann", site.bridge.uri() + ";role=monitor", headers={"From": f"<{three[0].uri}>;tag=1"}, status=403)


def test_gain_and_carry_over(site, three):
    ann, bob, _ = three
    site.api.control("room", "Ann", gain_db=-20)
    wait_for(lambda: 500 < bob.audio.level(500) < 700 and bob.audio.level(1300) > 5000)
    site.api.control("room", "Ann", gain_db=0, carry_over="voice")
    hears_only(ann)
    hears_only(bob, "Ann", "Cat")
    site.api.control("room", "Ann", carry_over="hearing")
    hears_only(ann, "Bob", "Cat")
    hears_only(bob, "Cat")


def test_pin_whisper_and_hold_in_video(site, cleanup, spawn, tmp_path):
    site.start()
    clips = {name: record(tmp_path, colour)[0] for name, colour in (("Ann", "red"), ("Bob", "blue"))}
    ann, bob, cat = (cleanup(Videophone(site.bridge, name)) for name in ("Ann", "Bob", "Cat"))
    ann.clip, bob.clip = clips["Ann"], clips["Bob"]

    def last_picture(phone, count=40):
        phone.wait_for_frames(count)
        return phone.watch(spawn, tmp_path)[-1]

    ids = {each["name"]: each["id"] for each in site.api.get("conferences/room")["participants"]}
    site.api.control("room", "Cat", pin=ids["Bob"])
    assert left_and_right(last_picture(cat)) == ("blue", "red")
    site.api.control("room", "Bob", whisper={"to": ids["Ann"], "media": ["video"]})
    assert left_and_right(last_picture(cat, 20)) == (None, "red")
    assert colour_at(last_picture(ann, 5)) == "blue"
    site.api.control("room", "Ann", hold=["video"])
    card = last_picture(ann, 8)
    assert colour_at(card) is None and card.max() > 100 and card.mean() < 40


def test_a_waiting_caller_sees_words(site, cleanup, spawn, tmp_path):
    site.start()
    site.bridge.uri = lambda: "urn:service:sos"
    caller = cleanup(Videophone(site.bridge, "Dana"))
    caller.wait_for_frames(8)
    card = caller.watch(spawn, tmp_path)[-1]
    assert card[16:32].max() > 100 and card[:8].max() < 30


def test_a_still_shows_the_party_even_in_a_room_that_only_forwards(site, cleanup, tmp_path):
    site.start()
    clip = record(tmp_path, "lime", size="640x480")[0]
    cleanup(Videophone(site.bridge, "Ann")).clip = clip
    site.dial("Bob", "room", ALL)
    (tmp_path / "still.jpg").write_bytes(site.api.get(site.api.party_path("room", "Ann") + "/still"))
    assert colour_at(frames(tmp_path / "still.jpg")[0]) == "lime"
    assert "no picture" in site.api.get(site.api.party_path("room", "Bob") + "/still", refused=404)
