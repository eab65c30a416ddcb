"""Time zones as people write them: on their own, in a heading, or in a line above a table."""

import re
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

# Abbreviations with one meaning. CST, IST and BST, among others, have several.
ZONE_HOURS: dict[str, float] = {"Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2}
ZONE_HOURS |= {"MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2, "MSK": 3, "HKT": 8, "SGT": 8, "AWST": 8, "JST": 9, "KST": 9}
ZONE_HOURS |= {"ACST": 9.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "BRT": -3, "EST": -5, "EDT": -4, "CDT": -5}
ZONE_HOURS |= {"MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10}
LOCAL_STANDARD = "LST"
_MINUS = str.maketrans(dict.fromkeys("−–—", "-"))
_UNSETTLED = "CST|IST|BST|AST|ADT|SST|ICT|WIB|CAT|EAT|WAT|ART|CLT|LT|ET|CT|MT|PT|LDT"
_OFFSET = r"(?:UTC|GMT)?\s*([+-])\s*(\d\d?)(?::?(\d\d)(?::00)?|[.,](\d\d?))?\s*(?:[\[(].*|[A-Z]+)?"
_AREAS = "Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US|Canada"
_WORD = r"(?:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))(?:{})(?:(?![A-Za-z])|(?<=[a-z])(?=[A-Z])|(?=[A-Z][a-z]))"
# What marks a zone in a heading, the most exact first.
_IN_HEADING = [
    re.compile(pattern)
    for pattern in (
        rf"(?:{_AREAS})/[\w/+-]+",
        r"(?i:UTC|GMT)\s*[+-]\s*\d\d?(?:[:.]?\d\d?)?|[+-]\d\d?:\d\d|(?<!\w)[+-]\d{4}\b",
        r"\b[A-Z]{2,4}T/[A-Z]{2,4}T\b",
        _WORD.format(f"(?i:{'|'.join(ZONE_HOURS)})") + "|(?i:(?:(?<=time)|(?<=date)|(?<=stamp))(?:utc|gmt))",
        _WORD.format("(?i:lst|(?:local )?standard)"),
        _WORD.format(f"{_UNSETTLED}|(?i:cst|ist|bst|locale?|lokal|ortszeit)") + r"|(?<=[(\[])[A-Z]{1,3}T(?=[)\]])",
    )
]


def parse_zone(text: str) -> tzinfo:
    """An offset such as +01:00, +5.5 or UTC-7, an abbreviation, or a name such as Europe/Paris.

    It raises ValueError with the cause and the remedy.
    """
    text = text.translate(_MINUS).strip(" ()")
    text = (
        "UTC"
        if re.fullmatch("(?i)(coordinated )?universal time( coordinated)?|greenwich mean time|zulu", text)
        else text
    )
    if text.upper() in ZONE_HOURS:
        return timezone(timedelta(hours=ZONE_HOURS[text.upper()]))
    if match := re.fullmatch(_OFFSET, text, re.IGNORECASE):
        hours, minutes = int(match[2]), int(match[3] or 0) + 60 * float(f"0.{match[4] or 0}")
        if hours <= 14 and minutes in (0, 15, 30, 45):  # not -420, which counts minutes, nor +5.30
            return timezone(int(f"{match[1]}1") * timedelta(hours=hours, minutes=minutes))
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f"has the unknown or ambiguous time zone {text!r}. Use an offset (+01:00) or a name (Europe/Paris)"
        ) from None


def known_zone(text: str) -> tzinfo | None:
    """None for text that does not settle a zone. A bare number is hours east of Greenwich."""
    if re.fullmatch(r"[+-]?\d{3}", text):  # -300 may be minutes, or what a spreadsheet leaves of -0300
        return None
    try:
        return parse_zone(f"+{text}" if text[:1].isdigit() else text)
    except ValueError:
        return None


def standard_time(zone: tzinfo, moment: datetime) -> tzinfo:
    """The zone as it is around that moment without daylight saving."""
    seasons = (zone.utcoffset(datetime(moment.year, month, 15)) or timedelta(0) for month in (1, 7))
    return timezone(min(seasons))


@lru_cache(maxsize=2**14)
def split_zone(heading: str) -> tuple[str, str]:
    """A heading without what it says of its zone, and the most exact of that; "" where it says nothing."""
    heading, said = heading.translate(_MINUS), ""
    for pattern in _IN_HEADING:
        if match := pattern.search(heading):
            heading, said = pattern.sub(" ", heading), said or match[0]
    return heading, LOCAL_STANDARD if re.search("(?i)^lst$|standard", said) else said


def zone_in_brackets(text: str) -> str:
    """What `Time (Eastern)` has there, which marks a zone without settling it; "" for a hint such as `hh:mm`."""
    hints = r"[ymdhstjaYMDHSTJA\W\d]*|(?i:iso|unix|epoch|excel|start|end|begin|hour|min|sec|day|year|month|date).*"
    return text if known_zone(text) or (text[:1].isupper() and not re.fullmatch(hints, text)) else ""


def zone_above(text: str) -> str:
    """The zone that the lines above a table give, or "". `Times are in UTC` beats `Time zone: MST`, a station's own."""
    match = re.search(r"(?i)\b(?:times?|timestamps?|dates?) (?:are|is|in|given|reported)\b(.+)", text)
    if match and (said := split_zone(match[1])[1]):
        return said
    match = re.search(r"(?i)\b(?:time[ _]?zone|(?:utc|gmt)[ _]offset)\b[\"\s]*(?:->|[:=,;\t])[\"\s]*([^\n,;\"]+)", text)
    if match is None:  # a logger may show its zone only in the time at which it started
        started = re.search(r"(?im)^[^\n:]*\bstart\b.*\d:\d\d(?::\d\d)? (?:[AP]M )?((?-i:[A-Z]{3,4}))\b", text)
        return split_zone(started[1])[1] if started else ""
    if re.match(r"\((UTC|GMT)[+-].*\) \w", match[1]):  # Windows names a zone by its offset in winter
        return match[1].partition(") ")[2].strip()
    return split_zone(match[1])[1] or match[1].strip()


def settled_by(zone: tzinfo, text: str) -> str:
    """A time that ends in an abbreviation such as CST, with the offset that this has in a `zone` in its place."""
    if not (match := re.search(rf"\b({_UNSETTLED})$", text)):
        return text
    seasons = [datetime(2020, month, 15, tzinfo=zone) for month in (1, 7)]
    fitting = [moment for moment in seasons if moment.tzname() == match[1] or isinstance(zone, timezone)]
    return f"{text[: match.start()]}{fitting[0]:%z}" if fitting else text
