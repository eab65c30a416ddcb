import pytest
from small_study import local_run


@pytest.fixture(scope="session")
def reference(common_folder):
    return local_run(common_folder)
