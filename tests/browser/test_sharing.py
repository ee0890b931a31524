"""A shared dashboard on 127.0.0.1."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

import psutil
import pytest
from joserfc import jwt
from joserfc.jwk import RSAKey

from pricing_app.access import Passphrases
from pricing_app.jobs import QUEUE
from pricing_app.projects import passphrase_file
from tests.app.test_worker import until, workers
from tests.browser.driving import dashboard, free_port, visit
from tests.browser.test_journeys import PORTFOLIO


def test_five_browsers_work_at_once_each_on_their_own(browser, projects, motor, tmp_path):
    for number in range(5):
        Passphrases(passphrase_file()).set(f"user {number}", f"the passphrase of {number}")
        motor[["exposure", "claims", "fuel"]].head(2000 + number).to_csv(tmp_path / f"book {number}.csv", index=False)
    with dashboard(projects, "--host", "127.0.0.1") as address:
        visitors = [visit(browser, f"{address}/data") for _ in range(5)]
        for number, visitor in enumerate(visitors):
            assert not visitor.page.get_by_test_id("stFileUploader").count()
            visitor.page.get_by_label("Name").fill(f"user {number}")
            visitor.type("Passphrase", f"the passphrase of {number}")
            visitor.upload(PORTFOLIO, tmp_path / f"book {number}.csv")
            assert "by its path" not in visitor.main.inner_text()
        first, *others = visitors
        first.go("Multi-task net")
        first.click("Train the net")
        until(lambda: workers(psutil.Process()))[0].suspend()  # so that it holds the queue for as long as needed
        for ahead, visitor in enumerate(others, start=1):
            visitor.go("Automatic tariff")
            visitor.sees("Press Build the tariff")
            visitor.click("Build the tariff")
            if QUEUE.at_once == 1:
                visitor.sees(f"Waiting, with {ahead} job")
        first.click("Cancel")
        for visitor in others:
            visitor.sees("Kept")
        first.click("Sign out")
        first.page.get_by_label("Name").fill("user 0")
        first.type("Passphrase", "the passphrase of 0")
        for number, visitor in enumerate(visitors):
            visitor.go("Projects")
            assert [f"book {other}" in visitor.main.inner_text() for other in range(5)] == [
                other == number for other in range(5)
            ]


@pytest.fixture
def provider():
    """An OpenID Connect provider that vouches for whoever ``email`` is set to."""
    key = RSAKey.generate_key(2048, auto_kid=True)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            path, query = urlsplit(self.path).path, dict(parse_qsl(urlsplit(self.path).query))
            if path == "/authorize":
                server.nonce = query["nonce"]
                self.send_response(302)
                self.send_header(
                    "Location", f"{query['redirect_uri']}?{urlencode({'code': 'c', 'state': query['state']})}"
                )
                self.end_headers()
                return
            ends = {"authorization_endpoint": "authorize", "token_endpoint": "token", "jwks_uri": "keys"}
            about = {"issuer": server.url} | {name: f"{server.url}/{end}" for name, end in ends.items()}
            self.reply({"keys": [key.as_dict(private=False)]} if path == "/keys" else about)

        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            now = int(time.time())
            claims = {"iss": server.url, "aud": "pricing", "iat": now, "exp": now + 600, "nonce": server.nonce}
            token = jwt.encode(
                {"alg": "RS256", "kid": key.kid}, claims | {"sub": server.email, "email": server.email}, key
            )
            self.reply({"access_token": "a", "token_type": "Bearer", "id_token": token})

        def reply(self, content):
            self.send_response(200)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(json.dumps(content).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def test_openid_connect_admits_only_those_allowed(browser, projects, provider, tmp_path):
    port = free_port()
    (tmp_path / "oidc.toml").write_text(
        f'allowed = ["@example.com"]\n[auth]\nredirect_uri = "http://127.0.0.1:{port}/oauth2callback"\n'
        f'cookie_secret = "{"x" * 40}"\nclient_id = "pricing"\nclient_secret = "s"\n'
        f'server_metadata_url = "{provider.url}/.well-known/openid-configuration"\n'
    )
    with dashboard(projects, "--host", "127.0.0.1", "--oidc", tmp_path / "oidc.toml", port=port) as address:
        for provider.email, words in (("a@example.org", "is not among those"), ("a@example.com", "Try the sample")):
            visitor = visit(browser, f"{address}/projects")
            assert "New project" not in visitor.main.inner_text()
            visitor.page.get_by_role("button", name="Sign in").click()
            visitor.sees(words)
            assert ("Try the sample" in visitor.main.inner_text()) == provider.email.endswith(".com")
