"""The names of the columns that only matter over time: who, and when.

They are apart from the other names so that they never sway how a snapshot's file is read.
"""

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
_MOVER = "(track|trace|traj|trajectory|vehicle|veh|car|taxi|bus|person|pedestrian|agent)"
_ID = "(id|no|number|name|fid)?"

# Patterns for a header's key, best first. The one group of a time's pattern is its unit.
TIME = (
    f"{_CLOCK}(?:timestamps?|datetime|dateandtime|zeitstempel|horodatage){_UNIT}",
    f"{_CLOCK}(?:times?|zeit|uhrzeit|temps|heure|tiempo|hora|timeofday){_UNIT}",
    f"{_WHOSE}(?:timestamp|time){_UNIT}",
    f"(?:ts|t|elapsed|epoch|unix|utc|recordedat){_UNIT}",
    "(secs?|seconds|ms|millis|milliseconds)(?:elapsed)?",
)
DATE = (f"{_CLOCK}(?:date|datum|fecha){_CLOCK}",)
# These may just number the rows, where those below always name who moves.
_ROW_OR_USER = ("id", "name", f"object{_ID}", "(point|sample)(id|no|number|code|ref)?")
USER = (
    "user",
    "(user|ue)(id|no|number|code|ref)|ue|username",
    f"{_MOVER}{_ID}",
    "(device|terminal|subscriber|client|phone)(id|no|number|code|ref)?|imsi|imei",
    f"(trip|run|drive|session){_ID}",
)
TRACK_PATTERNS = {
    "user": (*USER, f"node{_ID}|mmsi", *_ROW_OR_USER),
    "time": TIME,
    "date": DATE,
}
# In a log of measurements, a node is a base station.
LOG_USER = (*USER, *_ROW_OR_USER)
