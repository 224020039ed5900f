import pytest

from sirenflow.connectors.roads import cache
from sirenflow.models.core.errors import InputError
from tests.models.travel.roads.towns import river_town

_, NETWORK = river_town()


@pytest.fixture
def prepares(tmp_path, monkeypatch):
    """Loads `roads.osm`, and says whether it had to be prepared."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    (tmp_path / "roads.osm").write_text("one")

    def load(options=""):
        calls = []
        network = cache.cached_network(
            tmp_path / "roads.osm", options, lambda: calls.append(1) or NETWORK
        )
        assert (network.fingerprint, network.names) == (NETWORK.fingerprint, NETWORK.names)
        return bool(calls)

    return load


def test_a_network_is_prepared_once_for_each_content_options_and_format(
    prepares, tmp_path, monkeypatch
):
    assert [prepares(), prepares(), prepares("mph"), prepares()] == [True, False, True, False]
    (tmp_path / "roads.osm").write_text("two")
    assert prepares()
    monkeypatch.setattr(cache, "FORMAT", cache.FORMAT + 1)
    assert prepares()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cache", "roads.osm"]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-5], lambda b: b[:99] + b"?" + b[100:]]
)
def test_a_damaged_entry_is_made_again(prepares, tmp_path, damage):
    prepares()
    (entry,) = (tmp_path / "cache/sirenflow/roads").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [prepares(), prepares()] == [True, False]


def test_a_cache_that_cannot_be_written_is_done_without(prepares, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    assert [prepares(), prepares()] == [True, True]


def test_old_entries_make_way(prepares, tmp_path):
    for i in range(cache.KEPT_ENTRIES + 3):
        prepares(str(i))
    assert len(list((tmp_path / "cache/sirenflow/roads").iterdir())) == cache.KEPT_ENTRIES


def test_a_missing_file_is_named(prepares, tmp_path):
    (tmp_path / "roads.osm").unlink()
    with pytest.raises(InputError, match=r"roads\.osm: .*area\.roads"):
        prepares()
