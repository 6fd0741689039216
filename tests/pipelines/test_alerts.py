"""An alert arrives, or its failure is reported with no secret. Every server here is the test's own."""

import base64
import json
import logging
import socketserver
import sys
import threading
import traceback
from collections import namedtuple
from http.server import BaseHTTPRequestHandler

import dagster as dg
import pytest

from sites import made_up_wind, write_site
from windh2 import alerts
from windh2.workspace import build_definitions
from windh2_data.settings.trading import AlertSettings

ALERT = {"site": "$(touch x); farm", "event": "no_plan", "text": "a gate has passed"}
Request = namedtuple("Request", "method path authorization body")


@pytest.fixture(autouse=True)
def _short_pauses(monkeypatch):
    monkeypatch.setattr(alerts, "_PAUSES_BEFORE_TRIES_S", [0.0 for _ in alerts._PAUSES_BEFORE_TRIES_S])


@pytest.fixture
def serve():
    """Starts a server that gives these answers in turn, and repeats the last. None stands for silence."""
    servers, finished = [], threading.Event()

    def start(*answers):
        requests = []

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                requests.append(Request(self.command, self.path, self.headers["Authorization"], body))
                answer = answers[min(len(requests), len(answers)) - 1]
                if answer is None:
                    finished.wait()
                else:
                    self.wfile.write(f"{answer}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n".encode())

            do_GET = do_POST

        servers.append(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,), daemon=True).start()
        return f"127.0.0.1:{servers[-1].server_address[1]}", requests

    yield start
    finished.set()
    for server in servers:
        server.shutdown()
        server.server_close()


def status(code, location=None):
    return f"HTTP/1.1 {code} Any" + (f"\r\nLocation: {location}" if location else "")


def post(url):
    alerts.send(AlertSettings(webhook=url), None, **ALERT)


@pytest.mark.parametrize("code", [301, 302, 307, 308])
def test_a_redirect_is_followed_with_the_same_post(serve, code):
    address, requests = serve(status(code, "/moved"), status(200))
    post(f"http://{address}/hook")
    assert [(request.method, request.path, json.loads(request.body)) for request in requests] == [
        ("POST", "/hook", ALERT),
        ("POST", "/moved", ALERT),
    ]


@pytest.mark.parametrize("answer", [status(503), status(500), status(429), "nonsense"])
def test_a_busy_or_broken_server_is_tried_again(serve, answer):
    address, requests = serve(answer, answer, status(204))
    post(f"http://{address}/hook")
    assert [json.loads(request.body) for request in requests] == 3 * [ALERT]


def test_a_password_and_a_path_that_is_not_ascii_are_sent_and_the_password_to_no_other_server(serve):
    other, moved = serve(status(200))
    address, requests = serve(status(301, "/second"), status(307, f"http://{other}/third"))
    post(f"http://desk:p%40ss@{address}/møller")
    basic = f"Basic {base64.b64encode(b'desk:p@ss').decode()}"
    assert [(request.path, request.authorization) for request in requests + moved] == [
        ("/m%C3%B8ller", basic),
        ("/second", basic),
        ("/third", None),
    ]


@pytest.mark.parametrize(
    ("answer", "cause", "tries"),
    [
        (status(404), "status 404", 1),
        (status(503), "status 503", 4),
        (status(303, "/secret-login"), "status 303, a redirect", 1),
        (status(302), "status 302, a redirect", 1),
        (status(302, "/secret-loop"), "status 302, a redirect", 6),
        (status(302, "ftp://127.0.0.1/secret"), "InvalidSchema", 1),
        (status(302, "http://[secret"), "ValueError", 1),
        ("secret nonsense", "ConnectionError", 4),
    ],
)
def test_a_failure_gives_its_cause_and_no_secret(serve, caplog, answer, cause, tries):
    address, requests = serve(answer)
    url = f"http://desk:secret-password@{address}/secret-token"
    with caplog.at_level(logging.INFO), pytest.raises(OSError, match=f"webhook failed: .*{cause}") as failure:
        post(url)
    assert len(requests) == tries
    assert "secret-" not in "".join(traceback.format_exception(failure.value)) + caplog.text


def test_a_server_that_never_answers_is_given_up_at_the_time_limit(serve, monkeypatch):
    monkeypatch.setattr(alerts, "_TIME_LIMIT_S", 0.2)
    with pytest.raises(OSError, match=r"no answer within 0\.2 s"):
        post(f"http://{serve(None)[0]}/hook")


def test_a_command_gets_the_alert_as_text_and_its_failure_does_not_stop_the_webhook(tmp_path, webhook):
    keep = (sys.executable, "-c", "import sys; open('alert', 'w').write(sys.stdin.read()); sys.exit(1)")
    with pytest.raises(OSError, match=r"alerts\.command failed with exit status 1"):
        alerts.send(AlertSettings(command=keep, webhook=webhook[0]), tmp_path, **ALERT)
    assert [json.loads((tmp_path / "alert").read_text())] == webhook[1] == [ALERT]


def test_the_sensor_logs_a_failed_alert_once_and_goes_on(serve, tmp_path, set_clock, capsys):
    address, requests = serve("nonsense")
    site = write_site(tmp_path, made_up_wind(3), alerts={"webhook": f"http://a:secret@{address}/secret"})
    sensor, cursor = build_definitions([site]).resolve_sensor_def("farm_gate"), None
    for hour in (10, 13, 14):
        set_clock(f"2024-01-01 {hour}:00Z")
        cursor = sensor(
            dg.build_sensor_context(cursor=cursor, instance=dg.DagsterInstance.ephemeral())
        ).cursor
    log = "".join(capsys.readouterr())
    assert len(requests) == 4 and log.count("alerts.webhook failed") == 1 and "secret" not in log
