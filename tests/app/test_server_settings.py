"""What the server takes from the command line and the OpenID file, and what it ignores."""

import os
from urllib.parse import urlsplit

import pytest
from streamlit import config, net_util

import pricing_core as pc
from pricing_app import server, streamlit_changes
from pricing_app.openid import read_openid, refusal_of

SETTINGS = """allowed = ["@example.com"]
[auth]
redirect_uri = "https://Sign-In.example.com:8443/oauth2callback"
cookie_secret = "a secret for the cookies"
client_id = "pricing"
client_secret = "a secret for the provider"
server_metadata_url = "https://login.example.com/.well-known/openid-configuration"
"""


def values_of(setting, options):
    return [option.split("=", 1)[1] for option in options if option.startswith(f"--{setting}=")]


def test_the_guards_of_the_server_are_given_as_flags():
    options = server.streamlit_options(8501)
    assert values_of("server.enableCORS", options) == ["true"]
    assert values_of("server.enableXsrfProtection", options) == ["true"]
    assert values_of("server.baseUrlPath", options) == [""]


def test_the_server_reads_no_other_settings_and_looks_up_no_address(monkeypatch):
    for module, name in ((config, "get_config_files"), (net_util, "get_external_ip"), (net_util, "get_internal_ip")):
        monkeypatch.setattr(module, name, getattr(module, name))  # so that it is put back, and must exist
    monkeypatch.setattr(streamlit_changes, "find_first_deep_link", lambda: None)
    monkeypatch.setattr("streamlit.web.cli.main", lambda *_, **__: None)
    monkeypatch.setenv("STREAMLIT_SERVER_TRUSTED_USER_HEADERS", '{"X-Email": "email"}')
    server.serve(None, open_browser=False)
    assert "STREAMLIT_SERVER_TRUSTED_USER_HEADERS" not in os.environ
    assert config.get_config_files("secrets.toml") == []
    assert net_util.get_external_ip is net_util.get_internal_ip is streamlit_changes.no_address


def test_every_name_is_an_allowed_host_and_origin(tmp_path):
    (tmp_path / "oidc.toml").write_text(SETTINGS)
    sharing = server.Sharing("127.0.0.1", ("pricing.test", "Tariffs.test", "::1"), tmp_path / "oidc.toml")
    options = server.streamlit_options(8501, sharing)
    names = {"pricing.test", "tariffs.test", "::1", "sign-in.example.com", "127.0.0.1"}
    assert {urlsplit(origin).hostname for origin in values_of("server.corsAllowedOrigins", options)} == names
    assert set(values_of("server.allowedHosts", options)) == names | {"localhost"}
    for name in ("https://pricing.test", "pricing.test:8501"):
        with pytest.raises(pc.PricingError, match="a host name alone"):
            server.Sharing("127.0.0.1", (name,), tmp_path / "oidc.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_openid_file_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "oidc.txt").write_text(SETTINGS, encoding=encoding, newline="\r\n")
    settings = read_openid(tmp_path / "oidc.txt")
    assert settings.allowed == ["@example.com"]
    assert settings.auth["client_id"] == "pricing"


@pytest.mark.parametrize(
    ("right", "wrong", "said"),
    [
        ('"@example.com"', '"example.com"', "must start with @"),
        ('["@example.com"]', "[]", "who may sign in"),
        ("[auth]", 'auth = "yes"', "lacks the [auth] table"),
        ('"pricing"', "12345", "lacks client_id"),
        ("/oauth2callback", "/", "followed by /oauth2callback"),
        ("[auth]", "[auth", "not valid TOML"),
    ],
)
def test_settings_that_admit_nobody_are_refused_at_the_start(pricing, tmp_path, right, wrong, said):
    (tmp_path / "oidc.toml").write_text(SETTINGS.replace(right, wrong))
    code, _, message = pricing("--host", "127.0.0.1", "--oidc", tmp_path / "oidc.toml")
    assert code == 1
    assert said in message


@pytest.mark.parametrize(
    ("claims", "said"),
    [
        ({"preferred_username": "a@example.com", "upn": "a@example.com"}, "'email' claim"),
        ({"email": "a@example.com", "email_verified": False}, "'email_verified'"),
        ({"email": "a@example.com", "xms_edov": False}, "'xms_edov'"),
        ({"email": "a@example.com", "xms_edov": "0", "email_verified": True}, "'xms_edov'"),
        ({"email": "a@example.com.test"}, "not among those"),
        ({"email": "b@straße.test"}, "not among those"),
    ],
)
def test_a_refused_account_is_told_why(claims, said):
    assert said in refusal_of(claims, ["@example.com", "b@strasse.test"])


@pytest.mark.parametrize("verified", [{}, {"email_verified": "true"}, {"xms_edov": True}, {"xms_edov": "1"}])
def test_an_allowed_address_is_admitted(verified):
    assert refusal_of({"email": "B@Strasse.test"} | verified, ["@example.com", "b@strasse.test"]) is None
