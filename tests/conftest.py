from pathlib import Path

import matplotlib
import pytest

from tests.towns import Town

matplotlib.use("agg")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FEEDERGIS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def town(tmp_path):
    return Town(tmp_path)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cities").is_dir():
        pytest.skip("the real cities of ../shared are not here")
    return folder
