"""What labels and units in a table mean, in the languages of the agencies that publish discharge."""

import re
import unicodedata
from functools import lru_cache

from ...files.units import discharge_factor, per_area_factor
from ..means import DEPTH_OF_A_ROW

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
FILLER = _set("daily day water river stream gauge gage in of en de the original dygn journalier rate vol va monthly mq")
NOT_FLOW = OTHER | EXTREME
KNOWN = DISCHARGE | VALUE | MEAN | OBSERVED | SIMULATED | FILLER | NOT_FLOW  # a label of these alone names no station
TOTAL = _set("total totals totale totaal sum summe gesamt mean average")  # but Somme and Suma are rivers
MISSING = _set("na nan nat null none nil nd nodata missing m")  # cells that say no more than an empty one does
ALSO_RIVERS = _set("Min Peak Val Sim Medel Cabal Cota Media")  # known words, as they are written when they are names
DATE = _set(
    "date dates datum dato data fecha datetime time timestamp zeit zeitpunkt zeitstempel tid tidspunkt day tag jour "
    "dia paiva pvm yyyy yyyymm yyyymmdd yearmonth year"
)

BOOKKEEPING = re.compile(  # in the label of a date that is not that of the value
    r"modif|updat|creat|retriev|publi|download|export|issued|validat|approv|revis|edited|chang|entered|receiv|process"
    r"|insert|upload|checked|(?<![a-z])(prod|maj|stand)(?![a-z])|nderung|aktualis|erstell|abruf"
)

_ABOUT_ALL = _set("all the data are is given expressed in en unit units note")

_STATION = (
    r"(?:station|stations|stationens|stn|site|gauge|gage|messstellen?|pegel|estacion|estacao|stazione|stasjons?|mouth)"
)
_NUMBER = r"(?:id|no|nr|number|nummer|numero|code|codigo|codice|identifier|identificatie|ref|reference)"
_NAME = r"(?:name|namn|navn|naam|nom|nombre|nome|nm|libelle)"
_PLACE = rf"(?:{_STATION}|dec|decimal|geo|mouth|outlet)*"
_DEGREES = r"(?:dd|deg|degrees?|dec|decimal|va|wgs84|gauge|station|mouth|[ne]|north|east)*"
_ROLES = {  # each a whole label, folded and with nothing but its letters and digits
    "id": rf"(?:{_STATION}|grdc|gsim|hzb|usgs|wsc|monitoringlocation|meetpunt)?{_NUMBER}"
    rf"|{_NUMBER}(?:de|dela)?{_STATION}"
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
    "decimal": r"decimal(?:mark|separator)?",
    "year": r"year(?:nu)?|yyyy|yy|yr|jahr|annee|ano|anno|ar|rok",
    "water_year": r"(?:water|hydro(?:l|logic|logical)?|hyd)(?:year|yr)|wy"
    r"|(?:abfluss|wasserwirtschafts|hydrologisches)jahr|(?:annee|ano|anno|rok)h?[iy]drolog\w+",
    "water_month": r"(?:water|hydro(?:l|logic|logical)?|hyd)(?:month|mon)|(?:mois|mes|mese|miesiac)h?[iy]drolog\w+",
    "month": r"month(?:nu)?|mm|mo|mon|monat|mois|mes|mese|manad|maned",
    "day": r"day|dd|dy|tag|jour|dia|giorno|dag",
}
NAMING = ("id", "station", "name", "river")  # roles that can identify a station, the best first

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_UNIT = re.compile(  # of discharge
    r"(?<![a-z])(?P<scale>(?:10\^?\d|1,?000+|thousand|million)s? ?(?:of )?)?"
    r"(?P<unit>(?:(?:[dkh]?m|ft)(?:\^|\*\*)?3|m?l|cu\.? ?ft"
    r"|cubic[ _](?:feet|foot|met(?:er|re)s?)|(?:mega)?lit(?:er|re)s?)"
    r"[ _.*\u00b7]?(?:(?:/|per)[ _]?(?:second|se[ckg]|s|hour|h|day|d|month)|(?:[sd]|month)\^?-1)"
    r"|cfs|cms|cumecs?|cusecs?|(?:m3|ft3)_?s|l_s|lps|(?:(?<=q_)|(?<=flow_)|(?<=discharge_))ls)"
    r"(?![a-z])(?P<more>[ ./*]{0,3}km\^?-?2)?"
)
_DEPTH = re.compile(  # over a catchment, per time
    r"(?<![a-z])(?:mm|millimet(?:er|re)s?)[ _.*\u00b7]?"
    r"(?:(?: ?/|per)[ _]?(?:day|d|tag|jour|j|hour|hr|h|month)|(?:day|d|h|month)\^?-1)(?![a-z])"
)
_FOREIGN_UNIT = re.compile(  # of anything else that such tables hold
    r"(?:[cm]?m|ft|feet|met(?:er|re)s?|[hk]?m\^?3|l|in|af"
    r"|(?:[mku\u03bc]?(?:g|mol)|k?t)(?:[ -]?[a-z][a-z\d-]{0,4}(?= ?/))??)"
    r"(?: ?(?:/|per) ?\w{1,6}\S{0,8}|(?: \w+-\d)+)?"
    r"|%|(?:deg(?:rees?)?_?|\w?\u00b0) ?(?:[cf]|celsius)|celsius|kelvin|k|psu"
    r"|kcfs|[mg]l|mcm|ac-?ft|gpm|mgd|gal.*|acre.*"
)
_CYRILLIC = str.maketrans("\u043c\u043b\u0441", "mls")
USGS_DISCHARGE = {"00060": "discharge cfs"}
_USGS_CODES = USGS_DISCHARGE | {
    "00065": "level",
    "00010": "temperature",
    "00001": "max",
    "00002": "min",
    "00003": "mean",
}
_UNDECOMPOSED = str.maketrans("\u00f8\u0142\u2212", "ol-")  # letters with a stroke, and the minus sign


@lru_cache(maxsize=4096)
def fold(text: str) -> str:
    """A label in one spelling: lower case without accents, with units in Latin letters and apart from their word."""
    text = text[:MAX_LABEL]
    text = re.sub(r"(?<![^\W\d_])m(?:[^\x00-\x7f]{1,3}|\?)(?=/s)", "m3", text)  # a cubic metre in the wrong code page
    text = re.sub(r"(\u043c[3\u00b3]|\u043b)/\u0441", lambda unit: unit[0].translate(_CYRILLIC), text)
    if coded := re.fullmatch(r"(?:\d+_|X_?)?(000(?:60|65|10))_(\w+)", text):  # 149045_00060_00003
        text = " ".join(_USGS_CODES.get(code, code) for code in (coded[1], *coded[2].split("_")))
    text = unicodedata.normalize("NFKD", text.casefold()).translate(_UNDECOMPOSED)
    text = re.sub(r"\b(q|flow|discharge)(?=cfs|cms|cumec|lps|m3|ft3|mm)", r"\1_", text)  # Qcfs
    text = re.sub(r"(?<![a-z])(k?m3|ml|ft3|mm)_?(h|hour|d|day|month)(?![a-z]|\^?-1)", r"\1/\2", text)  # m3_day
    return "".join(c for c in text if not unicodedata.combining(c)).strip(" \t#\"'")


@lru_cache(maxsize=4096)
def words(label: str) -> frozenset[str]:
    """The words and numbers of a label, without units and brackets."""
    text = fold(label)
    for pattern in (_BRACKETS, _UNIT, _DEPTH):
        text = pattern.sub(" ", text)
    return frozenset(re.findall(r"[^\W_]+", text))


@lru_cache(maxsize=4096)
def role(label: str) -> str:
    """Which of `_ROLES` a label names; empty if none."""
    squeezed = re.sub(r"[\W_]", "", _BRACKETS.sub("", fold(label)))
    return next((name for name, pattern in _ROLES.items() if re.fullmatch(pattern, squeezed)), "")


def columns_by_role(labels: list[str]) -> dict[str, int]:
    """The first column of each role, but decimal degrees and a station's own id before others.

    The mouth's, or ``x`` and ``y``, stand in for a position.
    """
    columns: dict[str, int] = {}
    for number in sorted(range(len(labels)), key=lambda n: _rank(fold(labels[n]))):
        columns.setdefault(role(labels[number]), number)
    for lon, lat in (("mouth_lon", "mouth_lat"), ("x", "y")):
        if {lon, lat} <= columns.keys() and not {"lon", "lat"} & columns.keys():
            columns |= {"lon": columns[lon], "lat": columns[lat]}
    return columns


def _rank(label: str) -> int:
    if label.startswith("dec") or "station" in label:
        return 0
    return 1 if re.search("site|gauge|location", label) else 2


def is_quantity(label: str) -> bool:
    """Whether a label says what is measured and nothing else, so that it names no station."""
    return words(label) <= KNOWN


def names_no_station(label: str) -> bool:
    """Whether a label is that of a quantity or of a flag."""
    return is_quantity(label) or bool(words(label) & FLAG)


def says_missing(cell: str) -> bool:
    """Whether a cell is empty, or as good as that, like ``--`` and ``n/a``."""
    squeezed = re.sub(r"[\W_]", "", fold(cell))
    return not squeezed or squeezed in MISSING


def names_discharge(text: str) -> bool:
    """Whether a text has a word or a unit of discharge."""
    return bool(words(text) & DISCHARGE) or any(map(is_flow_unit, units_in(text))) or text in USGS_DISCHARGE


def is_flow_unit(unit: str) -> bool:
    """Whether a unit is a volume per time, which may be a month."""
    return discharge_factor(unit.replace("month", "d")) is not None


def is_depth_unit(unit: str) -> bool:
    """Whether a unit gives a discharge once it is multiplied by the catchment area."""
    return unit == DEPTH_OF_A_ROW or per_area_factor(unit.replace("month", "d")) is not None


def units_in(text: str) -> list[str]:
    """The units of discharge in a text. One that is scaled, or per area, comes whole."""
    return [found[0] if found["scale"] or found["more"] else found["unit"] for found in _UNIT.finditer(fold(text))]


def unit_of(label: str) -> str:
    """The folded unit that a column's label states, of discharge or of anything else; empty if none."""
    if found := units_in(label):
        return found[0]
    if depth := _DEPTH.search(fold(label)):
        return re.sub(r"(tag|jour|j)$", "d", depth[0])
    for inner in _BRACKETS.findall(fold(label)):
        unit = inner.strip().removeprefix("in ").removeprefix("en ")
        if _FOREIGN_UNIT.fullmatch(unit):
            return unit
    suffix = re.search(r"[_ ]([cm]m(?:[_/](?:d|day))?|kcfs)$", fold(label))
    return suffix[1] if suffix else ""


def unit_in_note(line: str) -> str:
    """`unit_of` a sentence about discharge or the values, such as 'All flows are in ML'; empty for any other."""
    found = words(line)
    about_another = found & (OTHER - {"spec", "depth"})
    about_the_values = found & (DISCHARGE | VALUE - {"data"}) or found <= _ABOUT_ALL
    if about_another or not about_the_values:
        return ""
    if unit := unit_of(line):
        return unit
    last = re.search(r"\b(?:in|en) (\S+?)\.?$", fold(line))
    return last[1] if last and _FOREIGN_UNIT.fullmatch(last[1]) else ""


def is_unit(text: str) -> bool:
    """Whether a cell holds nothing but a unit."""
    bare = fold(text).strip("()[] ")
    return any(pattern.fullmatch(bare) for pattern in (_UNIT, _DEPTH, _FOREIGN_UNIT))


def without_unit(label: str) -> str:
    """A label as it was typed, less a unit at its end."""
    return _name_and_unit(label)[0]


def unit_in_brackets(label: str) -> str:
    """The unit at the end of a label as it was typed; empty if there is none."""
    return _name_and_unit(label)[1]


def _name_and_unit(label: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.*\S)\s*[(\[\uff08](?:en )?([^()\[\]]*)[)\]\uff09]", label)
    return (match[1], match[2].strip()) if match and is_unit(match[2]) else (label, "")


def key_of(name: str) -> str:
    """What two spellings of a station share: spreadsheets drop leading zeros, and people vary case and spaces."""
    plain = " ".join(unicodedata.normalize("NFC", name).casefold().replace("_", " ").split())
    return re.sub(r"^0+(?=\d)|(?<=\d)\.0$", "", plain)
