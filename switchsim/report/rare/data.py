"""What `rare --json` prints, and `analyze --json` of its file."""

from switchsim.model.network.notices import NOTICES, SIGNED_LAWS
from switchsim.plain import plain
from switchsim.report.keys import Json
from switchsim.results.header import RareRequest
from switchsim.results.rare_point import RarePoint
from switchsim.splitting.runner.verdict import trust_of

SIGNED_NOTICE = 'approximate: net_laws = "signed" gives too little noise, and so too few switches'

_QUANTITIES = ("switch_rates", "lifetime", "reached")
_PARTS = ("", "_error", "_bound")


def request_json(request: RareRequest) -> Json:
    return {"goal": request.error, "time": request.time, "coordinate": request.coordinate}


def rare_point_json(point: RarePoint) -> Json:
    fates: Json = {"names": point.fates}
    trust = trust_of(point)
    quantities = [name for name in _QUANTITIES if name in point.arrays]
    fates |= {name + part: point[name + part] for name in quantities for part in _PARTS}
    fates |= {f"{name}_trusted": trust.in_each(point, name).tolist() for name in quantities}
    keys = {
        "index": point.index,
        "parameters": point.parameters,
        "events": point.events,
        "replicates": point.replicates,
        "ended_by": point.ended_by.value,
        "relative_error": point.relative_error,
        "trusted": trust.in_all,
        "warnings": trust.warnings,
        "notices": notices_of(point),
        "fates": fates,
    }
    return dict(plain(keys))


def notices_of(point: RarePoint) -> list[str]:
    """The liberties taken with the model."""
    notices = list(point.notes.get(NOTICES, ()))
    if SIGNED_LAWS in point.notes:
        notices.append(SIGNED_NOTICE)
    return notices
