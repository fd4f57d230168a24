import http.client
import json
from typing import Any, NamedTuple

from tests.support.broker import accepts
from tests.support.needs import until
from upright.demo.broker import HOST, free_port
from upright.web.access import new_secret


class Answer(NamedTuple):
    status: int
    headers: Any
    raw: bytes

    @property
    def json(self):
        return json.loads(self.raw)


class Visitor:
    """Speaks HTTP to a daemon's page, and keeps its cookie."""

    def __init__(self, port):
        self.port, self.cookie = port, None

    def ask(self, method, path, body=None, headers=None, raw=None):
        sent = {"Cookie": self.cookie} if self.cookie else {}
        if body is not None:
            raw, sent["Content-Type"] = json.dumps(body), "application/json"
        connection = http.client.HTTPConnection(HOST, self.port, timeout=60)
        try:
            path = path if path.startswith("/") else f"/api/{path}"
            connection.request(method, path, raw, sent | (headers or {}))
            got = connection.getresponse()
            if cookie := got.headers["Set-Cookie"]:
                self.cookie = cookie.split(";")[0]
            return Answer(got.status, got.headers, got.read())
        finally:
            connection.close()

    def _well(self, *request):
        answer = self.ask(*request)
        assert answer.status == 200, answer.raw
        return answer.json

    def get(self, path):
        return self._well("GET", path)

    def post(self, path, /, **body):
        return self._well("POST", path, body)

    def delete(self, path, /, **body):
        return self._well("DELETE", path, body)

    def refused(self, path, /, **body):
        """The status and the words."""
        answer = self.ask("POST", path, body)
        return answer.status, answer.json.get("error")

    @property
    def room(self):
        return self.get("state")["rooms"][0]


class Served(Visitor):
    """A daemon with its page on, and someone who has signed in."""

    def __init__(self, start, folder, broker, **options):
        super().__init__(free_port())
        self.url, self.file = f"http://{HOST}:{self.port}/", folder / "upright.toml"
        self.secret = new_secret(folder / "state")
        self._start = lambda **more: start(
            broker, flags=["--web", f"{HOST}:{self.port}"], **options | more
        )
        self.daemon = self._start().said("The page is at")
        until(lambda: accepts(self.port))
        self.post("sign-in", password=self.secret)

    def restart(self):
        self.daemon.kill()
        self.daemon = self._start(config=self.file.read_text()).said("The page is at")
