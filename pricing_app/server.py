"""Starting the dashboard, from a checkout or from an installed package."""

import json
import os
import socket
import sys
import threading
import time
import tomllib
import webbrowser
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pricing_app.access import SIGN_IN, Passphrases, check_oidc
from pricing_app.projects import passphrase_file
from pricing_core.errors import PricingError

HOST, FIRST_PORT = "127.0.0.1", 8501


def dashboard_folder() -> Path:
    installed = Path(__file__).parent / "dashboard"
    return installed if (installed / "app.py").exists() else Path(__file__).parents[1]


@dataclass(frozen=True)
class Sharing:
    """How colleagues reach the dashboard. Without ``oidc`` they sign in with passphrases."""

    host: str
    names: tuple[str, ...] = ()
    oidc: Path | None = None
    cert: Path | None = None
    key: Path | None = None

    def __post_init__(self) -> None:
        if self.oidc is not None:
            check_oidc(self.oidc)
        elif not Passphrases(passphrase_file()).accounts():
            raise PricingError(
                "A shared dashboard needs sign-in. Run 'pricing passphrase NAME' for each colleague, or give "
                "OpenID Connect settings with --oidc."
            )
        if (self.cert or self.key) and not (self.cert and self.key and self.cert.is_file() and self.key.is_file()):
            raise PricingError("HTTPS needs both --cert and --key, each naming a file that exists.")

    def apply(self, settings: dict[str, Any]) -> None:
        names = [*self.names, socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host]
        server = settings["server"]
        server |= {"address": self.host, "allowedHosts": [*names, *server["allowedHosts"]]}
        if self.cert and self.key:
            server |= {"sslCertFile": str(self.cert.resolve()), "sslKeyFile": str(self.key.resolve())}
        if self.oidc is not None:
            settings["secrets"] = {"files": [str(self.oidc.resolve())]}
        # With a server address set, Streamlit does not ask the internet for this machine's.
        settings["browser"]["serverAddress"] = names[0]
        settings["client"]["showErrorDetails"] = "none"


def streamlit_options(port: int, sharing: Sharing | None = None) -> list[str]:
    """The shipped settings as flags, which outrank any that the user keeps for other Streamlit apps."""
    settings = tomllib.loads((dashboard_folder() / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    settings["server"] |= {"port": port, "headless": True}
    if sharing is not None:
        sharing.apply(settings)
    return _flags("", settings)


def serve(port: int | None, *, open_browser: bool, sharing: Sharing | None = None) -> None:
    from streamlit.runtime.pages_manager import PagesManager
    from streamlit.web.cli import main

    # Until a page has run, Streamlit looks for pages directly in pages/, and so would not find a first deep link.
    PagesManager.uses_pages_directory = False

    host, wanted = (
        HOST if sharing is None else sharing.host,
        range(FIRST_PORT, FIRST_PORT + 50) if port is None else [port],
    )
    if (chosen := next((number for number in wanted if _is_free(host, number)), None)) is None:
        raise PricingError(f"Port {wanted[0]} is in use, or {host} is not this machine's. Choose another with --port.")
    if sharing is not None:
        os.environ[SIGN_IN] = "passphrase" if sharing.oidc is None else "oidc"
        if sharing.cert is None and host != HOST:
            print(
                "Warning: Without --cert, or a proxy that adds HTTPS, passphrases and data travel unencrypted.",
                file=sys.stderr,
            )
    if open_browser:
        threading.Thread(target=_open_when_ready, args=(chosen,), daemon=True).start()
    main(["run", str(dashboard_folder() / "app.py"), *streamlit_options(chosen, sharing)], prog_name="streamlit")


def _flags(name: str, value: Any) -> list[str]:
    if isinstance(value, dict):
        return [flag for key, inner in value.items() for flag in _flags(f"{name}.{key}".lstrip("."), inner)]
    # The server's lists are repeated flags, but the theme's are one flag of JSON.
    items = value if isinstance(value, list) and not name.startswith("theme") else [value]
    return [f"--{name}={item if isinstance(item, str) else json.dumps(item)}" for item in items]


def _is_free(host: str, port: int) -> bool:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError:
        return False
    return True


def _open_when_ready(port: int) -> None:
    for _ in range(300):
        time.sleep(0.2)
        with socket.socket() as probe:
            if probe.connect_ex((HOST, port)) == 0:
                webbrowser.open(f"http://{HOST}:{port}")
                return
