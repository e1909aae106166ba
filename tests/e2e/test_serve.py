"""Starting, configuring, watching and stopping the bridge."""
import os
import resource
import socket

import pytest

from harness.programs import TERCET, free_port, run, wait_for


def serve(*flags, **options):
    return run(TERCET, "serve", *flags, **options)


def test_health_and_metrics_follow_the_calls(bridge, party):
    assert bridge.get("/healthz") == "ok\n"
    assert bridge.metric("tercet_shards") == len(os.sched_getaffinity(0))
    first, second = party(bridge, "A"), party(bridge, "B")
    first.text.write("four")
    second.text.reads({"A": "four"})
    assert [bridge.metric(f"tercet_{name}") for name in ("conferences", "participants", "text_characters_total")] == [
        1,
        2,
        4,
    ]
    first.hang_up()
    second.hang_up()
    wait_for(lambda: bridge.metric("tercet_conferences") == 0)
    assert bridge.metric("tercet_calls_total") == 2


def test_calls_leave_no_descriptors_behind(bridge, party):
    before = bridge.metric("process_open_fds")
    for _ in range(10):
        party(bridge, media=("audio", "video", "text"), transport="udp").hang_up()
    wait_for(lambda: bridge.metric("process_open_fds") <= before)


def test_stopping_hangs_up_every_call(bridge, party):
    parties = [party(bridge, transport=transport) for transport in ("udp", "tcp")]
    bridge.process.send_signal(bridge.stop_signal)
    for each in parties:
        each.sip.respond(each.sip.request("BYE"))
        wait_for(lambda: each.audio.rtcp_packets(203))
    bridge.finish()


@pytest.mark.parametrize(
    "flags, advice",
    [
        (["--sipp", "x"], "tercet serve --help"),
        (["--sip", "nowhere"], "--sip: expected an IP address and port, such as 127.0.0.1:5060"),
        (["--sip", "127.0.0.1:70000"], "--sip: expected"),
        (["--rtp-ports", "2000-1000"], "such as 10000-29999"),
        (["--shards", "0"], "--shards: expected a whole number from 1"),
        (["--advertise", "0.0.0.0"], "--advertise: expected an IP address"),
        (["--config", "/nonexistent.toml"], "cannot read /nonexistent.toml: No such file"),
    ],
)
def test_a_wrong_flag_says_what_is_expected(flags, advice):
    result = serve(*flags)
    assert (result.returncode, advice in result.stderr) == (2, True), result.stderr


@pytest.mark.parametrize(
    "flag, kind", [("--sip", socket.SOCK_DGRAM), ("--sip", socket.SOCK_STREAM), ("--http", socket.SOCK_STREAM)]
)
def test_a_busy_port_names_the_flag_to_change(flag, kind):
    port = free_port()
    with socket.socket(socket.AF_INET, kind) as squatter:
        squatter.bind(("127.0.0.1", port))
        if kind == socket.SOCK_STREAM:
            squatter.listen()
        result = serve(flag, f"127.0.0.1:{port}", "--http" if flag == "--sip" else "--sip", "127.0.0.1:0")
    assert result.returncode == 1
    assert f"127.0.0.1:{port}: Address already in use" in result.stderr and f"another with {flag}" in result.stderr


def test_a_second_bridge_cannot_share_the_http_port(bridge):
    assert "already in use" in serve("--sip", "127.0.0.1:0", "--http", bridge.http[len("http://") :]).stderr


def test_too_low_a_file_limit_says_how_to_raise_it():
    result = serve("--sip", "127.0.0.1:0", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64)))
    assert result.returncode == 1 and "ulimit -n" in result.stderr


def test_the_state_folder_is_made_private_or_refused(start_bridge, tmp_path):
    start_bridge("--state", tmp_path / "a" / "state")
    assert (tmp_path / "a" / "state").stat().st_mode & 0o777 == 0o700
    (tmp_path / "file").touch()
    assert "Give --state a folder" in serve("--state", tmp_path / "file").stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_file_is_read_as_windows_saves_it_and_flags_override_it(start_bridge, party, tmp_path, encoding):
    path = tmp_path / "tercet.toml"
    path.write_bytes(
        '# Größe\r\n[media]\r\nshards = 3\r\nio = "uring"\r\n[rooms]\r\nmax_parties = 2\r\n'.encode(encoding)
    )
    bridge = start_bridge("--config", path, "--io", "plain")
    assert bridge.metric("tercet_shards") == 3 and 'io="plain"' in bridge.get("/metrics")
    party(bridge), party(bridge)
    third = party(bridge, join=False)
    assert third.dialog.request("INVITE", third.description()).status == 486


@pytest.mark.parametrize(
    "content, advice",
    [
        (b"\n[media]\nshard = 2", "line 3: media.shard: there is no such key. Did you mean shards under [media]?"),
        (b"shards = 2", "Did you mean shards under [media]?"),
        (b"[text]\npause_seconds = 'soon'", "line 2: text.pause_seconds: expected a number of seconds"),
        (b"[media]\nshards = [1]", "expected a single"),
        (b"[sip\n", "line 1"),
        (b"# Gr\xf6\xdfe\n", "Save the file as UTF-8"),
    ],
)
def test_a_mistake_in_the_file_gets_its_line_and_key(tmp_path, content, advice):
    (tmp_path / "bad.toml").write_bytes(content)
    result = serve("--config", tmp_path / "bad.toml")
    assert (result.returncode, advice in result.stderr) == (2, True), result.stderr


def test_the_advertised_address_replaces_ours_in_sip_and_sdp(start_bridge, party):
    bridge = start_bridge("--advertise", "127.0.0.99")
    answer = party(bridge).answer
    assert answer.contact == f"sip:room@127.0.0.99:{bridge.address[1]}"
    assert "c=IN IP4 127.0.0.99" in answer.body and "127.0.0.1" not in answer.body


def test_a_callers_words_cannot_forge_a_log_line(bridge, party):
    party(bridge, uri=bridge.uri("x%0Aforged%1B%22"))
    bridge.expect('room="x forged\\""')
