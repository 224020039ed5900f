import pytest

from tests.compatibility.samples import RELEASES


@pytest.fixture(scope="module", params=RELEASES, ids=str)
def release(request):
    return request.param


@pytest.fixture
def samples(release, tmp_path):
    """A folder with the test's own copy of what the release stored."""
    return release.unpack(tmp_path)
