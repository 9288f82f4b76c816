"""The web application of a bench station, and its visitors, without a socket."""

import html
import re
from html.parser import HTMLParser

from flask.testing import FlaskClient
from jinja2 import BytecodeCache

from station.bench.field.world import NoonWorld
from station.bench.running.wiring import BenchRig
from station.clock import VirtualClock
from station.scheduler.context import Station
from station.settings.file import LiveSettings, change_settings
from station.webconfig.app import create_app
from station.webconfig.portal import Portal
from tests.rigs import NOON

PASSWORD = "sunshine 365"
PRICES = {
    "prices.plant_kwp": 5000,
    "prices.yield_kwh_per_kwp": 2000,
    "prices.tariff": 0.06,
    "prices.cleaning_cost": 1500,
}
PHONE = "192.168.4.20"


def live_station(folder, db):
    """It follows its settings file, on a clock that stands at `NOON`."""
    clock, settings = VirtualClock(NOON), LiveSettings(folder)
    long_ago = NOON.replace(month=2)
    rig = BenchRig(folder, settings, clock, 1, lambda current: NoonWorld(current, 1, long_ago))
    return Station(folder, db, clock, rig, settings, "bench", inline_worker=True)


class _Compiled(BytecodeCache):
    """Each test has an application of its own, and need not compile the templates again."""

    def __init__(self):
        self._code = {}

    def load_bytecode(self, bucket):
        bucket.code = self._code.get(bucket.key)

    def dump_bytecode(self, bucket):
        self._code[bucket.key] = bucket.code


_COMPILED = _Compiled()


class Visitor(FlaskClient):
    def csrf(self):
        with self.session_transaction() as session:
            return session.setdefault("csrf", "a token from a page")

    def send(self, path, data=None):
        """Post a form as the page would, and follow it to its result."""
        answer = self.post(path, data={"csrf": self.csrf()} | (data or {}), follow_redirects=True)
        if 'data-refresh="1"' in answer.text:
            asked = answer.request
            task = asked.args.get("task") or asked.path.rpartition("/")[2]
            assert self.application.extensions["portal"].tasks.find(task).done.wait(120)
            return self.get(asked.full_path)
        return answer

    def read(self, path, **arguments):
        answer = self.get(path, **arguments)
        assert answer.status_code == 200, words_of(answer)
        return words_of(answer)


class Site:
    def __init__(self, station):
        self.station, self.portal = station, Portal.of(station)
        self.access, self.db = self.portal.access, station.db
        self.app = create_app(self.portal)
        self.app.test_client_class = Visitor
        self.app.jinja_env.bytecode_cache = _COMPILED

    def set_password(self):
        self.access.set_password(PASSWORD)

    def change(self, changes):
        change_settings(self.station.folder, changes)

    def visitor(self, address=PHONE):
        visitor = self.app.test_client()
        visitor.environ_base["REMOTE_ADDR"] = address
        return visitor

    def operator(self):
        if not self.access.has_password():
            self.set_password()
        visitor = self.visitor()
        answer = visitor.post("/login", data={"csrf": visitor.csrf(), "password": PASSWORD})
        assert answer.status_code == 303
        return visitor

    def program(self, *, may_act=False):
        name = f"program {len(self.access.tokens())}"
        token = self.access.add_token(name, self.station.clock.now(), may_act=may_act)
        visitor = self.visitor()
        visitor.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {token}"
        return visitor

    def pages(self):
        """Every page that an operator reaches by following links, by path."""
        operator, found, waiting = self.operator(), {}, ["/"]
        while waiting:
            path = waiting.pop()
            answer = found[path] = operator.get(path, follow_redirects=True)
            links = set(re.findall(r'<a [^>]*href="(/[^"?]*)', answer.text))
            waiting += [
                link
                for link in links - found.keys() - set(waiting)
                if not link.startswith(("/download", "/api"))
            ]
        return found


def words_of(answer):
    """What a reader sees of a page."""
    text = html.unescape(re.sub(r"<[^>]*>", " ", answer.text))
    return " ".join(text.split())


class _Fields(HTMLParser):
    def __init__(self):
        super().__init__()
        self.values, self._select = {}, None

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "select":
            self._select = given["name"]
        elif tag == "option" and "selected" in given:
            self.values[self._select] = [given["value"]]
        elif tag == "input" and (given.get("type") != "checkbox" or "checked" in given):
            self.values.setdefault(given["name"], []).append(given.get("value") or "")


def fields_of(answer):
    """What a browser would send of a page's forms if nothing were touched."""
    parser = _Fields()
    parser.feed(answer.text)
    return parser.values
