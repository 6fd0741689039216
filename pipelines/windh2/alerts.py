"""Send alerts to the command and the webhook that the user has set. By default there is neither.

The command's arguments and the webhook's address may be secret. The libraries' exceptions quote them, so a
failure is described by its type alone.
"""

import json
import queue
import subprocess
import threading
import time
from http import HTTPStatus
from pathlib import Path
from urllib.parse import urlsplit

import requests

from windh2_data.settings.trading import AlertSettings

# For the command, and for all of the webhook's tries. Dagster gives a sensor 60 s.
_TIME_LIMIT_S = 20.0
_TRY_TIMEOUT_S = 8.0
_PAUSES_BEFORE_TRIES_S = (0.0, 0.5, 1.5, 4.0)
_MOST_REDIRECTS = 5


def send(alerts: AlertSettings, folder: Path, *, site: str, event: str, text: str) -> None:
    """Send one JSON object to the command and to the webhook, even if one of them fails.

    Parameters
    ----------
    alerts : AlertSettings
        The command and the webhook.
    folder : Path
        Where the command runs.
    site, event, text : str
        The fields of the JSON object.

    Raises
    ------
    OSError
        If either failed. The message has the causes, and no secret.
    """
    body, faults = json.dumps({"site": site, "event": event, "text": text}).encode(), []
    if alerts.command and (fault := _run(alerts.command, body, folder)):
        faults.append(f"alerts.command {fault}")
    if alerts.webhook and (fault := _post_within_time_limit(alerts.webhook, body)):
        faults.append(f"alerts.webhook failed: {fault}")
    if faults:
        raise OSError(f"{site}: {'; '.join(faults)}")


def _run(command: tuple[str, ...], body: bytes, folder: Path) -> str | None:
    """Run the command with the alert on its input, and return what went wrong, if anything."""
    try:
        status = subprocess.run(command, input=body, cwd=folder, timeout=_TIME_LIMIT_S).returncode
    except OSError as error:
        return f"could not be started: {error.strerror}"
    except (subprocess.SubprocessError, ValueError) as error:
        return f"failed: {type(error).__name__}"
    return f"failed with exit status {status}" if status else None


def _post_within_time_limit(url: str, body: bytes) -> str | None:
    """Post in a thread, since no socket timeout limits a name lookup or an answer that trickles in."""
    faults: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    deadline_s = time.monotonic() + _TIME_LIMIT_S
    threading.Thread(
        target=lambda: faults.put(_post_with_retries(url, body, deadline_s)), daemon=True
    ).start()
    try:
        return faults.get(timeout=_TIME_LIMIT_S)
    except queue.Empty:
        return f"no answer within {_TIME_LIMIT_S:g} s"


def _post_with_retries(url: str, body: bytes, deadline_s: float) -> str | None:
    """Post the alert, and return what went wrong, if anything. urllib3's own retries would log the path."""
    fault = None
    for pause_s in _PAUSES_BEFORE_TRIES_S:
        if fault and time.monotonic() + pause_s >= deadline_s:
            break
        time.sleep(pause_s)
        try:
            status = _post(url, body)
        except (requests.ConnectionError, requests.Timeout) as error:
            fault = type(error).__name__
            continue
        except Exception as error:
            return type(error).__name__
        if HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
            return None
        fault = f"it answered with status {status}"
        if status < HTTPStatus.BAD_REQUEST:
            return f"{fault}, a redirect that is not followed; give its final address"
        is_busy = status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
        if not is_busy and status < HTTPStatus.INTERNAL_SERVER_ERROR:
            break
    return fault


def _post(url: str, body: bytes) -> int:
    """Post the alert, and return the last status. HTTP clients follow a 301 or a 302 with an empty GET."""
    headers: dict[str, str | bytes] = {"Content-Type": "application/json"}
    with requests.Session() as session:
        for _ in range(1 + _MOST_REDIRECTS):
            with session.post(
                url, body, headers=headers, timeout=_TRY_TIMEOUT_S, allow_redirects=False, stream=True
            ) as response:
                redirect = response.next
            if redirect is None or response.status_code == HTTPStatus.SEE_OTHER:
                break
            previous, url = url, str(redirect.url)
            if (urlsplit(previous).scheme, urlsplit(url).scheme) == ("https", "http"):
                break
            headers.pop("Authorization", None)
            if "Authorization" in redirect.headers:  # Requests keeps it for the same host alone.
                headers["Authorization"] = redirect.headers["Authorization"]
    return response.status_code
