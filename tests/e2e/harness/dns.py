"""A DNS server on loopback."""
import socket
import struct
import threading
import time


class NameServer(threading.Thread):
    """Answers from a table of {(name, type): [record data]}."""

    def __init__(self):
        super().__init__()
        self.records, self.running = {}, True
        self.silent, self.delay, self.lifetime, self.queries = False, 0, 60, 0
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(0.05)
        self.where = f"127.0.0.1:{self.socket.getsockname()[1]}"

    @staticmethod
    def wire(name):
        return b"".join(bytes([len(label)]) + label.encode() for label in name.split(".")) + b"\0"

    def run(self):
        while self.running:
            try:
                query, client = self.socket.recvfrom(512)
            except TimeoutError:
                continue
            self.queries += 1
            if self.silent:
                continue
            time.sleep(self.delay)
            end = query.index(b"\0", 12) + 1
            kind = struct.unpack("!H", query[end : end + 2])[0]
            found = next(
                (
                    data
                    for (name, each), data in self.records.items()
                    if (self.wire(name), each) == (query[12:end], kind)
                ),
                [],
            )
            answers = b"".join(
                struct.pack("!HHHIH", 0xC00C, kind, 1, self.lifetime, len(data)) + data for data in found
            )
            self.socket.sendto(
                query[:2] + struct.pack("!5H", 0x8180, 1, len(found), 0, 0) + query[12 : end + 4] + answers, client
            )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.running = False
        self.join()
        self.socket.close()
