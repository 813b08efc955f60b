"""The Dutch and English words that exports use, written as ``fold`` leaves them. Earlier ones win."""

import re
import unicodedata

from app.imports.schemas import Kind


def fold(text: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def words_of(text: str) -> list[str]:
    """The folded words, also of camelCase."""
    text = unicodedata.normalize("NFKC", text).replace("%", " pct ").replace("^", "")
    return [fold(word) for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))]


def _coded(things: str) -> str:
    ends = ("id", "code", "nummer", "nr", "number", "no", "")
    return " ".join(thing + end for thing in things.split() for end in ends)


def _joined(firsts: str, seconds: str) -> str:
    """Each pair of these words, in both orders."""
    return " ".join(f"{one}{two} {two}{one}" for one in firsts.split() for two in seconds.split())


_CLUSTER = _coded("cluster") + " idcluster"
_SITE = _coded("locatie location site standplaats")
_CONTAINER = _coded("container bin") + " idcontainer containerserienummer"
_DUMP = _coded("dumplocation") + " dumplocationname"
_FRACTION = (
    "fraction fractie fractionname fractienaam fractieomschrijving fractiecode fractioncode afvalfractie afvalsoort "
    "afvalstroom afvaltype typeafval soortafval wastetype wastefraction wastestream fractietype fractionid fraktion "
    "abfallart storedwastekind"
)
_ACTIVE = "isactive active actief ingebruik inuse inservice inbedrijf enabled operationeel operational status"
_REMOVED = (
    "isremoved removed verwijderd deleted isdeleted vervallen opgeheven inactive inactief nietactief buitengebruik "
    "buitenbedrijf buitendienst outofservice outofuse disabled archived gearchiveerd"
)
_CAPACITY = "capacity capaciteit volume inhoud"
_LIFT = (
    "lift hook haak hijssysteem opnamesysteem haaksysteem liftingsystem liftsystem lifttype hooktype haaktype "
    "hijstype hijskraantype opnametype"
)
_EVENT = {
    "id": "id eventid transactionid transactieid",
    "cluster_id": f"{_CLUSTER} {_SITE} clustername clusternaam",
    "container_id": f"{_CONTAINER} {_DUMP}",
    "at": "at datetime timestamp datumtijd datumentijd dateandtime datumtijdstip regmoment moment dateobserved "
    "observedat measuredat stortmoment meetmoment ledigingsmoment date datum stortdatum ledigingsdatum datumlediging "
    "datumweging weegdatum meetdatum servicedate depositdate collectiondate emptiedat ts tijdstempel geleegdop "
    "collectedat starttijd starttime",
    "time": "time tijd tijdstip tijdstipweging tijdstiplediging storttijd ledigingstijd weegtijd meettijd",
    "fraction": _FRACTION,
}
_FILL = "fill filllevel fillinglevel vulgraad vullingsgraad vulling vulniveau vul fullness level fullstand fullgrad"
_SUCCESSFUL = "successful succesful success succes succesvol geslaagd gelukt valid isvalid geldig"
_FAILED = "failed mislukt cancelled canceled geannuleerd invalid ongeldig deleted isdeleted verwijderd vervallen"
_STATUS = "status resultaat result"
_WEIGHTS = "weight gewicht"

_WORDS: dict[Kind, dict[str, str]] = {
    "clusters": {
        "id": f"{_CLUSTER} {_SITE} id code nummer nr",
        "container_id": f"{_CONTAINER} {_DUMP} idnummer serienummer serialnumber serial serienr serialno",
        "container_ids": "containerids",
        "container_litres": "containerlitres",
        "name": "name naam clusternaam clustername clusteromschrijving locatienaam locationname omschrijving "
        "description adres address straat straatnaam street bagadresopenbareruimtenaam",
        "latitude": "latitude lat breedtegraad breedte",
        "longitude": "longitude lon lng long lengtegraad lengte",
        "x": "x rdx xrd xcoordinaat xcoordinate xcoord coordinaatx easting",
        "y": "y rdy yrd ycoordinaat ycoordinate ycoord coordinaaty northing",
        "geometry": "geometry geometrie wkt geom thegeom geometriewkt point coordinates coordinaten latlon latlng "
        "geopoint position positie gps geo latlong lonlat lnglat geopoint2d",
        "containers": "containers aantalcontainers numberofcontainers numcontainers containercount aantal count "
        "fractieaantal",
        "cluster_litres": _joined("cluster locatie location site", _CAPACITY) + " clusterlitres",
        "capacity_litres": f"{_CAPACITY} pitcapacity fractievolume totalcapacity totalvolume totaleinhoud "
        "totaalvolume totalecapaciteit cargovolume",
        "litres_per_container": " ".join(f"{word}percontainer" for word in ("", *_CAPACITY.split())),
        "earliest_service": "earliestservice earliest vroegstelediging vroegste venstervan",
        "latest_service": "latestservice latest uiterstelediging uiterlijk venstertot",
        "correction_factor": "correctionfactor volumecorrectionfactor correctiefactor",
        "is_active": _ACTIVE,
        "end_date": "enddate einddatum datumeinde datumeindecluster verwijderddp objecteindtijd verwijderdatum "
        "vervaldatum validto geldigtot removedat removedon verwijderdop deletedat removaldate "
        + _joined("datum date", "verwijderd verwijdering vervallen removed buitengebruik")
        + " verwijderd removed vervallen",
        "is_removed": _REMOVED,
        "fraction": _FRACTION,
        "lift": _LIFT,
        "deposits_per_day": "depositsperday",
    },
    "vehicles": {
        "id": f"id {_coded('vehicle voertuig wagen truck')} code nummer nr kenteken licenseplate licenceplate "
        "numberplate plate registration",
        "name": "name naam vehiclename voertuignaam omschrijving description kenteken licenseplate licenceplate",
        "capacity_litres": f"{_CAPACITY} laadvolume laadcapaciteit",
        "payload_kg": "payload laadvermogen maxpayload nuttigelast nuttiglaadvermogen nutzlast",
        "is_active": _ACTIVE,
        "is_removed": _REMOVED,
        "depot": "depot depotid standplaats werf vestiging thuisbasis homedepot",
        "start": "start starttime starttijd begintijd begin aanvang shiftstart van from",
        "end": "end endtime eindtijd einde eind shiftend tot until to",
        "hours": "hours workinghours werktijden werktijd diensttijden dienst shift",
        "fractions": f"fractions fracties afvalstromen afvalsoorten {_FRACTION}",
        "lifts": f"lifts hooks haken hijssystemen opnamesystemen {_LIFT}",
        "working_days": "workingdays werkdagen workdays inzetdagen days dagen",
        "days_out_of_service": "daysoutofservice dagenbuitendienst buitendienst outofservice onderhoudsdagen",
    },
    "deposits": _EVENT
    | {
        "id": _EVENT["id"] + " depositid stortingid stortingsid",
        "successful": f"{_SUCCESSFUL} toegestaan granted accepted geaccepteerd geopend opened {_STATUS}",
        "failed": f"{_FAILED} geweigerd denied rejected refused",
        "count": "count aantal aantalstortingen stortingen deposits numberofdeposits",
    },
    "services": _EVENT
    | {
        "id": _EVENT["id"] + " serviceid ledigingid wegingid",
        "overflow": "overflow overflowed overflowing overvol overloop overfull overfilled",
        "fill": _FILL,
        "weight_kg": f"{_joined('net nett netto', _WEIGHTS)} weight netto net nett gewicht",
        "vehicle_id": _coded("vehicle voertuig wagen truck vrachtwagen fahrzeug lkw vehicule camion")
        + " idvehicule codevehicule numerovehicule kenteken licenseplate licenceplate numberplate kennzeichen "
        "kfzkennzeichen immatriculation",
        "gross_kg": _joined("gross bruto brutto first full vol", _WEIGHTS) + " gross bruto brutto eersteweging",
        "tare_kg": _joined("tare tarra tara second empty leeg", _WEIGHTS) + " tare tarra tara tweedeweging",
        "successful": f"{_SUCCESSFUL} geleegd geledigd isgeleegd emptied isemptied collected serviced lifted "
        f"uitgevoerd ingezameld completed done {_STATUS}",
        "failed": f"{_FAILED} nietgeleegd nietgeledigd notemptied notcollected skipped overgeslagen missed gemist",
    },
    "readings": _EVENT
    | {
        "id": _EVENT["id"] + " readingid metingid",
        "fill": f"{_FILL} to new newvalue naar value waarde meetwaarde",  # A log of changes has "from" and "to".
        "successful": _SUCCESSFUL,
        "failed": _FAILED,
    },
}
FIELDS = {kind: {name: words.split() for name, words in fields.items()} for kind, fields in _WORDS.items()}
"""For each kind of file, the headers of each field."""

_HINTS = {
    "capacity_litres": (r"volume|inhoud|capacit|\b(m3|lit(er|re)s?)\b", r"used|gebruikt|fill|vul|free|vrij|\bput"),
    "payload_kg": (r"(payload|laad|capacit).*\b(kg|t|tons?|tonnes?)\b", r"$^"),
    "latitude": (r"\b(lat|latitud\w*|breitengrad)\b", r"$^"),
    "longitude": (r"\b(lon|lng|long|longitud\w*|langengrad)\b", r"$^"),
    "x": (r"\b(x|xpos|xco\w*|rechtswert)\b", r"$^"),
    "y": (r"\b(y|ypos|yco\w*|hochwert)\b", r"$^"),
    "weight_kg": (
        r"weigh|wicht|gewogen|netto|\b(kg|kgs|kilos?|mass|massa|poids|peso|tonnage)\b",
        r"gross|brut|tar+[ae]|first|second|eerste|tweede|leeg\b|empty|max|tota|cumul|\b(avg|gem)|capac|payload|type"
        r"|\b(id|nr|code|system|systeem)\b",
    ),
    "fill": (
        r"fill|\bvul|full|level|niveau|remplissage|llenado|^(pct|percent\w*|procent)$",
        r"batter|accu|signa|thresh|drempel|after|\bna\b|temp|prev|vorig|alarm|alert|max|rate|predict|voorsp|access",
    ),
    "overflow": (r"overfl|overvol|overfull|overfill|overloop", r"$^"),
}
HINTS = {field: (re.compile(says), re.compile(rules_out)) for field, (says, rules_out) in _HINTS.items()}
"""Words that make a header a candidate for a field, and words that rule it out. The column's values then decide."""

PLAIN_CODES = ("id", "code", "nummer", "nr")
"""Headers that do not say what they are the code of."""
EITHER_PLACE = {*_SITE.split(), *_DUMP.split(), "id"}
"""Headers that some systems put over clusters and others over containers."""

UNITS = {
    "litres": "l ltr lt liter liters litre litres dm3",
    "m3": "m3 kuub cbm",
    "kg": "kg kilo kilogram kilograms",
    "tonnes": "t ton tons tonne tonnes",
    "percent": "pct perc percent procent percentage",
    "share": "share ratio",
    "utc": "utc gmt",
    "grams": "g gram grams",
    "pounds": "lb lbs",
    "other": "gal gallon gallons cm mm m ft3 yd3",
}
UNIT_OF = {word: unit for unit, words in UNITS.items() for word in words.split()}

_PRIVATE = re.compile(
    r"^pas(s|je)?(n[ur]|no|id|code|houder|serie|uid|hash|$)|(afval|milieu|toegangs|stads)pas|card|kaart|badge"
    r"|household|huishoud|bsn|burger|bewoner|^resident|citizen"
)
_PRIVATE_IN_DEPOSITS = re.compile(r"rfid|nfc|chip|^tag|^uid|token|klant|customer|user|gebruiker|aansluit|account")


def is_private(header: str, kind: Kind) -> bool:
    """Whether a column names a card or a household. Outside deposits, a chip or a tag is the container's."""
    key = fold(header)
    return bool(_PRIVATE.search(key) or (kind == "deposits" and _PRIVATE_IN_DEPOSITS.search(key)))
