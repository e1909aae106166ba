"""A bridge with phones that its configuration names, and what callers bring to it."""
import re
from types import SimpleNamespace

from .api import Api

ALL = ("audio", "video", "text")
SOS = "urn:service:sos"
PIDF = """<?xml version="1.0"?>
<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" entity="pres:a@b">
 <tuple id="a"><status><gp:geopriv><gp:location-info>
  <ca:civicAddress xmlns:ca="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr">
   <ca:country>GB</ca:country><ca:A3>Leeds</ca:A3><ca:RD>Mill</ca:RD><ca:STS>Lane</ca:STS><ca:HNO>14</ca:HNO>
  </ca:civicAddress>
  <gs:Circle xmlns:gs="http://www.opengis.net/pidflo/1.0" xmlns:gml="http://www.opengis.net/gml">
   <gml:pos>53.8 -1.55</gml:pos><gs:radius uom="urn:ogc:def:uom:EPSG::9001">30</gs:radius>
  </gs:Circle>
 </gp:location-info></gp:geopriv></status></tuple>
</presence>"""
PLACE = "14 Mill Lane, Leeds, GB; 53.80000, -1.55000 within 30 m"
GREETING = "Emergency service. Where is the emergency?"
GREETED = f"The caller was greeted with: {GREETING}\u2028"
LOCATION = ("application/pidf+xml", PIDF)


def additional_data(block, inner):
    namespace = f"urn:ietf:params:xml:ns:EmergencyCallData:{block}"
    element = f"EmergencyCallData.{block}"
    return f"application/{element}+xml", f'<{element} xmlns="{namespace}">{inner}</{element}>'


def subscriber(card):
    vcards = f'<vcards xmlns="urn:ietf:params:xml:ns:vcard-4.0"><vcard>{card}</vcard></vcards>'
    return additional_data("SubscriberInfo", f"<SubscriberData>{vcards}</SubscriberData>")


def table(name, /, **keys):
    def value(each):
        return str(each).lower() if isinstance(each, bool) else repr(list(each) if isinstance(each, tuple) else each)

    return "\n".join([name, *(f"{key} = {value(each)}" for key, each in keys.items()), ""])


def agent(phone, **keys):
    return table("[[agents]]", name=phone.dialog.name, uri=phone.uri, **keys)


def service(phone, **keys):
    return table("[[services]]", name=phone.dialog.name, uri=phone.uri, **keys)


def section(description, kind):
    return re.search(rf"m={kind} .*?(?=\nm=|\Z)", description, re.S)[0]


class Site:
    def __init__(self, party, start_bridge):
        self._party, self._start_bridge, self._phones, self.bridge = party, start_bridge, [], None

    def phone(self, name, media=("audio", "text")):
        """It may be made before the bridge is, so that the configuration can name it."""
        nowhere = SimpleNamespace(address=("127.0.0.1", 9), uri=lambda: "")
        phone = self._party(self.bridge or nowhere, name, media, join=False)
        phone.dialog.local = f'"{name}" <{phone.uri}>;tag={phone.dialog.tag}'
        self._phones.append(phone)
        return phone

    def start(self, *tables, flags=(), **options):
        self.bridge = self._start_bridge(*flags, config="\n".join(tables) or None, **options)
        self.api = Api(self.bridge.http)
        for phone in self._phones:
            phone.sip.remote = self.bridge.address
        return self.api

    def dial(self, name, uri=SOS, media=("audio", "text"), parts=(), headers=None, status=200, **lines):
        """`lines` go in each medium's section. A bare tag stands for hlang in both directions."""
        phone = self.phone(name, media)
        phone.dialog.target = uri if ":" in uri else self.bridge.uri(uri)
        phone.dialog.remote = f"<{phone.dialog.target}>"
        for kind, line in lines.items():
            phone.sections[kind] += "\n" + (line if "=" in line else f"a=hlang-send:{line}\na=hlang-recv:{line}")
        body, headers = phone.description(), dict(headers or {})
        if parts:
            pieces = [
                f"--cut\r\nContent-Type: {kind}\r\nContent-ID: <part{index}@test>\r\n\r\n{content}\r\n"
                for index, (kind, content) in enumerate([("application/sdp", body), *parts])
            ]
            body, headers["Content-Type"] = "".join(pieces) + "--cut--\r\n", "multipart/mixed;boundary=cut"
            if parts[0][0] == LOCATION[0]:
                headers.setdefault("Geolocation", "<cid:part1@test>")
        phone.answer = phone.dialog.request("INVITE", body, headers)
        assert status in (None, phone.answer.status), phone.answer
        if phone.answer.status == 200:
            phone.aim(phone.answer.body)
            phone.conference = re.match(r"sip:([^@]+)@", phone.answer.contact)[1]
        return phone


def decline(phone, status=486):
    invite = phone.sip.request("INVITE")
    phone.sip.respond(invite, status)
    phone.sip.request("ACK")
    return invite


def let_ring(phone):
    invite = phone.sip.request("INVITE")
    phone.sip.respond(invite, 180, tag=phone.dialog.tag)
    return invite


def is_cancelled(phone, invite):
    phone.sip.respond(phone.sip.request("CANCEL"))
    phone.sip.respond(invite, 487, tag=phone.dialog.tag)
    phone.sip.request("ACK")


def stays_quiet(phone, method="INVITE"):
    assert not phone.sip.poll(lambda message: message.method == method, 0.4)
