"""Conference control from a test party: REFER, and a roster kept by RFC 4575's rules."""
from xml.etree import ElementTree

from .sip import Dialog

NS = {"": "urn:ietf:params:xml:ns:conference-info"}


def side_dialog(party, uri=None, name=None):
    """A new dialog from the same socket, by default as the same user and to their conference."""
    return Dialog(party.sip, uri or party.answer.contact, name or party.dialog.name)


def notification(dialog, event):
    notify = dialog.transport.receive(
        lambda message: message.method == "NOTIFY"
        and message["Call-ID"] == dialog.call_id
        and message["Event"].startswith(event)
    )
    dialog.transport.respond(notify)
    return notify


def refer(dialog, target, headers=None):
    """Sends a REFER that must be accepted, and takes its first NOTIFY."""
    response = dialog.request("REFER", headers={"Refer-To": f"<{target}>", **(headers or {})})
    assert response.status == 200, response
    first = notification(dialog, "refer")
    assert first.body.startswith("SIP/2.0 100")
    return first


def outcome(dialog):
    """The final status of the last REFER."""
    while "terminated" not in (notify := notification(dialog, "refer"))["Subscription-State"]:
        pass
    return int(notify.body.split()[1])


def dialog_name(dialog):
    """For Replaces or Join, sent to the bridge."""
    return f"{dialog.call_id};to-tag={dialog.remote.split('tag=')[1]};from-tag={dialog.tag}"


class Roster:
    def __init__(self, dialog, headers=None):
        self.dialog, self.users, self.version, self.documents = dialog, {}, 0, []
        response = dialog.request("SUBSCRIBE", headers={"Event": "conference", **(headers or {})})
        assert response.status == 200, response
        assert self.update().get("state") == "full"

    def update(self):
        self.last = notification(self.dialog, "conference")
        assert self.last["Content-Type"] == "application/conference-info+xml"
        root = ElementTree.fromstring(self.last.content)
        self.documents.append(self.last.body)
        self.version += 1
        assert int(root.get("version")) == self.version
        if root.find("users", NS).get("state", "full") == "full":
            self.users = {}
        for user in root.findall("users/user", NS):
            self.users[user.get("entity")] = user
        self.users = {entity: user for entity, user in self.users.items() if user.get("state") != "deleted"}
        return root

    def field(self, entity, path):
        return self.users[entity].findtext(path, namespaces=NS) if entity in self.users else None

    def until(self, entity, path, value):
        while self.field(entity, path) != value:
            self.update()
