"""Text with liblinphone, sound with baresip behind a real NAT, and G.722 against FFmpeg's."""
import re
import subprocess
import time

import numpy as np

from harness.linphone import Linphone
from harness.media import MU_LAW, tone_level
from harness.namespaces import home_behind_nat, in_own_network, lose_every_tenth, shell
from harness.outside import configure_baresip
from harness.programs import ffmpeg, wait_for
from harness.site import table
from harness.stored import State, samples_of


class Typing:
    """Every character is one that nobody has typed before."""

    def __init__(self):
        self.by, self._next = {}, 0x4E00

    def type(self, *phones, count=6):
        for _ in range(count):
            for phone in phones:
                self.by[phone] = self.by.get(phone, "") + chr(self._next)
                phone.do("type", chr(self._next))
                self._next += 1
            time.sleep(0.2)
        for phone in phones:
            phone.do("type", ",")

    def arrives(self, writer, reader):
        """Each character once and in order, or a mark in its place."""
        typed = self.by[writer]
        wait_for(lambda: typed[-1] in reader.screen, what=lambda: (typed, reader.screen))
        shown = "".join(each for each in reader.screen if each in typed + "\ufffd")
        assert re.fullmatch(".*".join(shown.split("\ufffd")), typed), (typed, reader.screen)
        assert len(shown.replace("\ufffd", "")) >= 0.9 * len(typed), (typed, reader.screen)


@in_own_network
def test_linphones_type_through_holds_a_transfer_and_loss(site, spawn, tmp_path):
    caller, alex, psap = (Linphone(spawn, tmp_path, name) for name in ("Dana", "Alex", "Psap"))
    lose_every_tenth(caller.text_port, alex.text_port, psap.text_port)
    api, typing = site.start(table("[[agents]]", name="Alex", uri=alex.uri)), Typing()
    caller.do("dial", site.bridge.uri("911"), until="StreamsRunning")
    typing.type(caller)
    alex.answer()
    typing.type(caller, alex)
    for holder, other in [(caller, alex), (alex, caller)] * 2:
        time.sleep(1)  # Linphone drops what it has not sent yet.
        holder.do("hold", until="Paused")
        typing.type(other)
        holder.do("resume", until="StreamsRunning")
        typing.type(holder, other, count=3)
        typing.arrives(other, holder)
    call = api.get("conferences")[0]["id"]
    for held in (True, False):
        api.control(call, "Dana", hold=held)
        typing.type(caller)
    typing.arrives(caller, alex)
    typing.arrives(alex, caller)

    api.post(f"conferences/{call}/transfer", {"uri": psap.uri})
    typing.type(caller)
    psap.answer()
    typing.type(caller, psap)
    time.sleep(1)
    api.request("DELETE", f"conferences/{call}")
    caller.reaches("End")
    for writer, reader in [(caller, psap), (alex, psap), (psap, caller), (alex, caller)]:
        typing.arrives(writer, reader)
    assert sum(map(int, re.findall(r"packets (\d+)", shell("nft list table ip loss")))) > 20


@in_own_network
def test_baresip_behind_a_nat_hears_at_once_after_each_hold(start_bridge, party, spawn, tmp_path):
    home = home_behind_nat(spawn)
    bridge = start_bridge(host="198.51.100.1", config=table("[access]", trusted_networks=["198.51.100.0/24"]))
    other = party(bridge)
    other.audio.sing(900)
    folder = tmp_path / "phone"
    command, _ = configure_baresip(folder, "<sip:phone@192.168.7.2>;regint=0;audio_codecs=PCMU/8000")
    # It sends back what it plays, so the tone comes round only if both ways work.
    config = re.sub(r"audio_(source|player) .*", r"audio_\1 aubridge,loop", (folder / "config").read_text())
    (folder / "config").write_text(config.replace("127.0.0.1", "192.168.7.2"))
    phone = spawn(*home, *command, "-s", "-e", f"/dial {bridge.uri()}", stdin=subprocess.PIPE)

    def offer(key):
        """Returns the loudness of each packet in the next second. They are a clock that stops if the bridge does."""
        acks = phone.output.count("\nACK ")
        phone.write(f"/{key}\n")
        wait_for(lambda: phone.output.count("\nACK ") > acks, what=lambda: phone.output[-2000:])
        start = len(other.audio.packets)
        wait_for(lambda: len(other.audio.packets) >= start + 50)
        return [MU_LAW[list(packet.payload)].max() for packet in other.audio.packets[start : start + 50]]

    other.audio.hears(900)
    for turn in range(3):
        assert max(offer("hold")[-10:]) < 1000
        phone.write(f"/ausrc aubridge,loop{turn}\n/auplay aubridge,loop{turn}\n")  # A hold takes the loop apart.
        assert max(offer("resume")[:30]) > 4000
        other.audio.hears(900)
    assert "c=IN IP4 192.168.7.2" in phone.output


def g722(*arguments):
    return ffmpeg(*arguments, "-ar", 16000, "-c:a", "g722", "-f", "g722", "-")


def test_loud_g722_is_as_ffmpeg_has_it_live_and_in_exports(site, tmp_path):
    state, loud, relayed = State(tmp_path), tmp_path / "loud.g722", tmp_path / "relayed.g722"
    site.start(table("[recording]", calls="all"), flags=state.flags)
    talker, listener = site.phone("Ann", ("audio",)), site.phone("Bob", ("audio",))
    for phone in (talker, listener):
        phone.sections["audio"], phone.dialog.target = "RTP/AVP 9", site.bridge.uri()
        phone.join()
    loud.write_bytes(g722("-f", "lavfi", "-i", "aevalsrc='clip(1.3*sin(2*PI*300*t),-1,1)':s=16000:d=2"))
    listener.audio.packets.clear()
    start, codes = time.monotonic(), loud.read_bytes()
    for frame in range(100):
        talker.audio.send(9, 160 * frame, codes[160 * frame :][:160])
        time.sleep(max(0, start + frame / 50 - time.monotonic()))
    for phone in (talker, listener):
        phone.hang_up()

    def decoded(path):
        return np.frombuffer(ffmpeg("-f", "g722", "-i", path, "-f", "s16le", "-"), np.int16)

    relayed.write_bytes(b"".join(packet.payload for packet in listener.audio.packets))
    live = decoded(relayed).astype(int)
    assert tone_level(live[8000:24000], 300, 16000) > 20000 and np.abs(np.diff(live)).max() < 40000

    state.export(state.wait_until_ended())
    exported, rate = samples_of(next(state.out.glob("party-*.wav")))
    assert rate == 16000 and np.abs(exported.astype(int)).max() >= 32767
    assert decoded(loud)[:30000].tobytes() in exported.tobytes()
