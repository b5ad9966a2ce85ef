"""The spellings of identifiers, ratings and the words that a column may hold."""

import re
from collections.abc import Callable, Iterable
from typing import get_args

from stdnum import cusip, isin

from indexmill.inputs.grid import name_key
from indexmill.rulebooks.settings import MORTGAGE_SECTORS, DayCount

_KNOWN_SERIES = re.compile(
    r"SPXT?|VIX|SPVX[SM](P|TR)|SOFR(INDEX)?|USD_(LIBOR|TBILL)_\w+|UKRPI|USCPI|HICPXT|FRCPIXT", re.I
)
_LETTER_GRADES = [g + s for g in ("AA", "A", "BBB", "BB", "B", "CCC") for s in ("+", "", "-")]
_MOODYS_GRADES = [g + n for g in ("Aa", "A", "Baa", "Ba", "B", "Caa") for n in "123"]
_NO_GRADE = {"D": "D", "SD": "SD", "RD": "RD", "NR": "NR", "WR": "WR", "WD": "WR"}
_NO_GRADE |= {"NOTRATED": "NR", "WITHDRAWN": "WR"}
_LETTER_SCALE = {grade: grade for grade in ("AAA", *_LETTER_GRADES, "CC", "C")} | _NO_GRADE
# Until 2005 Fitch graded defaults by the recovery that it expected.
_FITCH_SCALE = _LETTER_SCALE | {"DDD": "D", "DD": "D"}
_MOODYS_SCALE = {grade.upper(): grade for grade in ("Aaa", *_MOODYS_GRADES, "Ca", "C")} | _NO_GRADE
_RATING_MARKS = re.compile(r"^\(P\)|(?:/?\*[-+]?|\([A-Z]+\)|SF|PI|U|E|(?:CREDIT)?WATCH[A-Z]*)+$")


def one_of(words: str | Iterable[str], **other_spellings: str) -> Callable[[str], str]:
    """A parser of `words`. Each keyword is a word, and its value has more spellings, with `|` between."""
    listed = words.split() if isinstance(words, str) else list(words)
    known = {name_key(word): word for word in listed}
    known |= {name_key(text): word for word, texts in other_spellings.items() for text in texts.split("|")}

    def parse(text: str) -> str:
        if name_key(text) not in known:
            raise ValueError(f"is not one of {', '.join(listed)}")
        return known[name_key(text)]

    return parse


_DAY_COUNTS = {
    "ACT/ACT": "Actual/Actual|ACT/ACT ICMA|ACT/ACT ISMA|Actual/Actual ICMA|Actual/Actual ISMA|ACT/ACT Bond",
    "ACT/360": "Actual/360|A/360",
    "ACT/365F": "ACT/365|Actual/365|ACT/365 Fixed|Actual/365 Fixed|Actual/365F|A/365F|A/365",
    "30/360": "Bond Basis|30/360 Bond Basis|30A/360|360/360",
    "30U/360": "30/360 US|US 30/360|30US/360|30/360 SIA",
    "30E/360": "Eurobond Basis|30/360 ICMA|30/360 ISMA|ISMA-30/360|30/360 European",
    "30E/360-ISDA": "30/360 German|German",
    "ACT/ACT-ISDA": "Actual/Actual ISDA|ACT/ACT Historical|Actual/Actual Historical",
    "ACT/365L": "Actual/365L|ACT/365 Leap|ISMA-Year",
    "NL/365": "ACT/365 NL|Actual/365 NL|ACT/365 No Leap|Actual/365 No Leap|ACT/365 JGB",
    "ACT/365-CANADIAN": "Actual/365 Canadian|ACT/365 Canadian Bond|Actual/365 Canadian Bond",
    "BUS/252": "Business/252|BD/252|DU/252",
}
_FREQUENCIES = {
    "0": "zero|none|at maturity",
    "1": "annual|annually|yearly|A|12M|1Y",
    "2": "semi-annual|semi-annually|semi|S/A|half-yearly|6M",
    "4": "quarterly|qtrly|Q|3M",
    "12": "monthly|M|1M",
}
day_count = one_of(get_args(DayCount), **_DAY_COUNTS)
_frequency = one_of("0 1 2 3 4 6 12", **_FREQUENCIES)
agency = one_of(
    "sp moodys fitch",
    sp="Standard & Poor's|Standard and Poor's|S&P Global|S&P Global Ratings|SNP|S and P",
    moodys="Moody|Moody's Investors Service|Moody's Ratings|MDY",
    fitch="Fitch Ratings",
)
issuer_type = one_of("corporate sovereign quasi_sovereign government_backed not_for_profit trust")
coupon_type = one_of(
    "fixed zero floating fixed_to_floating inverse_floating step inflation_linked",
    zero="zero coupon",
    floating="floater|float|FRN",
    fixed_to_floating="fixed to float",
    step="step-up|step cpn",
    inflation_linked="index-linked|linker",
)
business_day_rule = one_of("unadjusted following modified_following", modified_following="mod following")
rate_method = one_of(
    "in_advance compounded_shift compounded_lookback simple_average",
    simple_average="average|averaged|arithmetic average|daily simple",
)
coupon_basis = one_of("equal day_count")
yield_convention = one_of("compounded simple_last_period money_market")
price_type = one_of("clean dirty yield", clean="clean price", dirty="dirty price|full|full price")
_true_or_false = one_of("true false", true="yes|Y|T|1|1.0", false="no|N|F|0|0.0")
collateral_rate = one_of("fixed hybrid_arm")
seniority = one_of("super_senior senior senior_support senior_mezzanine subordinate")
event = one_of("call tender conversion partial_call sink flat flat_end exchange extraordinary_payment")


def frequency(text: str) -> int:
    if re.search(r"\d", text) and not re.fullmatch(r"\d+([.,]0+|[MYmy])?", text):
        raise ValueError("is not a number of coupons a year")
    return int(_frequency(re.sub(r"[.,]0+$", "", text)))


def sector(text: str) -> str:
    """Any text, with the mortgage sectors in our spelling."""
    return next((known for known in MORTGAGE_SECTORS if name_key(known) == name_key(text)), text)


def true_or_false(text: str) -> bool:
    return _true_or_false(text) == "true"


def field_name(text: str) -> str:
    """As a rulebook writes it: `ESG Score` is `esg_score`."""
    return re.sub(r"[\s-]+", "_", text.lower())


def rating(agency_name: str, text: str) -> str:
    """The grade alone, without watch, provisional, unsolicited or structured-finance marks."""
    compact = "".join(text.upper().split()).replace("\u2212", "-").replace("\u2013", "-")
    scale = {"moodys": _MOODYS_SCALE, "fitch": _FITCH_SCALE}.get(agency_name, _LETTER_SCALE)
    grade = scale.get(compact) or scale.get(_RATING_MARKS.sub("", compact[:40]))
    if grade is None:
        raise ValueError(f"is not on the long-term scale of {agency_name}")
    return grade


def country(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{2}", text):
        raise ValueError("is not a two-letter country code. A mapping's `values` can translate it")
    return text.upper().replace("UK", "GB")


def currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise ValueError("is not a three-letter currency code")
    return text.upper()


def features(text: str) -> list[str]:
    words = (re.sub(r"[\s-]+", "_", word.strip().lower()) for word in re.split("[;,|]", text))
    return list(dict.fromkeys(word for word in words if word))


def return_type(text: str) -> str:
    words = "_".join(re.findall(r"[^\W_]+", text.lower())).removesuffix("_index").removesuffix("_return")
    return {"tr": "total", "pr": "price", "er": "excess"}.get(words, words)


def series_name(text: str) -> str:
    return text.upper() if _KNOWN_SERIES.fullmatch(text) else text


def identifier(text: str) -> str:
    """As written, but a sound ISIN or CUSIP is put in upper case."""
    if re.fullmatch(r"\d[.,]\d+E[-+]?\d+|\dE\+\d+|\d{1,15}0{10,}", text, re.I):
        raise ValueError(
            "is an identifier that a spreadsheet has turned into a number. Export it again, as text"
        )
    upper = text.upper()
    return upper if upper != text and _check_digit_holds(upper) else text


def fails_check_digit(text: str) -> bool:
    return _check_digit_holds(text) is False


def _check_digit_holds(text: str) -> bool | None:
    """None for an identifier with the shape of neither an ISIN nor a CUSIP."""
    if re.fullmatch(r"[A-Z]{2}[A-Z0-9]{9}[0-9]", text):
        return isin.calc_check_digit(text[:-1]) == text[-1]
    if re.fullmatch(r"[A-Z0-9][0-9]{2}[A-Z0-9]{5}[0-9]", text):
        return cusip.calc_check_digit(text[:-1]) == text[-1]
    return None
