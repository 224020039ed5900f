import json
import shutil
from dataclasses import replace

import pytest

from sirenflow.app.scenario.assembly.inputs import load_inputs
from sirenflow.app.scenario.assembly.kafka import build_cluster
from sirenflow.app.scenario.settings.loading import load_scenario
from sirenflow.app.service.setup import Role, Setup
from sirenflow.app.service.state import opened
from sirenflow.connectors.history.folder import write_marker
from sirenflow.connectors.kafka.cluster import Cluster
from sirenflow.models.core.errors import InputError
from tests.kafka.areas import write_area


@pytest.fixture
def setup_with(tmp_path):
    scenario = write_area(tmp_path)

    def build(*overrides):
        loaded = load_inputs(load_scenario(scenario, overrides), live=True)
        return Setup(
            [loaded], tmp_path / "state", Cluster("unused:1", loaded.scenario.kafka.prefix)
        )

    return build


def run_id(setup):
    with opened(setup) as found:
        return found


@pytest.mark.parametrize("change", ["fleet.units=3", "live.status_feed=true", "kafka.prefix=new"])
def test_a_change_that_the_state_depends_on_is_refused_by_name(setup_with, change):
    first = run_id(setup_with())
    with pytest.raises(InputError, match=f"made with {change.partition('=')[0]} = "):
        run_id(setup_with(change))
    assert run_id(setup_with("dispatch.futures=8", "area.id=another")) == first


def test_roles_can_share_a_folder_but_none_can_run_twice(setup_with):
    setup = setup_with()
    with opened(replace(setup, roles=(Role.DISPATCH,))) as first:
        assert run_id(replace(setup, roles=(Role.LEARN,))) == first
        with pytest.raises(InputError, match="already running"):
            run_id(setup)


def test_a_folder_that_is_newer_broken_or_not_a_services_is_refused(setup_with):
    setup = setup_with()
    run_id(setup)
    manifest = setup.state / "service" / "manifest.json"
    manifest.write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="state format 2"):
        run_id(setup)
    shutil.rmtree(manifest.parent)
    with pytest.raises(InputError, match="incomplete"):
        run_id(setup)
    write_marker(setup.state, "replay")
    with pytest.raises(InputError, match="holds a replay"):
        run_id(setup)


def test_areas_need_their_own_ids(setup_with):
    setup = setup_with()
    with pytest.raises(InputError, match=r"area\.id = 'town'"):
        replace(setup, loaded_scenarios=setup.loaded_scenarios * 2)


def test_client_settings_come_from_the_scenario_and_the_environment(setup_with, monkeypatch):
    settings = setup_with("kafka.client.sasl.username=${WHO}").loaded_scenarios[0].scenario.kafka
    with pytest.raises(InputError, match="environment variable WHO"):
        build_cluster("broker:9092", settings)
    monkeypatch.setenv("WHO", "me")
    monkeypatch.setenv("SIRENFLOW_KAFKA_CLIENT_SASL_PASSWORD", "secret")
    client = build_cluster("broker:9092", settings).client
    assert client == {"sasl.username": "me", "sasl.password": "secret"}
    with pytest.raises(InputError, match="HOST:PORT"):
        build_cluster("broker")
