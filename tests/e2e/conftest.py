"""Tests through the built program, which the TERCET environment variable names."""
import contextlib

import pytest

from harness.certificates import Authority
from harness.party import Party
from harness.programs import Bridge, Process
from harness.site import Site
from harness.softphone import Softphone


@pytest.fixture
def cleanup():
    with contextlib.ExitStack() as stack:
        yield stack.enter_context


@pytest.fixture
def start_bridge(cleanup, tmp_path):
    return lambda *flags, **options: cleanup(Bridge(tmp_path, *flags, **options))


@pytest.fixture
def bridge(start_bridge):
    return start_bridge()


@pytest.fixture
def spawn(cleanup, tmp_path):
    return lambda *command, **options: cleanup(Process(tmp_path, command, **options))


@pytest.fixture
def party(cleanup):
    return lambda *arguments, **options: cleanup(Party(*arguments, **options))


@pytest.fixture
def authority(tmp_path):
    return Authority(tmp_path)


@pytest.fixture
def site(party, start_bridge):
    return Site(party, start_bridge)


@pytest.fixture
def softphone(cleanup, spawn, tmp_path):
    return lambda *arguments, **options: cleanup(Softphone(spawn, tmp_path, *arguments, **options))
