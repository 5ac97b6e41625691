"""What labels and units in a table mean, in the languages of the agencies that publish discharge."""

import re
import unicodedata
from functools import lru_cache

from ...files.units import discharge_factor

MAX_LABEL = 400  # characters of a label or note that are looked at


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DISCHARGE = _set(
    "q qobs qmj qmnj qd discharge discharges flow flows streamflow riverflow runoff gdf abfluss durchfluss debit "
    "debits caudal caudale cabal portata vazao vattenforing vannforing vandforing virtaama rennsli afvoer debiet "
    "przeplyw prutok prietok pretok protok vizhozam debitas vooluhulk \u0440\u0430\u0441\u0445\u043e\u0434 \u6d41\u91cf"
)
VALUE = _set(
    "value values val valeur valor valore wert messwert waarde numeriekewaarde verdi varde resultat result data"
)
MEAN = _set("mean avg average mittel mittelwert tagesmittel tagesmittelwert moyen moyenne medio media middel medel")
OBSERVED = _set("obs qobs observed observation measured calculated")
SIMULATED = _set("sim qsim simulated simulation model modelled modeled")
EXTREME = _set("min max minimum maximum qmin qmax peak")
LEVEL = _set(
    "level stage waterlevel height depth wasserstand pegelstand hauteur niveau nivel altura cota livello vannstand "
    "vattenstand waterstand waterhoogte vodostaj vedenkorkeus \u0443\u0440\u043e\u0432\u0435\u043d\u044c \u6c34\u4f4d"
)
OTHER = LEVEL | _set(
    "temp temperature temperatur tair tmin tmax tmean precip precipitation prcp rain rainfall pet evaporation "
    "elevation altitude doy index unnamed count hour hours minute hh spec"
)
REMARK = _set("remark remarks comment comments note notes bemerkung commentaire")
FLAG = REMARK | _set(
    "flag flags cd sym symbol quality qualifier qualifiers qualification qc qcode kvalitet qualite qualitat status "
    "statut prufstatus grade approval method methode continuite completeness interpolation validity validite "
    "calidad qualita qualidade kwaliteit"
)
FILLER = _set("daily day water river stream gauge gage in of en de the original dygn journalier rate vol")
DATE = _set(
    "date dates datum dato data fecha datetime time timestamp zeit zeitpunkt zeitstempel tid tidspunkt day tag jour "
    "dia paiva pvm yyyy yyyymmdd year"
)

_ABOUT_ALL = _set("all the data are is given expressed in en unit units note")

_STATION = (
    r"(?:station|stations|stationens|stn|site|gauge|gage|messstellen?|pegel|estacion|estacao|stazione|stasjons?|mouth)"
)
_NUMBER = r"(?:id|no|nr|number|nummer|numero|code|codigo|codice|identifier|identificatie|ref|reference)"
_NAME = r"(?:name|namn|navn|naam|nom|nombre|nome|nm|libelle)"
_PLACE = rf"(?:{_STATION}|dec|decimal|geo|mouth|outlet)*"
_DEGREES = r"(?:dd|deg|degrees?|dec|decimal|va|wgs84|gauge|station|mouth|[ne]|north|east)*"
_ROLES = {
    "id": rf"(?:{_STATION}|grdc|hzb|usgs|wsc|monitoringlocation|meetpunt)?{_NUMBER}|{_NUMBER}(?:de|dela)?{_STATION}"
    r"|sanr|staid|stnid|indroea|rivid|comid|featureid|reach(?:id)?|segid|linkno",
    "name": rf"{_STATION}?{_NAME}|{_NAME}(?:de|dela)?{_STATION}|sname",
    "station": rf"{_STATION}|location",
    "river": rf"(?:river|riv|gew.?sser|fluss|riviere|rio)(?:{_NAME})?",
    "mouth_lon": rf"(?:lon(?:gitude)?(?:mou|mouth|outlet)|(?:mouth|outlet)lon(?:gitude)?){_DEGREES}",
    "mouth_lat": rf"(?:lat(?:itude)?(?:mou|mouth|outlet)|(?:mouth|outlet)lat(?:itude)?){_DEGREES}",
    "to_mouth": r"ratiom2s|mouthtostation(?:ratio)?|mouthratio",
    "lon": rf"{_PLACE}(?:lon|long|lng|longitude?|longitudine|lange|laenge|langengrad|geox){_DEGREES}",
    "lat": rf"{_PLACE}(?:lat|latitude?|latitudine|breite|breitengrad|geoy){_DEGREES}",
    "x": r"x",
    "y": r"y",
    "area": r"(?:(?:catchment|drainage|draining|drain|basin|upstream|watershed|station|gross|up)*area"
    r"|(?:orogr)?einzugsgebiet\w*|ezg|superficie|surface(?:bv)?|areal|catchment(?:size)?)"
    r"(?:gross|total|va|in|stn)?(?:km2?|sqkm|mi2|sqmi|m2|ha)?(?:provider)?",
    "unit": r"(?:datatype|parameter|c)?(?:units?|einheit|enhet|unite|unidad|eenheid(?:code)?)(?:ofmeasure(?:ment)?)?",
    "parameter": r"(?:datatype)?(?:param|parameter|parametre|variable|grandeur\w*)(?:name|namn|code|cd|id)?",
    "year": r"year|yyyy|yy|yr|jahr|annee|ano|anno|ar|rok",
    "water_year": r"(?:water|hydro(?:l|logic|logical)?|hyd)(?:year|yr)|wy"
    r"|(?:abfluss|wasserwirtschafts|hydrologisches)jahr|(?:annee|ano|anno|rok)h?[iy]drolog\w+",
    "water_month": r"(?:water|hydro(?:l|logic|logical)?|hyd)(?:month|mon)|(?:mois|mes|mese|miesiac)h?[iy]drolog\w+",
    "month": r"month|mm|mo|mon|monat|mois|mes|mese|manad|maned",
    "day": r"day|dd|dy|tag|jour|dia|giorno|dag",
}
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT = re.compile(
    r"(?<![a-z])(?P<scale>(?:10\^?\d|1,?000+|thousand|million)s? ?(?:of )?)?"
    r"(?P<unit>(?:(?:d?m|ft)(?:\^|\*\*)?3|m?l|cu\.? ?ft|cubic[ _](?:feet|foot|met(?:er|re)s?)|(?:mega)?lit(?:er|re)s?)"
    r"[ _.*\u00b7]?(?:(?:/|per)[ _]?(?:second|se[ckg]|s|hour|h|day|d)|[sd]\^?-1)"
    r"|cfs|cms|cumecs?|cusecs?|(?:m3|ft3)_?s|l_s|lps|(?:(?<=q_)|(?<=flow_)|(?<=discharge_))ls)"
    r"(?![a-z])(?P<more>[ ./*]{0,3}km\^?-?2)?"
)
_DEPTH = re.compile(
    r"(?<![a-z])(?:mm|millimet(?:er|re)s?)[ _.*\u00b7]?"
    r"(?:(?: ?/|per)[ _]?(?:day|d|tag|jour|j|hour|hr|h)|(?:day|d|h)\^?-1)(?![a-z])"
)
_FOREIGN_UNIT = re.compile(
    r"(?:[cm]?m|ft|feet|met(?:er|re)s?|[hk]?m\^?3|[mk]?g|l|t|in|af)(?: ?(?:/|per) ?\w{1,6}\S{0,8}|(?: \w+-\d)+)?"
    r"|%|(?:deg|\w?\u00b0) ?[cf]|kcfs|[mg]l|mcm|ac-?ft|gpm|mgd|gal.*|acre.*"
)
_CYRILLIC = str.maketrans("\u043c\u043b\u0441", "mls")
_USGS_CODES = {
    "00060": "discharge cfs",
    "00065": "level",
    "00010": "temperature",
    "00001": "max",
    "00002": "min",
    "00003": "mean",
}


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """Lower case without accents, with words apart, and with a cubic metre that a code page garbled mended."""
    text = re.sub(r"(?<![^\W\d_])m(?:[^\x00-\x7f]{1,3}|\?)(?=/s)", "m3", text[:MAX_LABEL])
    text = re.sub(r"(\u043c[3\u00b3]|\u043b)/\u0441", lambda unit: unit[0].translate(_CYRILLIC), text)
    if coded := re.fullmatch(r"(?:\d+_|X_?)?(000(?:60|65|10))_(\w+)", text):
        text = " ".join(_USGS_CODES.get(code, code) for code in (coded[1], *coded[2].split("_")))
    text = unicodedata.normalize("NFKD", text.casefold()).translate({0xF8: "o", 0x142: "l", 0x2212: "-"})
    text = re.sub(r"\b(q|flow|discharge)(?=cfs|cms|cumec|lps|m3|ft3|mm)", r"\1_", text)
    text = re.sub(r"(?<![a-z])(m3|ml|ft3|mm)_?(h|hour|d|day)(?![a-z]|\^?-1)", r"\1/\2", text)
    return "".join(c for c in text if not unicodedata.combining(c)).strip(" \t#\"'")


def words(label: str) -> set[str]:
    """The words and numbers of a label, without units and brackets."""
    return set(re.findall(r"[^\W_]+", _DEPTH.sub(" ", _UNIT.sub(" ", _BRACKETS.sub(" ", fold(label))))))


@lru_cache(maxsize=4096)
def role(label: str) -> str:
    """Which of `_ROLES` a label names; empty if none."""
    squeezed = re.sub(r"[\W_]", "", _BRACKETS.sub("", fold(label)))
    return next((name for name, pattern in _ROLES.items() if re.fullmatch(pattern, squeezed)), "")


def units_in(text: str) -> list[str]:
    """The units of discharge in a text. One that is scaled, or per area, comes whole."""
    return [found[0] if found["scale"] or found["more"] else found["unit"] for found in _UNIT.finditer(fold(text))]


def unit_of(label: str) -> str:
    """The unit that a column's label states, of discharge or of anything else; empty if none."""
    if found := units_in(label):
        return found[0]
    if depth := _DEPTH.search(fold(label)):
        return re.sub(r"(tag|jour|j)$", "d", depth[0])
    inner = (text.strip().removeprefix("in ").removeprefix("en ") for text in _BRACKETS.findall(fold(label)))
    foreign = next((text for text in inner if _FOREIGN_UNIT.fullmatch(text)), "")
    suffix = re.search(r"[_ ]([cm]m(?:[_/](?:d|day))?|kcfs)$", fold(label))
    return foreign or (suffix[1] if suffix else "")


def unit_in_note(line: str) -> str:
    """`unit_of` a sentence about discharge or the values, such as 'All flows are in ML'; empty for any other."""
    found = words(line)
    if found & (OTHER - {"spec", "depth"}) or not (found & (DISCHARGE | VALUE - {"data"}) or found <= _ABOUT_ALL):
        return ""
    last = re.search(r"\b(?:in|en) (\S+?)\.?$", fold(line))
    return unit_of(line) or (last[1] if last and _FOREIGN_UNIT.fullmatch(last[1]) else "")


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit."""
    bare = fold(text).strip("()[] ")
    return bool(_UNIT.fullmatch(bare) or _DEPTH.fullmatch(bare) or _FOREIGN_UNIT.fullmatch(bare))


def names_discharge(text: str) -> bool:
    """Whether a text has a word or a unit of discharge."""
    return bool(words(text) & DISCHARGE) or any(map(discharge_factor, units_in(text))) or text == "00060"


def without_unit(label: str) -> str:
    """A label as it was typed, less a unit at its end."""
    match = re.fullmatch(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", label)
    return match[1] if match and is_unit(match[2].removeprefix("en ")) else label


def key_of(name: str) -> str:
    """What two spellings of a station share: spreadsheets drop leading zeros, and people vary case and spaces."""
    return re.sub(
        r"^0+(?=\d)|(?<=\d)\.0$", "", " ".join(unicodedata.normalize("NFC", name).casefold().replace("_", " ").split())
    )
