"""Starting the dashboard, from a checkout or from an installed package."""

import ipaddress
import json
import os
import re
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
from pricing_app.openid import OPENID_FILE, read_openid
from pricing_app.projects import passphrase_file
from pricing_core.errors import PricingError

HOST, FIRST_PORT = "127.0.0.1", 8501

_HOST_NAME = re.compile(r"\*|(\*\.)?[\w.-]+")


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
        for name in self.names:
            if not (_HOST_NAME.fullmatch(name) or _is_ipv6(name)):
                raise PricingError(f"--name takes a host name alone, such as pricing.example.com, but it is '{name}'.")

    def host_names(self) -> list[str]:
        """Every name under which a browser may come, the one to announce first."""
        names = list(self.names)
        if self.oidc is not None:
            names.append(read_openid(self.oidc).host)
        names.append(socket.gethostname() if self.host in ("0.0.0.0", "::") else self.host)
        return list(dict.fromkeys(name.lower() for name in names))

    def apply(self, settings: dict[str, Any]) -> None:
        names = self.host_names()
        server = settings["server"]
        server["address"] = self.host
        server["allowedHosts"] = [*names, *server["allowedHosts"]]
        # A proxy may rewrite the Host header, and the page's origin then differs from it. Streamlit compares
        # only an origin's name.
        origins = [f"https://[{name}]" if _is_ipv6(name) else f"https://{name}" for name in names]
        server["corsAllowedOrigins"] = [*origins, *server["corsAllowedOrigins"]]
        if self.cert and self.key:
            server |= {"sslCertFile": str(self.cert.resolve()), "sslKeyFile": str(self.key.resolve())}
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
    from streamlit.web.cli import main  # slow to import, and no other command needs it

    from pricing_app import streamlit_changes

    host = HOST if sharing is None else sharing.host
    wanted = range(FIRST_PORT, FIRST_PORT + 50) if port is None else [port]
    chosen = next((number for number in wanted if _is_free(host, number)), None)
    if chosen is None:
        raise PricingError(f"Port {wanted[0]} is in use, or {host} is not this machine's. Choose another with --port.")
    streamlit_changes.ignore_own_settings()
    streamlit_changes.never_look_up_addresses()
    streamlit_changes.find_first_deep_link()
    if sharing is not None:
        streamlit_changes.check_every_message()
        _require_sign_in(sharing)
    if open_browser:
        threading.Thread(target=_open_when_ready, args=(chosen,), daemon=True).start()
    main(["run", str(dashboard_folder() / "app.py"), *streamlit_options(chosen, sharing)], prog_name="streamlit")


def _require_sign_in(sharing: Sharing) -> None:
    import streamlit as st

    os.environ[SIGN_IN] = "passphrase" if sharing.oidc is None else "oidc"
    if sharing.oidc is not None:
        os.environ[OPENID_FILE] = str(sharing.oidc.absolute())
        # Streamlit's own reader would skip, in silence, a file with another suffix or a byte-order mark.
        st.secrets.merge_programmatic_secrets({"auth": read_openid(sharing.oidc).auth})
    if sharing.cert is None and sharing.host != HOST:
        print(
            "Warning: Without --cert, or a proxy that adds HTTPS, passphrases and data travel unencrypted.",
            file=sys.stderr,
        )


def _is_ipv6(name: str) -> bool:
    try:
        ipaddress.IPv6Address(name)
    except ValueError:
        return False
    return True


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
