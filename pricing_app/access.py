"""Who may use a shared dashboard: people with a passphrase, or whom an OpenID Connect provider vouches for."""

import hashlib
import hmac
import json
import secrets
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pricing_app.openid import read_openid, refusal_of
from pricing_core.atomic import make_private_folder, patiently, write_atomically
from pricing_core.errors import PricingError

#: The environment variable through which the command tells the pages how visitors sign in.
SIGN_IN = "PRICING_SIGN_IN"
#: Where a browser session's state holds its `Admission`, once it has one.
ADMISSION = "admission"
SHORTEST_PASSPHRASE = 12
MOST_ATTEMPTS, MOST_FROM_AN_ADDRESS, LOCK_SECONDS = 5, 30, 900

_COST = {"n": 2**15, "r": 8, "p": 3, "maxmem": 2**26}


def account_name(name: str) -> str:
    return " ".join(name.split()).casefold()


@dataclass(frozen=True)
class Passphrases:
    """A file of each colleague's salted scrypt hash."""

    path: Path

    def accounts(self) -> dict[str, dict[str, str]]:
        try:
            held = json.loads(patiently(self.path.read_bytes))["accounts"]
            return {name: {"salt": own["salt"], "hash": own["hash"]} for name, own in held.items()}
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            raise PricingError("The file of passphrases is damaged or cannot be read.") from None

    def set(self, name: str, passphrase: str) -> None:
        if not account_name(name) or len(passphrase) < SHORTEST_PASSPHRASE:
            raise PricingError(f"Give a name, and a passphrase of at least {SHORTEST_PASSPHRASE} characters.")
        salt = secrets.token_hex(16)
        self._write(self.accounts() | {account_name(name): {"salt": salt, "hash": _hash(passphrase, salt)}})

    def remove(self, name: str) -> None:
        accounts = self.accounts()
        if accounts.pop(account_name(name), None) is None:
            raise PricingError(f"There is no passphrase for '{name}'.")
        self._write(accounts)

    def check(self, name: str, passphrase: str) -> str | None:
        """The account's salt, which changes with its passphrase, if this is it. An unknown name takes as long."""
        account = self.accounts().get(account_name(name), {"salt": "", "hash": ""})
        return account["salt"] if hmac.compare_digest(_hash(passphrase, account["salt"]), account["hash"]) else None

    def _write(self, accounts: dict[str, dict[str, str]]) -> None:
        make_private_folder(self.path.parent)
        write_atomically(self.path, json.dumps({"version": 1, "accounts": accounts}, indent=1).encode(), private=True)


def _hash(passphrase: str, salt: str) -> str:
    return hashlib.scrypt(passphrase.encode(), salt=salt.encode(), **_COST).hex()


@dataclass
class Attempts:
    """Recent failures by name and by address, counted over all browsers."""

    clock: Callable[[], float] = time.monotonic
    _times: dict[tuple[str, str], list[float]] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def begin(self, name: str, address: str) -> None:
        """Count an attempt before it is checked, so that many at once cannot slip past the limit."""
        limits = {("name", account_name(name)): MOST_ATTEMPTS, ("address", address): MOST_FROM_AN_ADDRESS}
        with self._lock:
            now = self.clock()
            recent = {key: [t for t in times if now - t < LOCK_SECONDS] for key, times in self._times.items()}
            self._times = {key: times for key, times in recent.items() if times}
            if any(len(self._times.get(key, ())) >= most for key, most in limits.items()):
                raise PricingError(f"Too many attempts. Try again in {LOCK_SECONDS // 60} minutes.")
            for key in limits:
                self._times.setdefault(key, []).append(now)

    def succeeded(self, name: str, address: str) -> None:
        with self._lock:
            self._times.pop(("name", account_name(name)), None)
            del self._times.get(("address", address), [])[-1:]


def check_oidc(path: Path) -> None:
    """Refuse settings under which nobody could sign in, or anybody could."""
    read_openid(path)


def is_allowed(claims: Mapping[str, Any], allowed: list[str]) -> bool:
    return refusal_of(claims, allowed) is None


@dataclass(frozen=True)
class Admission:
    """A visitor's right to be here. ``check`` reads the files again, so that a removal takes effect at once."""

    visitor: str
    check: Callable[[], bool]

    def holds(self) -> bool:
        try:
            return self.check()
        except PricingError:
            return False


def admitted_by_passphrase(passphrases: Passphrases, name: str, salt: str) -> Admission:
    """It lasts until the passphrase is changed or removed."""
    account = account_name(name)
    return Admission(f"passphrase {account}", lambda: passphrases.accounts().get(account, {}).get("salt") == salt)


def admitted_by_provider(settings: Path, claims: Mapping[str, Any]) -> Admission:
    """It lasts for as long as the settings allow the address."""
    visitor = f"oidc {claims.get('iss')} {claims['sub']}"
    return Admission(visitor, lambda: is_allowed(claims, read_openid(settings).allowed))
