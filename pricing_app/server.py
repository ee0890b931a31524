"""Starting the dashboard, from a checkout or from an installed package."""

import json
import socket
import threading
import time
import tomllib
import webbrowser
from pathlib import Path
from typing import Any

from pricing_core.errors import PricingError

HOST, FIRST_PORT = "127.0.0.1", 8501


def dashboard_folder() -> Path:
    installed = Path(__file__).parent / "dashboard"
    return installed if (installed / "app.py").exists() else Path(__file__).parents[1]


def streamlit_options(port: int) -> list[str]:
    """The shipped settings as flags, which outrank any that the user keeps for other Streamlit apps."""
    settings = tomllib.loads((dashboard_folder() / ".streamlit" / "config.toml").read_text(encoding="utf-8"))
    settings["server"] |= {"port": port, "headless": True}
    return _flags("", settings)


def serve(port: int | None, *, open_browser: bool) -> None:
    from streamlit.web.cli import main

    wanted = range(FIRST_PORT, FIRST_PORT + 50) if port is None else [port]
    if (chosen := next(filter(_is_free, wanted), None)) is None:
        raise PricingError(f"Port {wanted[0]} is in use. Choose another with --port.")
    if open_browser:
        threading.Thread(target=_open_when_ready, args=(chosen,), daemon=True).start()
    main(["run", str(dashboard_folder() / "app.py"), *streamlit_options(chosen)], prog_name="streamlit")


def _flags(name: str, value: Any) -> list[str]:
    if isinstance(value, dict):
        return [flag for key, inner in value.items() for flag in _flags(f"{name}.{key}".lstrip("."), inner)]
    # The server's lists are repeated flags, but the theme's are one flag of JSON.
    items = value if isinstance(value, list) and not name.startswith("theme") else [value]
    return [f"--{name}={item if isinstance(item, str) else json.dumps(item)}" for item in items]


def _is_free(port: int) -> bool:
    try:
        socket.create_server((HOST, port)).close()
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
