"""Invented responses in each vendor's shape."""

import json

NOON = "2024-06-03T12:00:00Z"
NOON_S = 1_717_416_000


def here_result(lat=40.0, lon=-75.0, **flow):
    points = [{"lat": lat, "lng": lon}, {"lat": lat + 0.001, "lng": lon}]
    usual = {"speed": 10.0, "freeFlow": 15.0, "jamFactor": 2.0, "confidence": 0.9}
    return {
        "location": {"length": 111.0, "shape": {"links": [{"points": points, "length": 111.0}]}},
        "currentFlow": usual | {"traversability": "open"} | flow,
    }


def here_v7(*results, time=NOON):
    return {"sourceUpdated": time, "results": list(results or [here_result()])}


def here_v6(units="imperial", **flow):
    item = {
        "TMC": {"PC": 501, "DE": "Mill Road", "QD": "-", "LE": 0.2},
        "SHP": [{"value": ["40.0,-75.0 40.001,-75.0 "]}, {"value": ["40.001,-75.0 40.002,-75.0 "]}],
        "CF": [{"TY": "TR", "SP": 25.0, "FF": 50.0, "JF": 4.0, "CN": 0.8} | flow],
    }
    roads = {"RW": [{"FIS": [{"FI": [item]}], "PBT": NOON}], "EBU_COUNTRY_CODE": "1"}
    return {"RWS": [roads | {"TABLE_ID": "3", "UNITS": units}]}


HERE_V6_XML = f"""<?xml version="1.0" encoding="UTF-8"?>
<TRAFFICML_REALTIME xmlns="http://traffic.nokia.com/trafficml-flow-3.2" UNITS="imperial">
<RWS TY="TMC" EBU_COUNTRY_CODE="1" TABLE_ID="3"><RW PBT="{NOON}"><FIS><FI>
<TMC PC="501" QD="-"/><SHP>40.0,-75.0 40.001,-75.0 </SHP><SHP>40.001,-75.0 40.002,-75.0 </SHP>
<CF TY="TR" SP="25" FF="50" JF="4.0" CN="0.8"/></FI></FIS></RW></RWS></TRAFFICML_REALTIME>"""

INRIX_SEGMENTS = [
    {"code": "101", "speed": 25, "reference": 50, "score": 30, "c-Value": 80},
    {"code": "102", "speed": 50, "reference": 50, "score": 20},
    {"code": "103", "segmentClosed": True},
]


def inrix(**result):
    speeds = [{"time": NOON, "segments": INRIX_SEGMENTS}]
    return {"statusId": 0, "statusText": "", "result": {"segmentspeeds": speeds} | result}


def inrix_legacy():
    speeds = [{"timestamp": NOON, "segments": INRIX_SEGMENTS}]
    return {"statusId": 0, "statusText": "OK", "result": {"segmentSpeeds": speeds}}


INRIX_XML = f"""<Inrix statusId="0" statusText=""><SegmentSpeedResultSet>
<SegmentSpeedResults timestamp="{NOON}">
<Segment code="101" speed="25" reference="50" score="30" c-value="80"/>
<Segment code="102" speed="50" reference="50" score="20"/>
<Segment code="103" speed="" segmentClosed="true"/>
</SegmentSpeedResults></SegmentSpeedResultSet></Inrix>"""


def open_meteo(now=NOON_S + 900):
    hour = now // 3600 * 3600
    units = {"temperature_2m": "°F", "precipitation": "inch", "wind_speed_10m": "mp/h"}
    return {
        "latitude": 40.0,
        "longitude": -75.0,
        "utc_offset_seconds": -14400,
        "current_units": units,
        "current": {"time": now, "interval": 900, "temperature_2m": 68, "precipitation": 0.01},
        "hourly_units": units,
        "hourly": {
            "time": [hour - 3600, hour, hour + 3600],
            "temperature_2m": [50, 59, 104],
            "precipitation": [None, 0.1, 2.0],
            "wind_speed_10m": [10, 10, 10],
        },
    }


def weatherbit(now=NOON_S):
    row = {"ts": now, "lat": 40.0, "lon": -75.0, "temp": 15, "wind_spd": 5, "precip": None}
    return {"count": 1, "data": [row]}


def nws(time=NOON, **quantities):
    usual = {
        "temperature": {"unitCode": "wmoUnit:degC", "value": 15, "qualityControl": "V"},
        "windSpeed": {"unitCode": "unit:m_s-1", "value": 5},
        "precipitationLastHour": {"unitCode": "wmoUnit:m", "value": 0.002},
    }
    geometry = {"type": "Point", "coordinates": [-75.0, 40.0]}
    properties = {"timestamp": time} | usual | quantities
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def dark_sky(now=NOON_S, units="si", **more):
    point = {"time": now, "temperature": 15, "precipIntensity": 1, "windSpeed": 5}
    where = {"latitude": 40.0, "longitude": -75.0}
    return where | {"currently": point | {"visibility": -999}, "flags": {"units": units}} | more


IEM = """station,valid,lon,lat,tmpf,sknt,p01i,vsby,wxcodes
AAA,2024-06-03 09:51,-75.0,40.0,50.00,10.00,T,10.00,-RA
AAA,2024-06-03 10:51,-75.0,40.0,M,10.00,M,10.00,M
AAA,2024-06-03 11:51,-75.0,40.0,59.00,10.00,0.00,5.00,RA BR
"""

IDENTIFICATION = """\
tmc,start_latitude,start_longitude,end_latitude,end_longitude,miles,timezone_name,active_start_date
900+00001,40.0,-75.0,40.01,-75.0,1.0,America/New_York,2023-01-01 00:00:00-05:00
900+00001,40.0,-75.0,40.02,-75.0,2.0,America/New_York,2024-06-03 08:05:00-04:00
900N00002,41.0,-88.0,41.01,-88.0,0.5,America/Chicago,2023-01-01 00:00:00-05:00
"""

READINGS = """\
tmc_code,measurement_tstamp,speed,reference_speed,confidence_score,cvalue
900+00001,2024-06-03 08:00:00,25.5,50,30,100
900+00001,2024-06-03 08:05:00,30,50,22,
900N00002,2024-06-03 07:00:00,40,45,30,60
"""


def as_bytes(payload):
    if isinstance(payload, bytes):
        return payload
    return (payload if isinstance(payload, str) else json.dumps(payload)).encode()
