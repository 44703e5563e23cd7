import os
import shutil

import pytest


@pytest.fixture(params=["icarus", "verilator"])
def simulator(request):
    """Each simulator in turn. A developer's machine may lack one; CI may not."""
    from fir2hdl.errors import ToolError
    from fir2hdl.verify.simulators import find_simulators

    try:
        find_simulators(request.param)
    except ToolError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))
    return request.param


@pytest.fixture
def program():
    """Finds a program that only some tests need. A developer's machine may lack it; CI may not."""

    def find(name):
        if not (path := shutil.which(name)):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return path

    return find


@pytest.fixture
def space(tmp_path):
    from fir2hdl.tools import workspace

    with workspace(tmp_path / "logs", "test") as made:
        yield made
