"""No packet of one call reaches another, whatever the phones of the first go on sending."""
import time
from contextlib import closing

import pytest

from harness.media import Audio, Text
from harness.programs import free_port, run, wait_for

# A /dev/shm of its own is what the bridge finds after a reboot.
FORGETFUL = ("unshare", "-rm", "sh", "-c", 'mount -t tmpfs none /dev/shm && exec "$@"', "-")


def narrow(pairs):
    first = free_port()
    return "--rtp-ports", f"{first}-{first + 2 * pairs - 1}"


def ports(*parties):
    return {stream.remote[1] for each in parties for stream in (each.audio, each.text)}


def behind_nat(cleanup, phone):
    """From now on its media uses other ports than its description names."""
    audio, text = cleanup(closing(Audio())), cleanup(closing(Text()))
    audio.remote, text.remote = phone.audio.remote, phone.text.remote
    return audio, text


@pytest.mark.parametrize("with_state", [False, True])
def test_after_a_crash_calls_get_other_ports(start_bridge, party, tmp_path, with_state):
    flags = (*narrow(5), *(("--state", tmp_path / "state") if with_state else ()))
    last = set()
    for _ in range(6):  # Silent phones, so that only memory can tell.
        bridge = start_bridge(*flags)
        taken = ports(party(bridge))
        assert not taken & last
        last = taken
        bridge.crash()


def test_the_port_that_has_rested_longest_is_next(start_bridge, party):
    bridge = start_bridge(*narrow(4))
    long_call, short_call = party(bridge, "Long"), party(bridge, "Short")
    short_call.hang_up()
    wait_for(lambda: short_call.text.rtcp_packets(203))
    long_call.hang_up()
    assert ports(party(bridge)) == ports(short_call)


@pytest.mark.skipif(run(*FORGETFUL, "true").returncode != 0, reason="needs a mount namespace")
def test_a_port_on_which_packets_arrive_is_passed_over(start_bridge, party):
    flags = narrow(5)
    bridge = start_bridge(*flags, prefix=FORGETFUL)
    old = [party(bridge, f"Old{n}", media=("audio",)) for n in range(4)]
    for phone in old:
        phone.audio.sing(440)
    for _ in range(3):
        bridge.crash()
        bridge = start_bridge(*flags, prefix=FORGETFUL)
        time.sleep(0.3)
        assert party(bridge, media=("audio",)).audio.remote not in [phone.audio.remote for phone in old]


@pytest.mark.parametrize("end", ["crash", "hang-up"])
@pytest.mark.parametrize("nat", [False, True])
def test_old_phones_are_kept_out_when_their_ports_must_be_used_again(start_bridge, party, cleanup, end, nat):
    flags = narrow(4)
    bridge = start_bridge(*flags)
    old = [party(bridge, name) for name in ("Old", "Older")]
    streams = [behind_nat(cleanup, phone) if nat else (phone.audio, phone.text) for phone in old]
    for audio, text in streams:
        audio.sing(440)
        text.write("before")
    for audio, text in streams:
        audio.hears(440)
    if end == "crash":
        bridge.crash()
        bridge = start_bridge(*flags)
    else:
        for phone in old:
            phone.hang_up()
    time.sleep(0.3)
    counts = [len(stream.datagrams) for pair in streams for stream in pair]

    ann, bob = party(bridge, "Ann"), party(bridge, "Bob")
    assert ports(ann, bob) == ports(*old)
    for _, text in streams:
        for _ in range(5):
            text.write("secret")
    time.sleep(0.8)
    assert bob.audio.level(440) < 100 and ann.audio.level(440) < 100
    audio, text = behind_nat(cleanup, ann)
    audio.sing(700)
    text.write("help")
    bob.audio.hears(700)
    bob.text.reads({"Ann": "help"})
    assert not ann.text.read()
    assert counts == [len(stream.datagrams) for pair in streams for stream in pair]
