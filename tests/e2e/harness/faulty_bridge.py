"""A bridge that only relays packets, and does to them what a test tells it."""
import contextlib
import re
import selectors
import socket
import threading

from compare.sip_front import sip_front


class _Relay:
    def __init__(self, route, change):
        self.route, self.change = route, change
        self.selector = selectors.EpollSelector()
        self.streams = []
        self.running = True

    def join(self, call):
        def take_over(line):
            own = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            own.bind(("127.0.0.1", 0))
            own.connect(("127.0.0.1", int(line[2])))
            own.setblocking(False)  # A send may take away the error that made it readable.
            self.streams.append(((call.room, line[1]), own))
            self.selector.register(own, selectors.EVENT_READ, (call.room, line[1]))
            return f"m={line[1]} {own.getsockname()[1]} "

        offer = re.sub(r"a=(rtt-mixer|rtcp:.*|rtcp-mux)\r\n", "", call.offer)
        call.answer(re.sub(r"m=(\w+) (\d+) (.*\n)", lambda line: take_over(line) + line[3] + "a=rtcp:9\r\n", offer))

    def serve(self):
        while self.running:
            for key, _ in self.selector.select(0.05):
                with contextlib.suppress(ConnectionRefusedError, BlockingIOError):
                    packet = self.change(key.data[1], key.fileobj.recv(2000))
                    for place, each in self.streams:
                        if packet and place == key.data and self.route(key.fileobj, each):
                            each.send(packet)


@contextlib.contextmanager
def faulty_bridge(route=lambda sender, receiver: sender is not receiver, change=lambda medium, packet: packet):
    """Gives the URI pattern to call."""
    relay = _Relay(route, change)
    thread = threading.Thread(target=relay.serve)
    thread.start()
    try:
        with sip_front(relay.join) as port:
            yield f"sip:{{room}}@127.0.0.1:{port}"
    finally:
        relay.running = False
        thread.join()
        for _, each in relay.streams:
            each.close()
