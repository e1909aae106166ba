"""A SIP user agent just big enough for tests. It shares no code with the bridge."""
import re
import select
import socket
import time
import uuid


def token():
    return uuid.uuid4().hex[:12]


class Message:
    def __init__(self, raw):
        self.raw = raw
        head, _, self.content = raw.partition(b"\r\n\r\n")
        self.start, *lines = head.decode().split("\r\n")
        self.headers = [tuple(part.strip() for part in line.split(":", 1)) for line in lines]
        self.body = self.content.decode(errors="replace")
        first, second = self.start.split()[:2]
        self.status, self.method, self.uri = (int(second), None, None) if first == "SIP/2.0" else (None, first, second)

    def all(self, name):
        return [value for key, value in self.headers if key.lower() == name.lower()]

    def __getitem__(self, name):
        return (self.all(name) or [None])[0]

    def __repr__(self):
        return self.raw.decode(errors="replace")

    @property
    def contact(self):
        return re.search(r"<([^>]+)>", self["Contact"])[1]


def compose(start, headers, body):
    body = body.encode() if isinstance(body, str) else body
    lines = [start, *(f"{name}: {value}" for name, value in headers if value is not None)]
    return "\r\n".join([*lines, f"Content-Length: {len(body)}", "", ""]).encode() + body


class Transport:
    """One socket towards the bridge. `log` keeps everything the bridge sent."""

    def __init__(self, remote, kind="udp", host=None, tls=None):
        self.remote, self.kind = remote, kind
        family = socket.AF_INET6 if ":" in remote[0] else socket.AF_INET
        self.socket = socket.socket(family, socket.SOCK_DGRAM if kind == "udp" else socket.SOCK_STREAM)
        self.socket.bind((host or remote[0], 0))
        if kind != "udp":
            self.socket.connect(remote)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_hostname=remote[0])
        self.host, self.port = self.socket.getsockname()[:2]
        self.where = f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"
        self.buffer, self.inbox, self.log = b"", [], []

    def send(self, raw):
        self.socket.sendto(raw, self.remote) if self.kind == "udp" else self.socket.sendall(raw)

    def _read(self, timeout):
        if not select.select([self.socket], [], [], timeout)[0]:
            return
        data = self.socket.recv(1 << 20)
        assert data, "the bridge closed the connection"
        self.buffer += data
        while b"\r\n\r\n" in self.buffer:
            if self.buffer.startswith(b"\r\n"):  # A keep-alive.
                self.buffer = self.buffer[2:]
                continue
            head = self.buffer.index(b"\r\n\r\n") + 4
            size = head + int(re.search(rb"\r\nContent-Length: (\d+)", self.buffer[:head])[1])
            if len(self.buffer) < size:
                break
            message, self.buffer = Message(self.buffer[:size]), self.buffer[size:]
            if not message.method or all(message.raw != earlier.raw for earlier in self.log):
                self.inbox.append(message)
            self.log.append(message)

    def poll(self, wanted, timeout):
        limit = time.monotonic() + timeout
        while not (found := next(filter(wanted, self.inbox), None)) and time.monotonic() < limit:
            self._read(0.02)
        if found:
            self.inbox.remove(found)
        return found

    def receive(self, wanted=lambda message: True, timeout=15):
        message = self.poll(wanted, timeout)
        assert message, f"nothing suitable came, only {self.inbox}"
        return message

    def request(self, method, timeout=15):
        return self.receive(lambda message: message.method == method, timeout)

    def respond(self, request, status=200, headers=None, body="", tag=None):
        to = request["To"] if "tag=" in request["To"] else f"{request['To']};tag={tag or token()}"
        copied = [(name, value) for name in ("Via", "From", "Call-ID", "CSeq") for value in request.all(name)]
        extra = {"To": to, "Content-Type": "application/sdp" if body else None, **(headers or {})}
        self.send(compose(f"SIP/2.0 {status} Reason", copied + list(extra.items()), body))


class Dialog:
    def __init__(self, transport, uri, name="tester"):
        self.transport, self.target, self.name = transport, uri, name
        self.call_id, self.tag, self.cseq = token(), token(), 0
        self.address = f"sip:{name.lower()}@example.org"
        self.local, self.remote = f'"{name}" <{self.address}>;tag={self.tag}', f"<{uri}>"
        self.contact = f"sip:{name.lower()}@{transport.where};transport={transport.kind}"

    def send(self, method, body="", headers=None, branch=None):
        """A header set to None is left out."""
        self.cseq += method not in ("ACK", "CANCEL")
        self.branch = branch or "z9hG4bK" + token()
        fields = {
            "Via": f"SIP/2.0/{self.transport.kind.upper()} {self.transport.where};branch={self.branch};rport",
            "Max-Forwards": 70,
            "From": self.local,
            "To": self.remote,
            "Call-ID": self.call_id,
            "CSeq": f"{self.cseq} {method}",
            "Contact": f"<{self.contact}>",
            "Content-Type": "application/sdp" if body else None,
            **(headers or {}),
        }
        self.transport.send(compose(f"{method} {self.target} SIP/2.0", fields.items(), body))

    def final_response(self, method, branch=None):
        branch = branch or self.branch
        return self.transport.receive(
            lambda message: (message.status or 0) >= 200
            and branch in message["Via"]
            and method in (message["CSeq"] or method)
        )

    def request(self, method, body="", headers=None, ack=True):
        self.send(method, body, headers)
        response = self.final_response(method if "CSeq" not in (headers or {}) else "")
        if method in ("INVITE", "SUBSCRIBE", "REFER") and response.status < 300:
            self.remote, self.target = response["To"], response.contact
        if method == "INVITE" and response.status >= 300:
            self.send("ACK", headers={"To": response["To"]}, branch=self.branch)
        elif method == "INVITE" and ack:
            self.send("ACK")
        return response
