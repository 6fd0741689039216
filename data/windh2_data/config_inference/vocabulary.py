"""Keywords of column names and row labels, in the main languages of countries with wind power.

The patterns apply to text that `normalise` has put in lower case, stripped of accents and split at camel
case.
"""

import re
import unicodedata
from collections.abc import Mapping

Keywords = Mapping[str, float]
"""The score that a name gets for each regular expression that it matches."""

WIND = (
    r"wind|eoli|vind|vento|viento|wiatr|tuuli|ruzgar|ветр|вэс|αιολ|风电|风力|風力|風電|풍력|wf ?\d*$|\bwpp\b"
    r"|\bres\b"
)
POWER = (
    r"power|leistung|puissance|poten[czt]i?a|effekt|vermogen|\bmoc\b|\bguc|\bteho|produ[ckz]|\bgen\b"
    r"|genera[tcz]|geracao|output|energ|erzeug|einspeis|opwek|uretim|tuotanto|yield|\bp\b|\bpatv\b"
    r"|\bwp ?\d*\b|target|scada|мощност|выработ|功率|出力|发电|發電|発電|발전"
)
_MEASURED = r"actual|measure|metered|\bist\b|\bactiv|\breal|\bwirk|gerceklesen|факт|实际|有功|実績|실적"
FORECAST = (
    r"forecast|progno|previs|predic|pronost|vorhersage|voorspel|ennuste|tahmin|ahead|\bda\b|\bfc|likely"
    r"|\bp ?50\b|прогноз|预测|預測|予測|予想|예측"
)
SPEED = (
    r"speed|gust|rafale|racha|m/s|km/h|\bws ?(\d+m?)?\b|\bw ?spd|geschw|vitesse|velocid|velocita|hastighe"
    r"|snelheid|predkosc|\bhiz|nopeus|скорост|风速|風速|풍속"
)
DIRECTION = r"direc|\bw?dir\b|\bwd ?(\d+m?)?\b|richt[iu]ng|re?i?k?tning|kierunek|\byon|направл|风向|風向|풍향"
NOT_THE_MEAN = (
    r"gust|rafale|racha|\bm(in|ax)(imum)?\b|\bstd|deviation|\bp ?[19]0\b|confiden|lower|upper|error"
)
_OTHER_QUANTITY = (
    r"°|\btemp(?![so]\b)|press|humid|\bdew|densit|rpm|pitch|yaw|angle|torque|volt"
    r"|current \(|frequen|status|\bstate\b|flag|\bid\b|zoneid|unnamed|\bcount\b|latitude|longitude|co2"
    r"|reactiv|blind|\b[km]?var|power factor|cos ?phi|温度|气压|湿度|无功"
)
_OTHER_SOURCE = (
    r"solar|solai|sonne|\bsol\b|\bpv\b|[pf]h?oto|gunes|nucl|\bkern|hydr|hidr|wasser|water|coal|kohle|charbon|carbon|ligni"
    r"|\bga[sz]|erdgas|\boil|fioul|fossil|therm|termi|\bbio|waste|pump|pomp|batter|storage|\bother|\bdual|солн|太陽|光伏"
    r"|火力|水力|原子|核电|地熱|태양|원자력"
)
_LOAD = (
    r"(?<!down)load(?! ?factor)|demand|consum|conso|\blast\b|verbr[au]|forbru|carga|carico|tuketim|kulutus"
    r"|import|exchange|echange|interconn|потребл|负荷|需要|수요"
)
AVAILABLE = r"availab|possible|potential|theor|verfugbar|disponib|理论|可用"
_NOT_OUTPUT = (
    r"curve|capa[cb](?!ity factor)|install|nominal|\brated|set ?point|limit|curtail|loss|\blost|budget|容量"
    r"|装机|制御|抑制"
)
PRICE = (
    r"price|preis|prix|precio|preco|prezzo|\bpris|prijs|\bcena|fiyat|hinta|\brrp\b|\blb?mp\b|\bpun\b|цена"
    r"|\bpret\b|\bhind\b|kaina|τιμη|τιμή"
    r"|价格|电价|価格|プライス|가격"
)
TURBINE_COLUMN = r"turb|\bwtg|\bwea\b|\bwec\b|eolienne|aerogen|风机|風車"
TURBINE_LABEL = r"(turbine|wtg|wea|wec|wt|t|g) ?-?\d[\d. -]*"
WEATHER_MODEL = rf"{FORECAST}|\b(nwp|gfs|ecmwf|ifs|icon|hrrr|arome|wrf)\b"
EASTWARD = r"^(\w+ )?u ?(\d+ ?m?|grd|wind|comp\w*)?\b|\bwind u\b|\bzonal|eastward"
NORTHWARD = r"^(\w+ )?v ?(\d+ ?m?|grd|wind|comp\w*)?\b|\bwind v\b|meridional|northward"
NOT_POWER = f"{SPEED}|{DIRECTION}|{_OTHER_QUANTITY}|{PRICE}|{EASTWARD}|{NORTHWARD}"
SYSTEM_TOTALS = f"{_OTHER_SOURCE}|{_LOAD}"

_WIND_POWER_KEYWORDS: Keywords = {
    WIND: 4,
    POWER: 2,
    r"onshore|total": 0.5,
    NOT_POWER: -12,
    SYSTEM_TOTALS: -8,
    f"{NOT_THE_MEAN}|{_NOT_OUTPUT}|{AVAILABLE}": -7,
}
ACTUAL: Keywords = {**_WIND_POWER_KEYWORDS, _MEASURED: 2, FORECAST: -7}
DAY_AHEAD: Keywords = {
    **_WIND_POWER_KEYWORDS,
    FORECAST: 5,
    r"day.?ahead|\bda\b|\b[jd]-1": 2,
    rf"week|intraday|current|recent|{_MEASURED}": -2,
}

_UP, _DOWN = r"\bup|short|deficit|\bbuy\b|\ba05\b", r"\bdown|\blong|surplus|\bsell\b|\ba04\b"
IMBALANCE = r"imbalance|balanc|\bbm\b|regulat|rebap|ausgleich|ecart|desvio|onbalans"
NODAL_PART = r"congest|\bcong\b|loss|\b(mcc|mlc|mcl|ghg|mghg)\b|\b(da|rt) cc\b"
"""The parts that a nodal price has beside the system's price of energy."""
ENERGY_PART = r"energy|\b(mec|mce|smec|ene)\b|\b(da|rt) ec\b|component"
_TAX = r"tax(es)?|vat|gst|moms|mva|alv|mwst|ust|iva|tva|btw|pvm|pvn|km|dph|steuern?"
SURCHARGE = (
    rf"\b({_TAX}|fees?|levy|levies|markup|margin|surcharges?|gross|brutto|retail|ttc|all.?in|pvpc|peajes?)\b"
    r"|tarif+|nettleie|a[fv]gift|skatt|paslag|entgelt|umlage|abgabe|(grid|network) (cost|charge)|end.?user"
    r"|endkunde|consumer|customer|verollinen"
)
"""What a retail price has on top of spot."""
UNTAXED = (
    rf"\b(ex|excl\w*|exkl\w*|e[kx]skl\w*|without|before|uten|uden|utan|ohne|sin|hors|ilman|ilma|no)\b"
    rf"\W*({_TAX})\b|\balv 0\b"
)
TOTAL = r"total|\bsum|gesamt|yhteensa"
SYSTEM_PRICE = r"\bsys(tem)?\b|systempris|システム"
DIFFERENCE = r"spread|\bdiff|delta|premium|\bdart\b|basis\b"
NOT_DAY_AHEAD = (
    rf"{IMBALANCE}|{_UP}|{_DOWN}|intra.?day|\bida? ?\d\b|\ba07\b|real.?time"
    r"|\b(rt|rtm|rtd|rtpd|rtbm|hasp|fmm)\b|\brt ?lb?mp"
)
NOT_A_PRICE = (
    r"forecast|progno|previs|predic|volume|\bvol\b|quantity|\bm(in|ax)\b|exchange rate|\bfx\b|valutakurs"
    r"|anrainer|neighbou?r|^sequen[cz]e?$|\bposition$"
)
_PRICE_KEYWORDS: Keywords = {
    PRICE: 3,
    r"cleared|settle": 2,
    f"{NOT_A_PRICE}|{NODAL_PART}": -9,
    f"{WIND}|{_LOAD}": -4,
}
SPOT: Keywords = {
    **_PRICE_KEYWORDS,
    r"spot|day.?ahead|\bda\b|\bda ?lb?mp|\bsm\b|\bdam\b|epex|belpex|system|marginal|システム": 3,
    r"lb?mp\b|locational": 2,
    r"\bseq\w* ?1\b|sdac|coupl|\bmrc\b|^pt60m$": 1,
    r"\b(seq\w*|auction|auktion) ?[23]\b|(second|2nd) auction|exaa|10[:.]15": -5,
    NOT_DAY_AHEAD: -7,
    DIFFERENCE: -7,
    SURCHARGE: -7,
    UNTAXED: 7.5,
}
BIDDING_ZONES = {
    "AT": r"\bat\b|austria|osterreich",
    "BE": r"\bbe\b|belgi",
    "BG": r"\bbg\b|bulgari",
    "CH": r"\bch\b|switz|swiss|schweiz|suisse",
    "CZ": r"\bcz\b|czech|tschech",
    "DE": r"\bde(\b|lu)|\bger\b|german|deutschland",
    "DK": r"\bdk ?[12]?\b|d[ae]nmark|danemark",
    "EE": r"\bee\b|estonia|eesti",
    "ES": r"\bes\b|spain|espan",
    "FI": r"\bfi\b|finland|suomi|soome",
    "FR": r"\bfr\b|france|frankreich",
    "GB": r"\b(gb|uk)\b|britain",
    "GR": r"\bgr\b(?!/)|greece",
    "HU": r"\bhu\b|hungar|ungarn",
    "IE": r"\b(ie|roi|sem)\b|ireland",
    "IT": r"\bit\b|ital",
    "LT": r"\blt\b|lithuania|lietuv|leedu",
    "LV": r"\blv\b|latvi|\blati\b",
    "NL": r"\bnl\b|netherl|nederl|niederl",
    "NO": r"\bno ?[1-5]\b|norw|norge|oslo|bergen|kr\.sand|tr\.heim|tromso",
    "PL": r"\bpl\b|poland|polen|polska",
    "PT": r"\bpt\b|portug",
    "RO": r"\bro\b|romania",
    "SE": r"\bse ?[1-4]\b|swed|sverige|schweden",
}
"""How a table of several markets names a country's, by its ISO 3166 code."""
IMBALANCE_PRICES = {"up": _UP, "down": _DOWN, "balancing": IMBALANCE}
"""For each imbalance price setting, the pattern that its column's name must match."""
IMBALANCE_KEYWORDS: Keywords = {**_PRICE_KEYWORDS, IMBALANCE: 2}


def normalise(name: object) -> str:
    """Return a name in lower case, without accents or underscores, and split at camel case."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(name)))
    # Only Latin letters lose their marks: in other scripts a mark makes another letter.
    bare = (unicodedata.normalize("NFD", char)[0] if char < "\u0400" else char for char in text.casefold())
    return " ".join("".join(bare).translate({ord("_"): " ", 0xF8: "o", 0x131: "i"}).split())


def mentions(name: object, pattern: str) -> bool:
    """Return whether a name, once normalised, matches a pattern."""
    return bool(re.search(pattern, normalise(name)))


def keyword_score(name: object, keywords: Keywords) -> float:
    """Return the sum of the scores of the patterns that a name matches."""
    text = normalise(name)
    return sum(weight for pattern, weight in keywords.items() if re.search(pattern, text))
