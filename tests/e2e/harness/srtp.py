"""SRTP as RFC 3711 describes it, on the openssl command."""
import hmac
import struct
import subprocess

MASTER = bytes(range(30))


def counter_mode(key, start, data):
    command = ["openssl", "enc", "-aes-128-ctr", "-K", key.hex(), "-iv", f"{start << 16:032x}"]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True, timeout=60).stdout


class Keys:
    def __init__(self, master, first_label=0, derivations=0):
        salt = int.from_bytes(master[16:], "big")
        self.cipher, self.signing, self.salt = (
            counter_mode(master[:16], salt ^ (first_label + n << 48 | derivations), bytes(size))
            for n, size in enumerate((16, 20, 14))
        )

    def crypt(self, header, payload):
        sequence, _, ssrc = struct.unpack("!HII", header[2:12])
        return counter_mode(self.cipher, int.from_bytes(self.salt, "big") ^ ssrc << 48 ^ sequence, payload)

    def tag(self, data):
        return hmac.digest(self.signing, data, "sha1")[:10]
