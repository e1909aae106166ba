"""A client of the API that checks every exchange against the OpenAPI file."""
import http.client
import json
import re
import threading
from pathlib import Path
from urllib.parse import urlsplit

import jsonschema

from .programs import wait_for

DESCRIPTION = json.loads((Path(__file__).parents[3] / "control/api/openapi.json").read_text())


def validate(value, schema):
    jsonschema.Draft202012Validator({**schema, "components": DESCRIPTION["components"]}).validate(value)


def operation_for(method, path):
    for pattern, item in DESCRIPTION["paths"].items():
        if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", pattern), path.split("?")[0]):
            return item.get(method.lower())


class Api:
    def __init__(self, url, token=None, tls=None):
        self.url, self.tls, self.used = urlsplit(url), tls, set()
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def raw(self, method, path, body=None, headers=None):
        kind, options = (
            (http.client.HTTPSConnection, {"context": self.tls}) if self.tls else (http.client.HTTPConnection, {})
        )
        connection = kind("127.0.0.1", self.url.port, timeout=15, **options)
        typed = {"Content-Type": "application/json"} if body is not None else {}
        connection.request(method, path, body, {**self.headers, **typed, **(headers or {})})
        return connection.getresponse()

    def request(self, method, path, body=None, refused=None):
        """Returns the answer, or with `refused` the detail of that problem."""
        operation = operation_for(method, "/v1/" + path)
        response = self.raw(method, "/v1/" + path, None if body is None else json.dumps(body))
        content, kind = response.read(), response.headers["Content-Type"]
        assert response.status == refused if refused else response.status < 300, (response.status, content)
        if refused:
            assert kind == "application/problem+json"
            validate(problem := json.loads(content), {"$ref": "#/components/schemas/Problem"})
            assert problem["status"] == refused
            return problem["detail"]
        self.used.add(operation["operationId"])
        if body is not None:
            validate(body, operation["requestBody"]["content"]["application/json"]["schema"])
        described = operation["responses"][str(response.status)].get("content", {None: {}})[kind]
        if kind != "application/json":
            return content
        validate(answer := json.loads(content), described["schema"])
        return answer

    def get(self, path, **options):
        return self.request("GET", path, **options)

    def post(self, path, body=None, **options):
        return self.request("POST", path, body, **options)

    def party(self, conference, name):
        return next(
            (each for each in self.get(f"conferences/{conference}")["participants"] if each["name"] == name), None
        )

    def party_path(self, conference, name):
        return f"conferences/{conference}/participants/{self.party(conference, name)['id']}"

    def control(self, conference, name, refused=None, **controls):
        return self.request("PATCH", self.party_path(conference, name), controls, refused)

    def presence(self, agent, presence):
        return self.request("PATCH", f"agents/{agent}", {"presence": presence})

    def wait_for_call(self, call, **members):
        wait_for(lambda: members.items() <= self.get(f"calls/{call}").items(), what=lambda: self.get(f"calls/{call}"))


class Events:
    """Gathers (name, data) until the stream ends."""

    def __init__(self, api):
        self.response, self.all = api.raw("GET", "/v1/events"), []
        assert self.response.headers["Content-Type"] == "text/event-stream"
        api.used.add("getEvents")
        self.thread = threading.Thread(target=self._read, daemon=True)
        self.thread.start()
        self.next("ready")

    def _read(self):
        try:
            while line := self.response.readline().decode():
                if line.startswith("event: "):
                    self.all.append((line[7:-1], json.loads(self.response.readline()[6:])))
        except (OSError, http.client.HTTPException):
            pass

    def next(self, name, wanted=lambda data: True):
        found = wait_for(
            lambda: [data for kind, data in self.all if kind == name and wanted(data)], what=lambda: self.all
        )
        for kind, data in list(self.all):
            validate({kind: data}, {"$ref": "#/components/schemas/Events"})
        return found[0]
