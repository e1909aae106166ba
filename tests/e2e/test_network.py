"""DNS outages, ICMP errors and keep-alives."""
import socket
import struct
import time

import pytest

from harness.control import outcome, refer
from harness.dns import NameServer
from harness.programs import free_port
from harness.sip import Dialog, Transport
from harness.site import table

LOOPBACK = socket.inet_aton("127.0.0.1")


def ring_time(taker, callee, uri):
    start = time.monotonic()
    refer(taker.dialog, uri)
    invite = callee.sip.request("INVITE")
    taken = time.monotonic() - start
    callee.sip.respond(invite, 486)
    assert outcome(taker.dialog) == 486
    return taken


@pytest.fixture
def resolving(start_bridge, party, cleanup):
    """A bridge with two DNS servers, which lead psap.test to the callee."""
    def start(**options):
        servers = [cleanup(NameServer()) for _ in range(2)]
        bridge = start_bridge(config=table("[sip]", dns_servers=[each.where for each in servers]), **options)
        taker, callee = party(bridge, "Taker", uri=bridge.uri("factory")), party(bridge, "Callee", join=False)
        for each in servers:
            each.records = {
                ("_sip._udp.psap.test", 33): [struct.pack("!HHH", 1, 0, callee.sip.port) + each.wire("host.test")],
                ("host.test", 1): [LOOPBACK],
            }
        return servers, taker, callee

    return start


def test_a_silent_first_server_hardly_delays_a_ring_and_answers_are_kept(resolving):
    (first, second), taker, callee = resolving()
    first.silent = True
    assert ring_time(taker, callee, "sip:fire@psap.test") < 0.9
    asked = second.queries
    ring_time(taker, callee, "sip:fire@psap.test")
    assert second.queries == asked


def test_a_slow_first_server_is_waited_for_if_only_it_knows_the_address(resolving):
    (first, second), taker, callee = resolving()
    first.delay, second.records = 0.25, {}
    ring_time(taker, callee, f"sip:fire@host.test:{callee.sip.port}")
    refer(taker.dialog, "sip:fire@nowhere.test:5060")
    assert outcome(taker.dialog) == 503


def test_expired_answers_are_renewed_and_serve_in_an_outage(resolving, party):
    servers, taker, callee = resolving()
    for each in servers:
        each.lifetime = 0
    ring_time(taker, callee, "sip:fire@psap.test")
    callee.sip = Transport(callee.sip.remote)
    servers[0].records["_sip._udp.psap.test", 33] = [
        struct.pack("!HHH", 1, 0, callee.sip.port) + NameServer.wire("host.test")
    ]
    servers[1].silent = True
    ring_time(taker, callee, "sip:fire@psap.test")
    servers[0].silent = True
    assert ring_time(taker, callee, "sip:fire@psap.test") < 0.9


def test_a_name_in_the_hosts_file_needs_no_dns_but_its_srv_records_count(resolving, tmp_path):
    host = f"127.0.{free_port() // 256}.{free_port() % 256}"  # Where port 5060 is free.
    (tmp_path / "hosts").write_text(f"{host} desk.test psap.test\n")
    servers, taker, callee = resolving(prefix=("env", f"CARES_HOSTS={tmp_path / 'hosts'}"))
    ring_time(taker, callee, "sip:fire@psap.test")
    callee.sip.socket.close()
    callee.sip.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    callee.sip.socket.bind((host, 5060))
    for each in servers:
        each.silent = True
    assert ring_time(taker, callee, "sip:alex@desk.test") < 0.9


def icmp_error(kind, code, source_port, target_port):
    """About a datagram between two ports on loopback."""
    quoted = struct.pack("!BBHIBBH4s4s4H", 0x45, 0, 28, 0, 1, 17, 0, LOOPBACK, LOOPBACK, source_port, target_port, 8, 0)
    message = struct.pack("!BBHI", kind, code, 0, 0) + quoted
    checksum = 0xFFFF - sum(struct.unpack("!18H", message)) % 0xFFFF
    return message[:2] + struct.pack("!H", checksum) + message[4:]


@pytest.mark.parametrize("kind, code, status", [(11, 0, 200), (4, 0, 200), (3, 5, 200), (3, 1, 503), (12, 0, 503)])
def test_only_a_lasting_icmp_error_fails_an_invite(bridge, party, cleanup, kind, code, status):
    try:
        router = cleanup(socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP))
    except PermissionError:
        pytest.skip("needs a raw socket")
    taker, callee = party(bridge, "Taker", uri=bridge.uri("factory")), party(bridge, "Callee", join=False)
    refer(taker.dialog, callee.uri)
    invite = callee.sip.request("INVITE")
    router.sendto(icmp_error(kind, code, bridge.address[1], callee.sip.port), ("127.0.0.1", 0))
    if status == 200:
        time.sleep(0.2)
        callee.pick_up(invite)
    assert outcome(taker.dialog) == status


@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_a_stun_binding_request_gets_the_senders_address(start_bridge, host):
    transport = Transport(start_bridge(host=host).address)
    transport.socket.settimeout(15)
    mask = bytes.fromhex("2112a442") + b"transaction!"

    def stun(kind, attributes=b""):
        return struct.pack("!HH", kind, len(attributes)) + mask + attributes

    # An indication, a response, a wrong length and an attribute that overruns get nothing.
    for unanswered in (stun(0x11), stun(0x101), stun(1) + b"more", stun(1, b"\x80\x22\0\x08four")):
        transport.send(unanswered.replace(b"!", b"?"))
    transport.send(stun(1, b"\x80\x22\0\x03abc\0"))
    address = bytes(a ^ b for a, b in zip(socket.inet_pton(transport.socket.family, host), mask))
    mapped = struct.pack("!4H", 0x20, 4 + len(address), 2 if ":" in host else 1, transport.port ^ 0x2112) + address
    assert transport.socket.recv(100) == stun(0x101, mapped)
    transport.send(stun(1, b"\0\x03\0\x04\0\0\0\x06"))
    assert transport.socket.recv(100) == stun(0x111, bytes.fromhex("0009000400000414 000a000200030000"))


def test_keep_alives_hold_a_connection_open(start_bridge, authority):
    bridge = start_bridge(*authority.bridge_flags())
    secure = Transport((bridge.host, bridge.ports[-1]), "tls", tls=authority.client_context())
    pinging, mute = [Transport(bridge.address, "tcp"), secure], Transport(bridge.address, "tcp")

    def ping():
        for transport in pinging:
            transport.socket.settimeout(15)
            transport.send(b"\r\n\r\n")
            assert transport.socket.recv(10) == b"\r\n"

    ping()
    mute.socket.settimeout(45)
    assert mute.socket.recv(10) == b""
    ping()
    for transport in pinging:
        assert Dialog(transport, bridge.uri()).request("OPTIONS").status == 200
