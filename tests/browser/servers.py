"""What stands around a shared dashboard, on 127.0.0.1: an OpenID Connect provider, and nginx with HTTPS."""

import datetime
import json
import re
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from joserfc import jwt
from joserfc.jwk import RSAKey

from tests.browser.driving import ROOT
from tests.programs import find_server, need


class _ProviderRequest(BaseHTTPRequestHandler):
    def do_GET(self):
        provider = self.server
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        if address.path == "/authorize":
            provider.nonce = query["nonce"]
            self.send_response(302)
            self.send_header("Location", f"{query['redirect_uri']}?{urlencode({'code': 'c', 'state': query['state']})}")
            self.end_headers()
        elif address.path == "/keys":
            self.reply({"keys": [provider.key.as_dict(private=False)]})
        else:
            ends = {"authorization_endpoint": "authorize", "token_endpoint": "token", "jwks_uri": "keys"}
            self.reply({"issuer": provider.url} | {name: f"{provider.url}/{end}" for name, end in ends.items()})

    def do_POST(self):
        provider = self.server
        self.rfile.read(int(self.headers["Content-Length"]))
        now = int(time.time())
        claims = {"iss": provider.url, "aud": "pricing", "iat": now, "exp": now + 600, "nonce": provider.nonce}
        token = jwt.encode({"alg": "RS256", "kid": provider.key.kid}, claims | provider.claims, provider.key)
        self.reply({"access_token": "a", "token_type": "Bearer", "id_token": token})

    def reply(self, content):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())


@contextmanager
def openid_provider():
    """It signs in whoever comes, with the ``claims`` that were last set on it."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _ProviderRequest) as provider:
        provider.url = f"http://127.0.0.1:{provider.server_port}"
        provider.key = RSAKey.generate_key(2048, auto_kid=True)
        threading.Thread(target=provider.serve_forever, daemon=True).start()
        try:
            yield provider
        finally:
            provider.shutdown()


@contextmanager
def nginx(folder, name, port, dashboard_port):
    """The manual's configuration, with only its name, ports and folder changed."""
    program = need(find_server("nginx"), "nginx")
    folder.mkdir()
    _write_certificate(folder, name)
    manual = (ROOT / "docs" / "sharing.md").read_text(encoding="utf-8")
    (site,) = re.findall(r"```nginx\n(.*?)```", manual, re.DOTALL)
    changes = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8501;": f"127.0.0.1:{dashboard_port};",
        "pricing.example.com": name,
        "/etc/ssl/pricing": str(folder),
    }
    for written, used in changes.items():
        assert written in site
        site = site.replace(written, used)
    scratch = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid nginx.pid; events {{}} http {{ access_log off; {scratch}\n{site} }}"
    )
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            while not _listens(port):
                assert process.poll() is None, "nginx did not start"
                time.sleep(0.05)
            yield
        finally:
            process.kill()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def _write_certificate(folder, name):
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    now = datetime.datetime.now(datetime.UTC)
    certificate = x509.CertificateBuilder(
        issuer_name=subject,
        subject_name=subject,
        public_key=key.public_key(),
        serial_number=1,
        not_valid_before=now,
        not_valid_after=now + datetime.timedelta(days=1),
    ).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    (folder / "cert.pem").write_bytes(certificate.public_bytes(pem))
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
