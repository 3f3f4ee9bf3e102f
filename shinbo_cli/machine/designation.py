"""Reading a standard designation as people type it: "FAG 6205-2RSR-C3", "NU214 ECP", "22220 E"."""

import re
from dataclasses import dataclass

from shinbo_cli.machine.sizes import outside_diameter_mm

# These may be typed with no space before the designation. Any other word of three letters or more
# is taken for a maker too, unless it marks another type of bearing, as in the needle roller NKIA.
_MAKERS = "FAFNIR|FAG|FYH|INA|KOYO|MRC|NACHI|NKE|NMB|NSK|NTN|RHP|SKF|SNR|TIMKEN|ZKL"
_OTHER_TYPE = re.compile(r"\S{1,2}$|R?N[ACJKNU]|QJ|HF|AX")
# Prefixes for stainless steel, heat treatment or a maker's product line.
_VARIANTS = r"W|SS|S|F|B|E2|E|EC|ET|HR|HC|HS|TM|TMB|AC|BL|4T"
_CYLINDRICAL = "NUP|NU|NJ|NF|N"
# Inserts, and the housed units that hold them.
_INSERTS = "UC(?:P|PA|PH|F|FA|FB|FC|FL|FS|T|C|HA)?|UK|UEL|UER|SA|SB|YAR|YAT|YEL|YET"

_DESIGNATION = re.compile(
    rf"""(?:(?P<maker>{_MAKERS})[\s.:_-]*|(?P<word>[^\W\d_][^\d_]+?[^\W\d_])[\s.:_-]+)??
    (?:(?:{_VARIANTS})[\s.-]*)??
    (?:(?P<cylindrical>{_CYLINDRICAL})|(?P<insert>{_INSERTS}))?[\s-]*
    (?:(?P<series>\d{{2,3}})/(?P<bore>\d+)|(?P<digits>\d{{3,6}}))(?!\d)
    (?P<suffix>.*)""",
    re.VERBOSE,
)
# The letters that follow the number and change the inside: a contact angle or larger elements.
# C3, CN and CM are clearances.
_DESIGN = re.compile(r"[\s.-]*(AC|A5|A|B|C(?![\dNM])|E(?!E))")

_DEEP_GROOVE = ("60", "62", "63", "64", "160", "618", "619")
# Other names of the same insides: short forms, and the wide sealed series.
_SAME_INSIDE = {"68": "618", "69": "619", "622": "62", "623": "63", "630": "60"}
_KINDS = {
    **dict.fromkeys(_DEEP_GROOVE, "deep groove ball"),
    **dict.fromkeys(("72", "73"), "angular contact ball"),
    **dict.fromkeys(("12", "13", "22", "23"), "self-aligning ball"),
    **dict.fromkeys(("213", "222", "223", "230", "231", "232"), "spherical roller"),
    **dict.fromkeys(("302", "303", "313", "320", "322", "323"), "tapered roller"),
}
_CYLINDRICAL_SERIES = ("10", "2", "22", "3", "23", "4")
_SMALL_BORES_MM = {0: 10, 1: 12, 2: 15, 3: 17}


@dataclass(frozen=True, kw_only=True)
class Designation:
    maker: str | None
    kind: str
    insert: bool
    """Whether it is an insert for a housing, described here by the plain bearing of its size."""
    series: str
    """The digits before the bore's, of which the last is the diameter series."""
    bore_mm: int
    outside_mm: int
    design: str
    """The suffix for the inner design, such as "B" or "E"; or empty."""

    @property
    def size(self) -> tuple[str, bool, str, int]:
        """What is left when makers and suffixes are set aside."""
        return self.kind, self.insert, self.series, self.bore_mm


def _series_and_bore(digits: str, *, lettered: bool) -> tuple[str, int]:
    """The last two digits are a fifth of the bore; in a miniature bearing, 608, the last is it."""
    if len(digits) == 3 and not lettered:
        return digits[:2], int(digits[2])
    code = int(digits[-2:])
    return digits[:-2], _SMALL_BORES_MM.get(code, 5 * code)


def _readings(match: re.Match[str]) -> list[tuple[str, int]]:
    """The series and bores that the number may stand for, the likelier first."""
    if match["series"]:
        return [(match["series"], int(match["bore"]))]
    digits, suffix = match["digits"], match["suffix"]
    lettered = bool(match["cylindrical"] or match["insert"])
    # Fafnir's 205K has the size of a 6205.
    if not lettered and re.fullmatch(r"[23]\d\d", digits) and suffix.startswith("K"):
        digits = "6" + digits
    numbers = [digits]
    # In "62052RS" the last 2 counts the seals.
    if len(digits) > 3 and re.match("2(RS|RZ|Z(?!Z))", digits[-1] + suffix):
        numbers.insert(0 if len(digits) > 4 else 1, digits[:-1])
    return [_series_and_bore(number, lettered=lettered) for number in numbers]


def _inside(match: re.Match[str], series: str, bore_mm: int) -> tuple[str | None, str, int]:
    """The kind, series and bore of the plain bearing that has the same inside."""
    if match["cylindrical"]:
        return "cylindrical roller" if series in _CYLINDRICAL_SERIES else None, series, bore_mm
    if match["insert"]:
        # UC201 to UC203 are a UC204 with a smaller hole.
        shared = match["insert"].startswith("UC") and series == "2"
        bore_mm = max(bore_mm, 20 if shared else 17 if series == "2" else 0)
        return "deep groove ball" if series in ("2", "3") else None, "6" + series, bore_mm
    series = _SAME_INSIDE.get(series, series)
    kind = _KINDS.get(series)
    return kind if bore_mm >= 10 or series in _DEEP_GROOVE else None, series, bore_mm


def parse_designation(text: str) -> Designation | None:
    """None unless the text names one standard size of a known series."""
    text = re.sub("[\u2010-\u2015]", "-", " ".join(text.upper().split()))
    match = _DESIGNATION.fullmatch(text)
    if not match:
        return None
    last_word = match["word"].split()[-1] if match["word"] else ""
    if _OTHER_TYPE.match(last_word) and not re.fullmatch(_MAKERS, last_word):
        return None
    # "6309, 6207" is two bearings, and the second must not pass for a suffix.
    if re.search(r"(?<![A-Z\d])(?:N[UJ]?P? ?\d{3}|\d{4})", match["suffix"]):
        return None
    design = _DESIGN.match(match["suffix"])
    for reading in _readings(match):
        kind, series, bore_mm = _inside(match, *reading)
        if kind and (outside_mm := outside_diameter_mm(series[-1], bore_mm)):
            return Designation(
                maker=match["maker"] or match["word"],
                kind=kind,
                insert=bool(match["insert"]),
                series=series,
                bore_mm=bore_mm,
                outside_mm=outside_mm,
                design=design[1] if design else "",
            )
    return None
