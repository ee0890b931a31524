"""Sign-in through an OpenID Connect provider: the file of its settings, and which accounts may enter."""

import codecs
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from pricing_core.atomic import cause_of, patiently
from pricing_core.errors import PricingError

#: The environment variable through which the command tells the pages where the settings are.
OPENID_FILE = "PRICING_OPENID_FILE"

_AUTH_KEYS = ("redirect_uri", "cookie_secret", "client_id", "client_secret", "server_metadata_url")
_CALLBACK = "/oauth2callback"
#: Claims that say whether the address is the account's own. The second is Microsoft Entra's.
_VERIFYING_CLAIMS = ("email_verified", "xms_edov")


@dataclass(frozen=True)
class OpenId:
    """``auth`` is what Streamlit's sign-in takes, and ``host`` is where the provider sends the browser back to."""

    allowed: list[str]
    auth: dict[str, Any]
    host: str


def read_openid(path: Path) -> OpenId:
    """Refuse settings under which nobody could sign in, or anybody could. The file may have any name."""
    settings = _settings_in(path)
    auth = settings.get("auth")
    if not isinstance(auth, dict):
        raise PricingError(f"'{path}' lacks the [auth] table, with {', '.join(_AUTH_KEYS)}.")
    lacking = [key for key in _AUTH_KEYS if not (isinstance(auth.get(key), str) and auth[key])]
    if lacking:
        raise PricingError(f"[auth] in '{path}' lacks {', '.join(lacking)}. Give each as text in quotes.")
    allowed = settings.get("allowed")
    if not isinstance(allowed, list) or not allowed:
        raise PricingError(f"""'{path}' must start by saying who may sign in, such as allowed = ["@example.com"].""")
    for entry in allowed:
        if not isinstance(entry, str) or "@" not in entry:
            raise PricingError(f"'{path}' allows '{entry}', which is no e-mail address. A domain must start with @.")
    return OpenId([entry.strip() for entry in allowed], auth, _callback_host(auth["redirect_uri"], path))


def refusal_of(claims: Mapping[str, Any], allowed: list[str]) -> str | None:
    """Why this account may not enter, if it may not. ``allowed`` lists addresses, and domains that start with @.

    >>> refusal_of({"email": "A@Example.com"}, ["@example.com"])
    >>> refusal_of({"email": "a@not-example.com"}, ["@example.com"])
    'a@not-example.com is not among those who may use this dashboard.'
    """
    email = str(claims.get("email") or "")
    if "@" not in email:
        return (
            "The sign-in provider sent no address in the 'email' claim, so this account cannot be checked. Ask its "
            "administrator to send that claim. In Microsoft Entra it is an optional claim of the ID token."
        )
    for claim in _VERIFYING_CLAIMS:
        if str(claims.get(claim, True)).lower() not in ("true", "1"):
            return f"The sign-in provider has not verified {email}: its '{claim}' claim is not true."
    domain = email[email.rindex("@") :]
    # Not casefold, under which straße.de would pass for strasse.de.
    if not any(entry.lower() in (email.lower(), domain.lower()) for entry in allowed):
        return f"{email} is not among those who may use this dashboard."
    return None


def _settings_in(path: Path) -> dict[str, Any]:
    try:
        raw = patiently(path.read_bytes)
        is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))  # as Windows PowerShell writes files
        return tomllib.loads(raw.decode("utf-16" if is_wide else "utf-8-sig"))
    except OSError as error:
        raise PricingError(f"Cannot read the sign-in settings '{path}': {cause_of(error)}.") from None
    except ValueError as error:
        raise PricingError(f"The sign-in settings '{path}' are not valid TOML: {error}.") from None


def _callback_host(redirect_uri: str, path: Path) -> str:
    wrong = PricingError(
        f"redirect_uri in '{path}' must be the dashboard's address followed by {_CALLBACK}, but it is '{redirect_uri}'."
    )
    try:
        address = urlsplit(redirect_uri)
    except ValueError:
        raise wrong from None
    if address.scheme not in ("http", "https") or not address.hostname or not address.path.endswith(_CALLBACK):
        raise wrong
    return address.hostname
