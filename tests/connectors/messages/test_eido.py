import pytest

from sirenflow.connectors.messages.eido import point_in
from sirenflow.models.core.events import Incident, Status, UnitStatus
from tests.connectors.messages.inboxes import CALL, NOON, agency, inbox_of, read
from tests.connectors.messages.senders import eido_of, pidf, tracking_id

ADDRESS = "<presence><civicAddress><RD>Main</RD><HNO>42</HNO></civicAddress></presence>"


def with_incident(**fields):
    eido = eido_of(CALL)
    return eido | {"incidentComponent": eido["incidentComponent"] | fields}


def with_unit(primary, *secondary, **fields):
    unit = {"emergencyResourceName": "M1", "primaryUnitStatusRegistryText": primary}
    unit |= {"secondaryUnitStatusRegistryText": list(secondary)} | fields
    return eido_of(CALL) | {"emergencyResourceComponent": [unit]}


def place(id, kind, value):
    return {"$id": id, "locationTypeDescriptionRegistryText": kind, "locationByValue": value}


def test_ten_is_the_most_urgent():
    priorities = [
        agency()(with_incident(incidentCommonPriorityNumber=n))[0].priority for n in range(11)
    ]
    assert priorities == [3, 3, 3, 3, 2, 2, 2, 2, 1, 1, 1]
    call, doubt = agency()(with_incident(incidentCommonPriorityNumber=11))
    assert call.priority == 1 and doubt.kind == "unknown_priority"


def test_the_agencys_own_priority_counts_where_the_scenario_knows_it():
    eido = with_incident(incidentCommonPriorityNumber=5, incidentPriorityInternalText="3")
    assert agency()(eido)[0].priority == 2
    assert agency(priorities={"3": 1})(eido)[0].priority == 1
    assert agency()(with_incident(incidentPriorityInternalText="9E1"))[0].priority == 1


@pytest.mark.parametrize(
    ("said", "status"),
    [
        (("Available",), "available"),
        (("Available", "EnRoute", "Post"), "available"),
        (("Available", "Arrived", "Station"), "available"),
        (("Available", "Cleared", "Hospital"), "available"),
        (("ConditionallyAvailable", "ShiftPending"), "available"),
        (("ConditionallyAvailable", "Dispatched"), "dispatched"),
        (("NotAvailable", "Dispatched", "EnRoute", "OnScene"), "on_scene"),
        (("NotAvailable", "Arrived"), "on_scene"),
        (("NotAvailable", "Arrived", "Staging"), "dispatched"),
        (("NotAvailable", "EnRoute", "Hospital"), "transporting"),
        (("NotAvailable", "Hospital"), "at_hospital"),
        (("NotAvailable", "Cleared"), "out_of_service"),
        (("NotAvailable",), "out_of_service"),
        (("Available", "OffDuty"), "out_of_service"),
        (("NotAvailable", "Break"), "on_break"),
    ],
)
def test_unit_statuses_combine(said, status):
    call, unit = agency()(with_unit(*said))
    is_busy = status in ("dispatched", "on_scene", "transporting", "at_hospital")
    assert (call.id, unit.status, unit.incident_id) == ("C1", status, "C1" if is_busy else None)


def test_a_unit_that_cannot_be_read_does_not_cost_the_call():
    call, refusal = agency()(with_unit("Asleep"))
    assert call.id == "C1" and refusal.kind == "units" and "'Asleep'" in refusal.reason


def test_units_are_followed_only_with_a_status_feed_and_no_topic_of_their_own():
    for live in ({}, {"status_feed": True, "units": {"topic": "avl"}}):
        assert [type(item) for item in read(inbox_of(live=live), with_unit("Available"))] == [
            Incident
        ]


def test_an_incident_keeps_its_id_and_units_name_it_by_either():
    cad, transferred = agency(), eido_of(CALL)
    del transferred["incidentComponent"]
    assert cad(transferred)[0].id == cad(eido_of(CALL))[0].id == tracking_id("C1")
    cad(eido_of(CALL | {"id": "C2"}))
    _, unit = cad(with_unit("NotAvailable", "OnScene", activeOnIncidentId=tracking_id("C2")))
    assert unit == UnitStatus("M1", NOON, Status.ON_SCENE, incident_id="C2")


def test_the_scene_is_never_a_units_place_nor_the_callers_in_place_of_an_address():
    def scene(*places):
        references = [{"$ref": one["$id"]} for one in places]
        eido = with_incident(locationReference=references) | {"locationComponent": list(places)}
        return agency()(eido)[0].point

    caller, unit = place("a", "Caller", pidf(1, 1)), place("b", "UnitLocation", pidf(2, 2))
    initial, now = (
        place("c", "InitialIncident", pidf(3, 3)),
        place("d", "CurrentIncident", pidf(4, 4)),
    )
    assert scene(now, initial, caller, unit) == (4, 4)
    assert scene(unit, caller) == (1, 1)
    assert scene(unit) is None
    assert scene(caller, place("e", "CurrentIncident", ADDRESS)) is None


def test_shapes_give_their_centre():
    ring = "<gml:Polygon><gml:LinearRing>{}</gml:LinearRing></gml:Polygon>"
    corners = ["1 5", "1 7", "3 7", "3 5", "1 5"]
    assert point_in(ring.format(f"<gml:posList>{' '.join(corners)}</gml:posList>")) == (2, 6)
    assert point_in(ring.format("".join(f"<gml:pos>{c}</gml:pos>" for c in corners))) == (2, 6)
    assert point_in("<Point><pos srsDimension='3'>1.5 2.5 30</pos></Point>") == (1.5, 2.5)
    assert point_in(ADDRESS) is None


def test_a_notification_may_hold_several():
    event = {"emergencyIncidentDataObject": [eido_of(CALL), eido_of(CALL | {"id": "C2"})]}
    assert [call.id for call in agency()({"event": event})] == ["C1", "C2"]
