"""Settings, commands and certificates in the forms that people type, paste and are handed."""
import base64
import datetime
import re
import signal
import socket
import ssl
import textwrap

import pytest

from harness.programs import TERCET, run
from harness.site import agent, stays_quiet, table
from harness.stored import State


def check(folder, config, *flags, status=0):
    (folder / "tercet.toml").write_text(config)
    result = run(TERCET, "check-config", folder / "tercet.toml", *flags)
    assert result.returncode == status, result.stderr
    return result.stderr


def ctl(site, *words, status=0):
    result = run(TERCET, "ctl", "--http", site.bridge.http, *words)
    assert result.returncode == status, result.stderr
    return result.stdout + result.stderr


@pytest.mark.parametrize("written, dialled", [("+15550123", "+15550123"), ('"(202) 555\u20110100"', "202-555-0100")])
def test_a_subscriber_is_reached_by_the_number_as_it_was_written(site, written, dialled):
    ivy, dana = site.phone("Ivy"), site.phone("Dana")
    site.start(agent(ivy), f'[[relay.numbers]]\nnumber = {written}\nuri = "Dana <SIP:{dana.uri[4:]}>"')
    site.dial("Sam", dialled)
    ivy.pick_up()
    dana.pick_up()


def test_a_queue_named_in_capitals_takes_the_emergency_calls(site):
    alex, other = site.phone("Alex"), site.phone("Other")
    site.start(
        agent(alex, queues=["EMERGENCY"], logged_on=False), table("[[Queues]]", Name="Emergency", overflow=[other.uri])
    )
    site.dial("Dana", "911")
    other.pick_up()
    assert sorted(queue["name"] for queue in site.api.get("queues")) == ["emergency", "relay"]


@pytest.mark.parametrize("ours, theirs", [("spa", "es"), ("es_MX", "spa"), ("GER", "de-AT")])
def test_any_code_of_a_language_finds_its_agent(site, ours, theirs):
    alex, maria = site.phone("Alex"), site.phone("Maria")
    site.start(agent(alex, languages=["en"]), agent(maria, languages=[ours]))
    site.dial("Dana", audio=theirs, text=theirs)
    maria.pick_up()
    stays_quiet(alex)


def test_a_number_is_the_user_that_calls_back(site):
    alex = site.phone("Alex")
    site.start('sip.domain = "psap.example"\npsap.callback_from = 2025550100', agent(alex))
    caller = site.dial("Dana")
    alex.pick_up()
    caller.hang_up()
    alex.is_hung_up_on()
    ctl(site, "CALLBACK", caller.conference, "Agent=alex", "media=Audio,TEXT", "languages=ENG")
    alex.pick_up()
    assert "<sip:2025550100@psap.example>" in caller.sip.request("INVITE")["From"]


def test_a_doubtful_file_starts_and_each_command_gives_the_warning(start_bridge, tmp_path):
    config = '[[agents]]\nuri = 101\nqueues = ["relay"]\n'
    warnings = ["line 2: agents.uri: a number names no host", "line 3: agents.queues: no agent serves the queue"]
    bridge = start_bridge(config=config)
    for warning in warnings:
        assert warning in check(tmp_path, config)
        bridge.expect(warning)
    bridge.config.write_text(config + 'languages = ["jp"]')
    bridge.process.send_signal(signal.SIGHUP)
    bridge.expect("line 4: agents.languages: ")
    assert "warning: --trust: 10.0.0.0 is read as one address" in check(tmp_path, "", "--trust", "10.0.0.0")


def test_an_operators_words_may_be_in_any_case(site):
    asa = site.phone("Asa")
    site.start(table("[[agents]]", name="Åsa", uri=asa.uri))
    ctl(site, "Agent", "ÅSA", "Paused")
    assert site.api.get("agents")[0]["presence"] == "paused"
    caller = site.dial("Dana", "room")
    ctl(site, "add", caller.conference, f"URI=\u200b<SIP:{asa.uri[4:]}>")
    asa.pick_up()
    assert "no such agent" in ctl(site, "agent", "Asa", "on", status=1)


def test_a_pasted_command_is_told_what_is_wrong_with_it():
    assert "A flag begins with two hyphens" in run(TERCET, "serve", "\u2013sip", "127.0.0.1:0").stderr
    assert "invisible character U+00A0" in run(TERCET, "serve", "--sip\u00a0127.0.0.1:0").stderr


def test_stored_calls_are_found_by_dates_and_numbers_as_people_write_them(site, tmp_path):
    state = State(tmp_path)
    site.start(flags=state.flags)
    site.dial("Dana", headers={"P-Asserted-Identity": "<tel:+1-202-555-0100>"}).hang_up()
    state.wait_until_ended()
    (call,) = state.list()
    began = datetime.datetime.fromisoformat(call["started"])
    in_new_york = began.astimezone(datetime.timezone(datetime.timedelta(hours=-5)))
    minute = datetime.timedelta(minutes=1)
    for moment, form in [
        (began, "%Y-%m-%d %-H:%M"),
        (began, "%d %b %Y %I:%M %p"),
        (in_new_york, "%Y-%m-%dT%H:%M%z"),
    ]:
        assert state.list("--to", (moment + minute).strftime(form)) == [call]
        assert state.list("--to", (moment - minute).strftime(form)) == []
    assert state.list("--FROM", began.strftime("%Y/%m/%d"), "--to", began.strftime("%Y/%m/%d")) == [call]
    for number in ("(202) 555-0100", "+1\u00a0202\u2011555\u20110100", "001 202.555.0100"):
        assert state.list("--number", number, "--limit", "09") == [call]
    assert state.list("--number", "(202) 555-0101") == []
    assert "no day 30 in 2026-02" in state.run("list", "--from", "2026-02-30", status=2)
    assert "the year must come first" in site.api.get("history?to=01/02/2026", refused=400)


class Files:
    """A certificate that only its intermediate's links to the root, and ways to convert it."""

    def __init__(self, authority):
        self.folder, self.root = authority.folder, authority.certificate
        self.middle, middle_key = authority.issue_authority("middle")
        self.leaf, self.key = authority.issue("leaf", issuer=(self.middle, middle_key))
        self.chain = self.write(self.leaf.read_bytes() + self.middle.read_bytes())

    def write(self, content):
        path = self.folder / f"file-{len(list(self.folder.iterdir()))}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def join(self, *paths):
        return self.write(b"".join(path.read_bytes() for path in paths))

    def openssl(self, *words):
        path = self.write("")
        run("openssl", *words, "-out", path).check_returncode()
        return path

    def der(self, path):
        return self.openssl("x509", "-in", path, "-outform", "DER")

    def pkcs7(self, form):
        return self.openssl("crl2pkcs7", "-nocrl", "-certfile", self.chain, "-outform", form)

    def pkcs12(self, password=""):
        return self.openssl("pkcs12", "-export", "-in", self.chain, "-inkey", self.key, "-passout", f"pass:{password}")

    def locked_key(self, *form):
        return self.openssl("pkey", "-in", self.key, "-aes256", "-passout", "pass:secret", *form)

    def expired(self):
        return self.openssl("x509", "-in", self.leaf, "-signkey", self.key, "-days", -1)


@pytest.fixture
def files(authority):
    return Files(authority)


FORMS = {
    "DER": lambda f: (
        f.join(f.der(f.leaf), f.der(f.middle)),
        f.openssl("pkey", "-in", f.key, "-outform", "DER"),
    ),
    "PKCS #7": lambda f: (f.pkcs7("PEM"), f.key),
    "PKCS #7 as DER": lambda f: (f.pkcs7("DER"), f.key),
    "bare Base64": lambda f: (f.write(base64.b64encode(f.pkcs7("DER").read_bytes())), f.key),
    "PKCS #12": lambda f: (f.pkcs12(), None),
    "one file": lambda f: (f.join(f.key, f.chain), None),
    "root first": lambda f: (f.join(f.root, f.middle, f.leaf), f.key),
    "renewed": lambda f: (f.join(f.expired(), f.chain), f.key),
    "swapped": lambda f: (f.key, f.chain),
    "UTF-16": lambda f: (f.write(f.chain.read_text().replace("\n", "\r\n").encode("utf-16")), f.key),
    "from a letter": lambda f: (f.write("Dear Sir,\n" + textwrap.indent(f.chain.read_text(), "\u00a0 ")), f.key),
    "from JSON": lambda f: (f.write(f.chain.read_text().replace("\n", "\\n")), f.key),
    "key after its curve": lambda f: (
        f.chain,
        f.join(f.openssl("ecparam", "-name", "prime256v1"), f.openssl("ec", "-in", f.key)),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_certificate_is_served_with_its_chain_whatever_its_form(start_bridge, authority, files, form):
    certificate, key = FORMS[form](files)
    keys = {"certificate": str(certificate), **({"key": str(key)} if key else {})}
    bridge = start_bridge(config=table("[tls]", listen="127.0.0.1:0", **keys) + table("[http]", **keys))
    with socket.create_connection(("127.0.0.1", bridge.ports[-1])) as plain:
        with authority.client_context().wrap_socket(plain, server_hostname="127.0.0.1") as secure:
            assert secure.getpeercert(True) == ssl.PEM_cert_to_DER_cert(files.leaf.read_text())
    assert run(TERCET, "ctl", "--http", bridge.http, "--ca", files.der(files.root), "agents").returncode == 0


def test_ctl_trusts_only_the_authority_that_it_is_given(start_bridge, authority, files):
    bridge = start_bridge("--http-certificate", files.chain, "--http-key", files.key)
    result = run(TERCET, "ctl", "--http", bridge.http, "--ca", files.der(authority.issue("other")[0]), "agents")
    assert result.returncode == 1 and "is not trusted" in result.stderr, result.stderr


def test_a_pem_certificate_is_read_whatever_its_padding(authority, tmp_path):
    paddings = set()
    for length in range(1, 60):
        certificate, key = authority.issue("a" * length)
        paddings.add(certificate.read_text().count("="))
        assert "damaged" not in check(tmp_path, table("[tls]", certificate=str(certificate), key=str(key)))
        if len(paddings) == 3:
            break
    assert paddings == {0, 1, 2}


FAULTS = {
    "line 3: tls.key: .*encrypted with a password": lambda f: (f.leaf, f.locked_key()),
    "line 3: tls.key: .*`openssl pkey -in": lambda f: (f.leaf, f.locked_key("-traditional")),
    'line 3: tls.key: .*does not match the certificate for "CN=middle"': lambda f: (f.middle, f.key),
    "line 3: tls.key: .*has no private key": lambda f: (f.leaf, f.middle),
    "line 3: tls.key: .*is a public key": lambda f: (f.leaf, f.openssl("pkey", "-in", f.key, "-pubout")),
    "line 3: tls.key: .*No such file": lambda f: (f.leaf, f.folder / "missing"),
    "line 2: tls.certificate: .*PKCS #12 with a password": lambda f: (f.pkcs12("secret"), f.key),
    "line 2: tls.certificate: .*a CSR": lambda f: (f.openssl("req", "-new", "-key", f.key, "-subj", "/CN=a"), f.key),
    "line 2: tls.certificate: .*cut short": lambda f: (f.write(f.leaf.read_text()[:300]), f.key),
    "line 2: tls.certificate: .*is empty": lambda f: (f.write(""), f.key),
    "line 2: tls.certificate: .*is not PEM, DER": lambda f: (f.write("<html>Log in</html>"), f.key),
}


@pytest.mark.parametrize("message", FAULTS)
def test_an_unusable_certificate_or_key_is_refused_with_its_line_and_cause(files, tmp_path, message):
    certificate, key = map(str, FAULTS[message](files))
    errors = check(tmp_path, table("[tls]", certificate=certificate, key=key), status=2)
    assert re.search(message, errors), errors


def test_an_expired_certificate_starts_with_a_warning(start_bridge, files, tmp_path):
    config = table("[tls]", listen="127.0.0.1:0", certificate=str(files.expired()), key=str(files.key))
    assert 'line 3: tls.certificate: the certificate for "CN=leaf" expired on' in check(tmp_path, config)
    start_bridge(config=config).expect("expired on")


@pytest.mark.parametrize(
    "config, status, advice",
    [
        ('[[queues]]\nname = "emergency"\noverflow = ["maria"]', 2, 'not a queue. Write "sip:maria@a.org"'),
        ('[[queues]]\nname = "emergency"\noverflow = ["north"]', 2, "Add it under [[queues]]"),
        ('[[agents]]\nname = "Alex"\nuri = "sip:maria@a.org"', 0, '"Maria" has the same uri'),
        ("[rooms]\nad_hoc = no", 2, "Write true or false"),
        ('[[sip]]\ndomain = "a.org"', 2, "[sip], with single brackets"),
    ],
)
def test_a_slip_gets_advice_that_fits(tmp_path, config, status, advice):
    assert advice in check(tmp_path, '[[agents]]\nname = "Maria"\nuri = "sip:maria@a.org"\n' + config, status=status)
