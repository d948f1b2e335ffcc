"""A station's name, without the platform, the direction or the line that a row adds to it."""

from __future__ import annotations

import re

PART = r"entrance|entry|exit|platform|stop.position|boarding.area|eingang|ausgang|gleis|bahnsteig|acc[eè]s+o?|sortie"
PART += r"|salida|entrada|quai|ورودی|خروجی|سکو"
_BOUND = r"(north|south|east|west|in|out|up|down|city)[ -]?bound"
_CODE = r"( ?\d{1,2}[a-z]?| [a-z]\d{0,2})(?![\w'’])"
_LINE = r"line|linie|ligne|l[ií]nea|linha|lijn|خط"
_COLOUR = r"red|blue|green|yellow|orange|purple|pink|brown|silver|gold|gr[ae]y"
_GAP = r"[\s,:(\[/–-]+"
_AFTER = re.compile(
    rf"(?i){_GAP}("
    rf"((north|south|east|west|main) )?({PART}|{_BOUND})\b.*"
    r"|(towards?|direction|dir\.|richtung|ri\.|sentido|direzione|direcci[oó]n|به سمت) .+"
    rf"|(bay|stand|track|plat\.?|bstg\.?|steig|voie|binario|and[eé]n|plataforma|spoor|{_LINE}){_CODE}.*"
    rf"|({_COLOUR}) line\b.*"
    r"|(?-i:[NSEW]/?B)[)\]]?$"
    r")"
    # These are also words of true names, so they count only when they are set apart.
    rf"|(\s*[(\[]|\s[–-]\s)(to .+|[^()\[\]]*\w ({_LINE})[)\]]?|(?-i:[LMUS]\d{{1,2}})[)\]]?)$"
)
_BEFORE = re.compile(rf"(?i)^({_BOUND}|(?-i:[NSEW]B)|({PART}|{_LINE}){_CODE}(?=\s?[,:–-])){_GAP}(?=\w)")


def base_name(name: str) -> str:
    """ "West" for "West (Platform 2)", "West EB", "Northbound West" and "West - Red Line"."""
    return _AFTER.sub("", _BEFORE.sub("", name))
