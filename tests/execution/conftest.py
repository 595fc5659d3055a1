"""Real processes for tests of faults. They wait on what the store holds, not on the clock."""

import os
import subprocess
import sys
import time

import pytest

import mnpl


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """An uninterrupted store of 1.7 million combinations, which is also its own scan."""
    path = tmp_path_factory.mktemp("stores") / "reference.zarr"
    mnpl.run(mnpl.load_scan("st-paul", {"z_juvenile": [1, 3, 5], "z_adult": [1, 2, 3, 4, 5]}), path)
    return path


class Process(subprocess.Popen):
    def until(self, condition):
        """Whether the condition came true before the process ended."""
        deadline = time.monotonic() + 300
        while not condition():
            if self.poll() is not None:
                return False
            assert time.monotonic() < deadline
            time.sleep(0.001)
        return True

    def finish(self):
        _, messages = self.communicate(timeout=500)
        return self.returncode, messages


@pytest.fixture
def spawn():
    started = []

    def start(*arguments, module="mnpl", env=(), **options):
        command = [sys.executable, "-m", module, *map(str, arguments)]
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        started.append(Process(command, env=os.environ | dict(env), **pipes, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def mount():
    """Mounts a small memory disk on a new folder."""
    mounted = []

    def make(folder, options):
        folder.mkdir()
        if (
            sys.platform != "linux"
            or subprocess.run(
                ["mount", "-t", "tmpfs", "-o", options, "tmpfs", folder], capture_output=True
            ).returncode
        ):
            pytest.skip("mounting a memory disk needs Linux and root")
        mounted.append(folder)
        return folder

    yield make
    for folder in mounted:
        subprocess.run(["umount", "--lazy", folder], check=True)
