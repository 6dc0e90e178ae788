"""The names that people, regulators and tools give columns."""

_OF = "(gps|geo|site|station|cell|tower|antenna|bs|tx|ue|user|point|pos|position|wgs84|dd|decimal)?"
_IN_DEGREES = "(in|deg|degrees?|dd|dms|dec|decimal|wgs84|wgs|gps|val)*"
_IN_METRES = "(coord|coordinate|pos|position)?(lambert93|l93|utm)?(m|met(er|re)s?|km)?"
_ID = "(id|no|number|code|ref)"
_LENGTH = "(in)?(m|met(er|re)s?|ft|feet)?(agl)?"
RATE_UNIT = "([kmg]?)(bps|bits?(?:ps|s|sec)?|bs|bytes?(?:ps|s|sec)?)"
_ANTENNA = "(tx)?(antenna|antenne|antena|ant)?"
_ANGLE = "(angle)?(in)?(deg|degrees?)?"
_TILT = "(down)?tilt"
_POWER_UNIT = "(in)?(dbm|dbw|mw|kw|w|watts?)?"
_FREQUENCY = "(freq(uency)?|frequence|frequenz|frecuencia|frequencia|frequenza|czestotliwosc)"
_DOWNLINK = "(tx|transmit|dl|downlink|carrier|cent(er|re|ral)|ssb)"
PATH_LEVEL = "(?:path|channel|coupling|link|propagation|transmission)(?:gain|loss)"
PCI = "n?pci|psc|phys(?:ical)?(?:layer)?cell(?:id|identity)|(?:primary)?scramblingcode"
# Ids that real lists reuse across a country, those that they do not, and those of anything.
LOCAL_ID = f"(serving)?(cell(id|no|number)?|sector.*|antenna.*|cid|ci|{PCI})|.*name"
WHOLE_ID = (
    "[en]?cgi|eci|nci|(?:e|eutran|nr|lte|global|long|full|unique)(?:cell(?:id|identity|identifier)|ci)"
    "|cell(?:identity|globalid|uid)"
)
VAGUE_ID = ("id", "name")
ANY_ID = ".*(id|no|nr|num|number|name|key|code|tag|mac|plate|ref)"
_LAT, _LON = "lat(itude)?", "lon(g|gitude)?"

# Patterns for a header's `key`, best first.
PATTERNS = {
    "lat": (
        "lat(itude)?",
        f"{_OF}(lat|latitude|latitud|latitudine|breite|breitengrad){_IN_DEGREES}n?",
        "ylat|laty|szergeogr.*",
    ),
    "lon": (
        "lon|longitude|long|lng",
        f"{_OF}(lon|long|lng|longitude|longitud|longitudine|lange|langengrad){_IN_DEGREES}e?",
        "xlong?|long?x|dlgeogr.*",
    ),
    "lat_degrees": (f"{_LAT}(d|degs?|degrees?)|cornbdglat",),
    "lat_minutes": (f"{_LAT}(m|mn|mins?|minutes?)|cornbmnlat",),
    "lat_seconds": (f"{_LAT}(s|secs?|seconds?)|cornbsclat",),
    "lat_hemisphere": (f"{_LAT}(dir|direction|hem|hemisphere|ns)|corcdnslat",),
    "lon_degrees": (f"{_LON}(d|degs?|degrees?)|cornbdglon",),
    "lon_minutes": (f"{_LON}(m|mn|mins?|minutes?)|cornbmnlon",),
    "lon_seconds": (f"{_LON}(s|secs?|seconds?)|cornbsclon",),
    "lon_hemisphere": (f"{_LON}(dir|direction|hem|hemisphere|ew)|corcdewlon",),
    "wkt": ("wkt|wktgeom|geometry|geom|thegeom",),
    "x": ("xm?", f"(coord|{_OF})(x|east|easting|rechtswert){_IN_METRES}"),
    "y": ("ym?", f"(coord|{_OF})(y|north|northing|hochwert){_IN_METRES}"),
    "station": (
        "station",
        f"(station|bs|basestation){_ID}|bs|basestation",
        "ecgi|cgi|eci|nci",
        f"(cell|sector){_ID}|cell|cid|ci",
        f"site{_ID}|site|idsite|numsite|idstacji|stanmanfr",
        f"(tower|enb|enodeb|gnb|gnodeb|antenna|ap){_ID}?",
        "id",
        "(station|cell)name",
        "sitename",
        "name",
        "n?pci",
        f"supid|numestacao|{PCI}",
    ),
    "user": (
        "user",
        f"(user|ue){_ID}|ue|username",
        f"(point|device|terminal|subscriber|client|sample){_ID}?|imsi",
        "id",
        "name",
    ),
    "tier": ("(station|cell)?tier",),
    "kind": ("(station|cell|bs)(type|class)", "layer", "(site)?type"),
    "power_dbm": (
        "(tx|transmit|transmission)?(power|pwr)(dbm|dbw|mw|kw|w|watts?)?|p?txdbm|ptx",
        "((max|total)(tx)?(power|pwr)|puissance|(sende)?leistung|potencia(transmissor)?|potenza)"
        "(in)?(dbm|dbw|mw|kw|w|watts?)",
    ),
    "radiated_power": tuple(
        f"(max|tx)?(power)?({kind})(power)?{_POWER_UNIT}" for kind in ("eirp|pire", "erp")
    ),
    "power_unit": ("(tx)?(power|pwr|eirp|erp)units?",),
    "sleep_w": ("a?sleep(w|watts?)",),
    "idle_w": ("idle(w|watts?)",),
    "full_load_w": ("fullload(w|watts?)",),
    "blocks": ("blocks", "(n|num)?(resourceblocks|blocks|p?rbs?)|budget"),
    "height_m": (
        f"(tx)?(antenna|ant|mast|tower)(height|ht|hgt)(agl)?{_LENGTH}",
        f"height(agl)?{_LENGTH}|hauteur",
        f"(hauteurantenne|antennenhohe|alturaantena|altezzaantenna){_LENGTH}|aernbaltbas",
    ),
    "structure_height": (f"(structure|support|stuct)(height|ht){_LENGTH}|supnmhaut",),
    "azimuth_deg": (
        "(tx)?(antenna|ant)?(azimuth|azimut|azim|azymut)(deg|degrees)?|aernbazimut",
        "bearing(deg)?",
    ),
    "antenna_gain_db": (
        f"{_ANTENNA}(max|peak)?(gain|gewinn|ganancia|ganho|guadagno|zysk){_ANTENNA}(in)?(db[id]?)?"
        "|antennengewinn(db[id]?)?",
    ),
    "beamwidth_deg": (
        f"{_ANTENNA}(h|hor|horiz|horizontal|az|azimuth)(beamwidth|hpbw){_ANGLE}|hbw{_ANGLE}"
        f"|{_ANTENNA}(beamwidth|hpbw)(h|hor|horiz|horizontal|az|azimuth){_ANGLE}",
        f"{_ANTENNA}(beamwidth|hpbw|ouverture|offnungswinkel|halbwertsbreite|apertura){_ANGLE}"
        "|angulomeiapotenciaantena",
    ),
    "tilt_deg": (
        f"total{_TILT}{_ANGLE}|{_TILT}total{_ANGLE}",
        f"{_ANTENNA}({_TILT}|inclinaison|neigung|inclinacion){_ANGLE}",
    ),
    **{
        field: (f"{_ANTENNA}(({kind}){_TILT}|{_TILT}({kind})){_ANGLE}|{short}",)
        for field, kind, short in (
            ("electrical_tilt", "e|el|ele[ck]|ele[ck]?tri(c|cal|que|sch|co)", "edt|ret"),
            ("mechanical_tilt", "m|mec|mech|mech?ani(c|cal|que|sch|co)", "mdt"),
        )
    },
    "elevation_angle": (
        f"{_ANTENNA}(elev|elevation)(angle(deg)?|deg|degrees)|anguloelevacao|elevationswinkel",
    ),
    "omni": (f"{_ANTENNA}(is)?omni(directional)?(indicator|ind|flag)?",),
    "directional": (f"{_ANTENNA}(is)?(directional|sectori[sz]ed)(indicator|ind|flag)?",),
    "antenna_type": (
        "(tx)?(antenna|antennen?|antena|ant|sector)(type?|model|pattern|name|kind)"
        "|(type?|tipo)(d|de)?(antenna|antenne|antena|anteny)|antenna|pattern|directi(vi|onali)ty",
    ),
    "carrier": (
        "carrier(id)?",
        "(dl)?(e|u|nr|n)?arfcn(dl)?",
        "(tx|transmit|dl|downlink|carrier|cent(er|re))?freq(uency)?[kmg]?(hz)?",
        "channel",
    ),
    "frequency": (
        f"{_DOWNLINK}*{_FREQUENCY}(tx|dl|downlink)?(in)?([kmg]?hz)?",
        "(fc?|carrier|dl|downlink)[kmg]hz|fc",
    ),
    "arfcn": ("(dl|downlink)?(e|u|nr|n)?arfcn(dl|downlink)?", "ssb(nr)?arfcn|bcch"),
    "band": (
        "(freq|frequency|lte|nr)?bande?([mg]hz)?",
        "emrlbsysteme",
        "(operating|eutra)band|(freq)?band(name|no|number|id|ind|indicator)|banda|pasmo"
        "|frequenzband|bandedefrequences?",
    ),
    "operator": (
        "operator|operateur|operador|betreiber|mno|nomop|nazwaoperatora|admlbnom",
        "operatorname",
        "plmn|codeop",
        "net|mnc",
        "licensee",
        "licenseename|operatore|operadora|prestadora|netzbetreiber|provider|mccmnc|plmnid",
        "carriername|(network|sim)operator(name)?|network(name)?|serviceprovider",
    ),
    "radio": ("radio|rat", "(network)?(technology|technologie|tech)"),
    "node": (
        f"(serving)?(node|enb|enodeb|gnb|gnodeb|site|tower){_ID}?",
        f"(serving|lte|nr)*(nodeb|enb|enodeb|gnb|gnodeb|bts|rnc|site)({_ID}|name)?",
    ),
    "sector": (f"sector|secteur|sektor|(localcell|lcr){_ID}?|lcid",),
    "pci": (PCI,),
    "mcc": ("mcc",),
    "area": ("area|lac|tac",),
    "class": ("qosclass|class|qos",),
    "problem": ("problem",),
    "gamma": ("gamma",),
    "rate": (
        f"(min|target|required)?(data|bit)?rate(in)?({RATE_UNIT})?",
        f"(demand|(min|target|required)throughput)(in)?{RATE_UNIT}",
    ),
    "outage_target": ("outagetarget|targetoutage|maxoutage",),
    "indoor": ("(is)?(indoors?|inside|inbuilding)(flag|user|ue)?|indooroutdoor|outdoorindoor",),
    "rx_dbm": ("rxdbm", "(rx|received)(power|level)?(dbm)?|prx(dbm)?", "(power|signal)?dbm"),
    "rsrp": ("(lte|nr|ss|n)?rsrp(dbm)?",),
    # Any other measurement. Its header or `input.measured_as` says of what.
    "level": (
        "(rx|received|prx|rsrp)(power)?(in)?(dbw|mw|w|watts?)",
        "(rx|signal)?(level|strength)(dbm)?|rxlev",
        f"({PATH_LEVEL}|gain|loss|pl|attenuation)(in)?(db|lin|linear)?",
        "rssi?(dbm)?|signal",
    ),
}

# Who and when matter only over time. They are apart, so as never to sway how a snapshot is read.
SECONDS_IN = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|millis|milliseconds?": 1e-3,
    "[uμ]s|usecs?|micros|microseconds?": 1e-6,
    "ns|nsecs?|nanos|nanoseconds?": 1e-9,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "days?": 86400.0,
}
_CLOCK = "(?:utc|gmt|local|gps|unix|epoch|posix|iso|iso8601)?"
_UNIT = f"{_CLOCK}(?:(?:in)?({'|'.join(SECONDS_IN)})|h?hmmss)?{_CLOCK}"
_WHOSE = "(?:sim|simulation|elapsed|relative|rel|log|sample|fix|system|device|timestep|base)"
_MOVING = "(track|trace|traj|trajectory|vehicle|veh|car|taxi|bus|person|pedestrian|agent)"
_NAMED = "(id|no|number|name|fid)?"

# The one group of a time's pattern is its unit.
TIME = (
    f"{_CLOCK}(?:timestamps?|datetime|dateandtime|zeitstempel|horodatage){_UNIT}",
    f"{_CLOCK}(?:times?|zeit|uhrzeit|temps|heure|tiempo|hora|timeofday){_UNIT}",
    f"{_WHOSE}(?:timestamp|time){_UNIT}",
    f"(?:ts|t|elapsed|epoch|unix|utc|recordedat){_UNIT}",
    "(secs?|seconds|ms|millis|milliseconds)(?:elapsed)?",
)
DATE = (f"{_CLOCK}(?:date|datum|fecha){_CLOCK}",)
# These may just number the rows, where those below always name who moves.
_ROW_OR_USER = ("id", "name", f"object{_NAMED}", "(point|sample)(id|no|number|code|ref)?")
_USER = (
    "user",
    "(user|ue)(id|no|number|code|ref)|ue|username|uid",
    f"{_MOVING}{_NAMED}",
    "(device|terminal|subscriber|client|phone|handset)(id|no|number|code|ref)?|imsi|imei|c?rnti",
    f"(trip|run|drive|session){_NAMED}",
)
MOVER, SURE_MOVER = "|".join(_USER), "|".join(_USER[:3])  # a "device" may be a phone's model
LOG_USER = (*_USER, *_ROW_OR_USER)  # in a log of measurements, a node is a base station
TRACK_PATTERNS = {"user": (*_USER, f"node{_NAMED}|mmsi", *_ROW_OR_USER), "time": TIME, "date": DATE}

# Names that say too little to choose a column, but enough to look at what it holds.
LOOSE = {
    "station": f"{WHOLE_ID}|.*(cell|sector|unique|global|^u).*(id|key|code)",
    "time": ".*(time|stamp|epoch|measured).*",
    "lat": ".*lat(itude)?.*",
    "lon": ".*(lon|lng).*",
}
# The words in the names of what loggers write beside the levels. Some of it is negative too.
MEASURE = (
    "frame|slot|sfn|packet|record|sequence|seq|number|no|num|count|counter|index|length|size|time"
    "|timing|advance|delay|latency|rtt|jitter|duration|freq|frequency|offset|error|cfo|doppler|gps"
    "|alt|altitude|elevation|height|floor|heading|speed|accuracy|distance|temp|temperature|battery"
    "|ue|tx|rx|ul|dl|pusch|pucch|prach|power|pwr|noise|interference|signal|strength|level|lev|rssi?"
    "|rscp|quality|avg|average|mean|min|max|total|sub|full|value|reading|measured|threshold|margin"
    "|event|message|info|status|type|bler|mcs|cqi|throughput|notes?|comments?|remarks?|dbm?|hz|ms"
)
