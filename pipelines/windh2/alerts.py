"""Send alerts to the command and the webhook that the user has set. By default there is neither."""

import json
import subprocess
import urllib.request
from pathlib import Path

from windh2_data.settings.trading import AlertSettings

_TIMEOUT_S = 20


def send(alerts: AlertSettings, folder: Path, *, site: str, event: str, text: str) -> None:
    """Send one JSON object to both, even if one fails. The command runs in this folder."""
    body, faults = json.dumps({"site": site, "event": event, "text": text}).encode(), []
    if alerts.command:
        try:
            subprocess.run(alerts.command, input=body, cwd=folder, timeout=_TIMEOUT_S, check=True)
        except OSError as error:
            faults.append(f"alerts.command could not be started: {error.strerror}")
        except subprocess.SubprocessError as error:  # Its text has the arguments, which may be secret.
            faults.append(f"alerts.command failed: {type(error).__name__}")
    if alerts.webhook:
        request = urllib.request.Request(alerts.webhook, body, {"Content-Type": "application/json"})
        try:
            urllib.request.urlopen(request, timeout=_TIMEOUT_S).close()
        except OSError as error:
            faults.append(f"alerts.webhook failed: {error}")
    if faults:
        raise OSError(f"{site}: {'; '.join(faults)}")
