"""How currencies are written beside amounts. The patterns suit both Python's and Arrow's regular expressions."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pricing_core.arrays import Mask

_COMMON_CODES = "EUR USD GBP CHF SEK NOK DKK ZAR PLN CZK HUF RON CAD AUD NZD JPY CNY INR BRL MXN SGD HKD"
#: The rest of ISO 4217, with the withdrawn codes that claims histories still hold.
_OTHER_CODES = """
    AED AFN ANG AOA ARS AWG AZN BBD BDT BGN BHD BIF BMD BND BSD BTN BWP BYN BZD CDF CLF CLP CRC CVE DJF DOP DZD EGP ERN
    ETB FJD FKP GHS GIP GMD GNF GTQ GYD HNL HTG IDR ILS IQD IRR ISK JMD JOD KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP
    LKR LRD LSL LYD MDL MGA MKD MMK MNT MRU MUR MVR MWK MYR MZN NAD NGN NIO NPR OMR PAB PGK PHP PKR PYG QAR RSD RWF SAR
    SBD SCR SDG SHP SLE SRD SSP STN SVC SYP SZL THB TJS TMT TND TTD TWD TZS UAH UGX UYU UZS VED VES VND VUV WST XAF XCD
    XCG XDR XOF XPF YER ZMW ZWG
    ATS BEF BYR CUC CYP DEM EEK ESP FIM FRF GRD HRK IEP ITL LTL LUF LVL MRO MTL NLG PTE SKK SLL STD VEF ZMK ZWL
"""
_ABBREVIATIONS = (
    r"eur usd gbp chf [Ee]uros? Rs\.? Rp\.? RM RMB Ft lei TL KSh Ksh F?CFA SFr\.? Kr\.? S/\.? "
    r"лв\.? руб\.? грн\.?"  # noqa: RUF001
)
#: ISO codes that are also words, or start the names of products.
_WORD_CODES = "ALL AMD BAM BOB COP CUP GEL MAD MOP PEN RUB SIT SOS TOP TRY"
#: Unicode's currency signs, but for the cent, and the characters for yen, yuan and won.
_SIGNS = "[£¤¥\u058f\u060b\u09f3\u0af1\u0bf9\u0e3f\u17db\u20a0-\u20c1\ufdfc\ufe69\uff04\uffe0-\uffe6円元원]"
_COUNTRY = "(?:US|AU|CA|NZ|HK|NT|MX|CN|JP|GH|RD|TT|EC|[RACSNEJ])"


def _any_of(words: str) -> str:
    return "|".join(words.split())


#: Beside a number, this is a currency and nothing else.
CURRENCY = rf"(?:\$(?:US|CA)|{_COUNTRY}?(?:\$|{_SIGNS})|{_any_of(_COMMON_CODES)}|kr\.?|Fr\.|zł|Kč)"
#: With a space before the number, this is a currency. Without one, as in NGN1042, it may start a code.
RARE_CURRENCY = rf"(?:{_any_of(_OTHER_CODES)}|{_any_of(_ABBREVIATIONS)})"
#: Any of them. TOP 10 may be a level, but TOP 1,500.00 is money.
ANY_CURRENCY = rf"(?:{RARE_CURRENCY}|{_any_of(_WORD_CODES)}|{CURRENCY})"
#: Amounts that start so are written with a decimal point wherever the currency is at home.
POINT_CURRENCY = r"^[(-]?(?:[£₦₹¥₱฿₩]|US\$|NGN|INR)"
#: The rand's R also starts codes such as R24, so it counts only where some amount has cents or thousands.
RAND_AMOUNT = "^[(-]?R[ \u00a0]?-?(?:[0-9]{1,3}[ ,\u00a0][0-9]{3}|[0-9]+[.,]00|[0-9]{3,}[.,][0-9]{2})"


def containing(texts: pd.Series, pattern: str) -> Mask:
    """As ``texts.str.contains``, which would parse these long patterns in Python on every call."""
    found = pc.match_substring_regex(pa.array(texts, pa.large_string()), pattern)
    return found.fill_null(False).to_numpy(zero_copy_only=False)


def replacing(texts: pd.Series, pattern: str, replacement: str) -> pd.Series:
    """As ``texts.str.replace``, and quicker for the same reason."""
    replaced = pc.replace_substring_regex(pa.array(texts, pa.large_string()), pattern, replacement)
    return pd.Series(replaced, index=texts.index, dtype="str")
