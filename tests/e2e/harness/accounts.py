"""Digest accounts: their configuration, and a test party's answers to challenges."""
import hashlib
import re

from .sip import Dialog
from .site import table

DOMAIN = "psap.example"


def accounts(*users):
    """Tables for DOMAIN and these users, each with the password `secret`."""
    return table("[sip]", domain=DOMAIN) + "".join(
        table("[[access.accounts]]", user=user, password="secret") for user in users
    )


def authorization(challenge, method, user, password, algorithm="SHA-256"):
    def digest(*parts):
        return hashlib.new(algorithm.replace("-", ""), ":".join(parts).encode()).hexdigest()

    value = next(each for each in challenge.all("WWW-Authenticate") if each.endswith(algorithm))
    nonce = re.search(r'nonce="([^"]+)"', value)[1]
    response = digest(digest(user, "tercet", password), nonce, "00000001", "c", "auth", digest(method, "sip:x"))
    return {
        "Authorization": f'Digest username="{user}", realm="tercet", nonce="{nonce}", uri="sip:x", '
        "qop=auth, nc=00000001, "
        f'cnonce="c", algorithm={algorithm}, response="{response}"'
    }


def as_account(dialog, method, user, password, body="", headers=None):
    challenge = dialog.request(method, body, headers)
    assert challenge.status == 401
    return dialog.request(method, body, {**(headers or {}), **authorization(challenge, method, user, password)})


def register(phone, user=None, headers=None, password="secret", domain=DOMAIN):
    """Binds a test party's socket to an account, by default the one of its name. Returns the response."""
    user = user or phone.dialog.name.lower()
    dialog = Dialog(phone.sip, f"sip:{domain}", phone.dialog.name)
    dialog.local, dialog.remote = f"<sip:{user}@{domain}>;tag={dialog.tag}", f"<sip:{user}@{domain}>"
    return as_account(dialog, "REGISTER", user, password, headers=headers)
