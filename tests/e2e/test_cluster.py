"""scripts/cluster: the real Kamailio in front of two nodes."""
import os
import signal
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from harness.api import Api
from harness.control import Roster, dialog_name, outcome, refer, side_dialog
from harness.programs import TERCET, free_port, wait_for
from harness.sip import Dialog, Transport
from harness.site import LOCATION, PLACE, SOS, Site, decline


class Cluster:
    """Stands where a bridge does."""

    def __init__(self, spawn, party, folder):
        port, self.folder = free_port(), folder
        self.address, self.http = ("127.0.0.1", port), "http://unused"
        spawn(Path(__file__).parents[2] / "scripts/cluster", port, folder, env={**os.environ, "TERCET": TERCET}).expect(
            "ready"
        )
        self.nodes = {
            number: SimpleNamespace(port=port + number, api=Api(f"http://127.0.0.1:{port + 2 + number}"))
            for number in (1, 2)
        }
        self.site = Site(party, lambda **_: self)
        self.site.start()
        self.prober = self.site.phone("Probe", ("audio",))

    def uri(self, room="room"):
        return f"sip:{room}@127.0.0.1:{self.address[1]}"

    def dial(self, name, target, **options):
        phone = self.site.dial(name, target, **options)
        phone.node = int(phone.answer.contact.split(";")[0].rsplit(":", 1)[1]) - self.address[1]
        return phone

    def pid(self, node):
        return int((self.folder / f"node{node}.pid").read_text() or 0)

    def is_used(self, node):
        """Whether one of a few new calls goes there."""
        calls = [Dialog(self.prober.sip, self.uri("factory")) for _ in range(6)]
        contacts = [each.request("INVITE", self.prober.description()).contact for each in calls]
        assert all(each.request("BYE").status == 200 for each in calls)
        return any(f":{self.nodes[node].port}" in each for each in contacts)


def converse(first, second, words):
    first.text.write(words)
    second.text.sees(first.dialog.name, words)


def check_spreading(cluster):
    firsts = [cluster.dial(f"A{room}", f"room{room}") for room in range(4)]
    assert sorted(each.node for each in firsts) == [1, 1, 2, 2]
    seconds = [cluster.dial(f"B{room}", f"room{room}") for room in reversed(range(4))][::-1]
    for first, second in zip(firsts, seconds):
        converse(first, second, "Hello")
    assert len(Roster(side_dialog(firsts[1], cluster.uri("room1"))).users) == 2
    for each in firsts + seconds:
        if each.node == 1:
            each.hang_up()
    callers = [cluster.dial(f"Caller{n}", "urn:service:sos", parts=[LOCATION]) for n in range(2)]
    assert [each.node for each in callers] == [1, 1]
    assert cluster.nodes[1].api.get("conferences")[0]["location"]["description"] == PLACE
    takers = [cluster.dial("Direct", callers[0].answer.contact), cluster.dial("ByName", callers[0].conference)]
    for taker in takers:
        converse(callers[0], taker, "Fire")
    expert = cluster.site.phone("Expert")
    expert.sip.remote = ("127.0.0.1", cluster.nodes[1].port)
    refer(takers[0].dialog, expert.uri)
    expert.pick_up()
    assert outcome(takers[0].dialog) == 200
    return [each for each in firsts + seconds if each.node == 2] + callers + takers + [expert]


def check_named_dialogs(cluster):
    calls = [cluster.dial(f"Ann{n}", "factory") for n in range(2)]
    assert sorted(each.node for each in calls) == [1, 2]
    for ann in calls + calls[::-1]:
        bob = cluster.dial("Bob", SOS, headers={"Join": dialog_name(ann.dialog)})
        assert bob.conference == ann.conference
        bob.dialog.target = cluster.uri("factory")
        bob.hang_up()
    for each in calls:
        each.hang_up()


def check_messages(cluster):
    gateway = cluster.site.phone("Gateway")

    def send(number, words):
        once = Dialog(gateway.sip, cluster.uri("112"))
        once.local = f"<tel:{number}>;tag={once.tag}"
        assert once.request("MESSAGE", words, {"Contact": None, "Content-Type": "text/plain"}).status == 200

    def receive(number, words):
        message = gateway.sip.request("MESSAGE")
        gateway.sip.respond(message)
        assert message.uri == f"tel:{number}" and words in message.body

    takers = []
    for number in ("+15550101", "+15550102"):
        send(number, "Fire")
        receive(number, "Please wait")
    for number in ("+15550102", "+15550101"):
        takers.append(cluster.dial("Taker", number))
        receive(number, "Where is the emergency?")
        send(number, "Upstairs")
        takers[-1].text.sees("***" + number[-4:], "Upstairs")
        takers[-1].text.write("Get out.\u2028")
        receive(number, "Get out.")
    assert sorted(each.node for each in takers) == [1, 2]
    for each in takers:
        cluster.nodes[each.node].api.request("DELETE", f"conferences/{each.conference}")


def check_a_nodes_own_call(cluster):
    """By way of Kamailio, and over TCP, as a long INVITE goes."""
    ann, agent = cluster.dial("Ann", "own"), cluster.site.phone("Agent")
    transport = Transport(cluster.address, "tcp")
    with transport.socket:
        via = f"SIP/2.0/TCP 127.0.0.1:{cluster.nodes[1].port};branch=z9hG4bKnode"
        Dialog(transport, agent.uri).send("INVITE", ann.description(), {"Via": via})
        decline(agent)
    ann.hang_up()


def check_rolling_upgrade(cluster, node):
    calls = [cluster.dial(f"Ann{n}", f"up{node}{n}") for n in range(2)]
    ann = next(each for each in calls if each.node == node)
    old = cluster.pid(node)
    os.kill(old, signal.SIGTERM)
    wait_for(lambda: cluster.nodes[node].api.get("state")["element"]["state"] == "GoingDown")
    assert not cluster.is_used(node)
    bob = cluster.dial("Bob", ann.conference)
    converse(ann, bob, "Still on")
    assert cluster.pid(node) == old
    for each in [*calls, bob]:
        each.hang_up()
    again = cluster.dial("Ann", ann.conference)
    again.hang_up()
    wait_for(lambda: cluster.pid(node) != old and cluster.is_used(node))


def check_a_death(cluster):
    calls = [cluster.dial(f"Ann{n}", f"last{n}") for n in range(2)]
    lost, kept = sorted(calls, key=lambda each: each.node)
    (cluster.folder / "node1.off").touch()
    os.kill(cluster.pid(1), signal.SIGKILL)
    assert [cluster.dial("Dana", "112").node for _ in range(2)] == [2, 2]
    converse(cluster.dial("Ann", lost.conference), cluster.dial("Bob", lost.conference), "Again")
    converse(kept, cluster.dial("Bob", kept.conference), "Untouched")

    def is_passed_over():
        start = time.monotonic()
        return not cluster.is_used(1) and time.monotonic() - start < 1.4

    wait_for(is_passed_over)


@pytest.fixture
def cluster(spawn, party, tmp_path):
    return Cluster(spawn, party, tmp_path / "cluster")


def test_spreading_messages_a_rolling_upgrade_and_a_death(cluster):
    """One test, since the script's media ports are fixed."""
    for each in check_spreading(cluster):
        each.hang_up()
    check_named_dialogs(cluster)
    check_a_nodes_own_call(cluster)
    check_messages(cluster)
    for node in cluster.nodes:
        check_rolling_upgrade(cluster, node)
    check_a_death(cluster)
    assert "could not resolve" not in (cluster.folder / "kamailio.log").read_text()
