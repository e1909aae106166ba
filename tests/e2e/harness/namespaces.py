"""Networks of a test's own, in which it may lose packets and set up a NAT."""
import functools
import os
import subprocess
import sys
import tempfile

import pytest

from .programs import run, wait_for

_INSIDE = "TERCET_TEST_HAS_OWN_NETWORK"


def shell(script, *prefix):
    done = run(*prefix, "sh", "-ec", script, env={**os.environ, "PATH": os.environ["PATH"] + ":/usr/sbin"})
    assert done.returncode == 0, done.stderr
    return done.stdout


def in_own_network(test):
    """Runs the test in a second pytest, as root of a new network namespace."""

    @functools.wraps(test)
    def wrapper(**fixtures):
        if _INSIDE in os.environ:
            shell("ip link set lo up")
            return test(**fixtures)
        if run("unshare", "-rn", "/usr/sbin/nft", "add table ip probe").returncode != 0:
            pytest.skip("this machine allows no network namespace with nftables")
        name = f"{test.__code__.co_filename}::{test.__name__}"
        command = ["unshare", "-rn", sys.executable, "-B", "-m", "pytest", "-q", "-p", "no:cacheprovider", name]
        # Not below this test's own folder, since baresip cuts long paths short.
        with tempfile.TemporaryDirectory() as folder:
            inside = {**os.environ, _INSIDE: "1"}
            command.append(f"--basetemp={folder}/t")
            done = subprocess.run(command, env=inside, capture_output=True, text=True, timeout=170)
        assert done.returncode == 0, done.stdout[-8000:]

    return wrapper


def lose_every_tenth(*ports):
    """Of the datagrams to each port, and of those from it."""
    rules = [f"udp {side} {port} numgen inc mod 10 3 counter drop" for port in ports for side in ("sport", "dport")]
    shell(f"nft 'table ip loss {{ chain in {{ type filter hook input priority 0; {'; '.join(rules)}; }}; }}'")


def host(spawn):
    """Returns the words that run a command on a new host, and that host's process id."""
    pid = spawn("unshare", "-n", "sleep", 170).process.pid
    wait_for(lambda: os.readlink(f"/proc/{pid}/ns/net") != os.readlink("/proc/self/ns/net"))
    return ("nsenter", "-n", "-t", str(pid)), pid


def home_behind_nat(spawn):
    """We are 198.51.100.1. Returns the words that run a command at 192.168.7.2, whose router picks ports at random."""
    (router, router_pid), (home, home_pid) = host(spawn), host(spawn)
    shell(f"ip link add out type veth peer wan netns {router_pid}; ip addr add 198.51.100.1/24 dev out")
    shell("ip link set out up")
    shell(
        f"""ip link add lan type veth peer eth netns {home_pid}
        ip addr add 198.51.100.2/24 dev wan; ip link set wan up
        ip addr add 192.168.7.1/24 dev lan; ip link set lan up
        echo 1 >/proc/sys/net/ipv4/ip_forward
        nft 'table ip nat {{ chain out {{ type nat hook postrouting priority 100; oif wan masquerade random; }}; }}'""",
        *router,
    )
    shell("ip addr add 192.168.7.2/24 dev eth; ip link set eth up; ip route add default via 192.168.7.1", *home)
    return home
