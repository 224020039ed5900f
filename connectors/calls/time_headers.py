"""The words in the headers of time columns, as patterns on their `name_key`."""

TIMELY = (
    r"time|date|stamp|dttm|epoch|hour|heure|hora|zeit|datum|fecha|tijd|^data|"
    r"(alarm|ts|dt|ed|_?at)$"
)
CLOCKLIKE = r"(time|hour|hr|heure|hora|ora|zeit|tijd|clock|hhmm|ofday|occ)$|^(time|hora|heure|hour)"
DURATION = r"respons|travel|total|turnout|elapsed|durat|second|minute|delay|wait|zone"
NO_STAGE = (
    r"updat|modif|edit|load|asof|export|birth|dob|cancel|watch|onset|staging|staged|acknowl|home|"
    r"(arriv|return|backat).*(station|base|quarters)|"
    r"estimat|^eta|expected|schedul|appoint|target|transferof|handover|control|patient(?!.*(dest|hosp))"
)
_HOSPITAL = r"(hosp|dest|facility)"
STAGE_NAMES = (  # the first that fits says which stages a header may be, the likeliest first
    (r"inservice|avail", ("cleared",)),
    (rf"(clear|depart|left|leav)(?!.*(scene|to|for)).*{_HOSPITAL}", ("cleared",)),
    (rf"{_HOSPITAL}.*(clear|depart|left|leav)", ("cleared",)),
    (rf"(arriv|transport(end|compl)).*{_HOSPITAL}|{_HOSPITAL}.*arriv", ("at_hospital",)),
    (r"(depart|left|leav).*(station|base|quarters)", ("en_route",)),
    (r"transport.*(arriv|end|compl)", ("at_hospital",)),
    (rf"transport|depart|left|leav|(to|enroute){_HOSPITAL}", ("left_scene",)),
    (_HOSPITAL, ("at_hospital", "left_scene")),
    (r"clear|clos|complet|finish|^end|end(ed|time|date.*)?$|releas|ende$", ("cleared",)),
    (r"enroute|enrt|responding|mobile|activation|ausruck|rolling", ("en_route",)),
    (r"(dispatch|assign|sent|respond).*toscene", ("dispatched", "en_route")),
    (r"scene|onsite", ("on_scene",)),
    (r"arriv|ankunft|eintreff|llegada", ("on_scene", "at_hospital")),
    (r"response", ("en_route", "on_scene")),
    (r"dispatch(er|cent[er]+)?(was)?notif", ()),
    (r"dispatch|assign|notif|alarmier|mobili[sz]|paged|toned", ("dispatched",)),
    (r"status", ("status_time",)),
)
ENTERED = r"entry|enter|queue|ready|creat|dispatch.*notif"
CALL_NAMES = (
    r"receiv|call(?!back)|psap|pickup|notruf|appel|llamada",
    r"incident|alarm|creat|crash|collision|accident|report|event|occur|open|start|entry|einsatz",
    r"^(date|time|datetime|timestamp|dateandtime)(utc|local)?$",
    r"",
)
