"""Run a scan on emulated 64-bit ARM, and compare its store with this machine's, byte for byte.

    python -m validation.platforms.arm [FOLDER]

It needs Debian with qemu-user-static, and a Python of the same minor version as Debian's. It
unpacks Debian's arm64 Python, and aarch64 wheels of the versions installed here, into FOLDER or
else a temporary one, and changes nothing else.
"""

import json
import os
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from validation.platforms.same_store import differing_files

ENGINE = Path(__file__).resolve().parents[2] / "engine"
# A z that is no multiple of 0.5 takes the kernel's own logarithm and exponential.
SCANS = {
    "half-integer z": ("--set=z_juvenile=3", "--set=z_adult=2.5", "--set=z_fecundity=[1,4.5]"),
    "any z": ("--set=z_juvenile=3.3", "--set=z_adult=2.5", "--set=z_fecundity=[1.1,4]"),
}
# What a scan imports, and the two more whose versions a store records.
NEEDED = (
    *("google-crc32c", "numba", "numcodecs", "numpy", "pydantic", "typer", "xxhash"),
    *("dask", "zarr"),
)


def prepare(folder: Path) -> None:
    if (folder / "wheels").exists():
        return
    for name in ("state/lists/partial", "cache/archives/partial"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / "status").touch()
    settings = (
        *("APT::Architecture=arm64", "APT::Architectures::=arm64", "Debug::NoLocking=true"),
        *(f"Dir::State={folder}/state", f"Dir::State::status={folder}/status"),
        f"Dir::Cache={folder}/cache",
    )
    apt = ["apt-get", "-qq", *(word for setting in settings for word in ("-o", setting))]
    subprocess.run([*apt, "update"], check=True)
    fetch = ["install", "--download-only", "--no-install-recommends", "python3", "libstdc++6"]
    subprocess.run([*apt, *fetch], check=True)
    for package in sorted(folder.glob("cache/archives/*.deb")):
        subprocess.run(["dpkg-deb", "--extract", package, folder / "debian"], check=True)
    platforms = ("manylinux_2_28", "manylinux_2_27", "manylinux_2_17", "manylinux2014")
    subprocess.run(
        [
            *(sys.executable, "-m", "pip", "install", "--quiet", "--only-binary=:all:"),
            *(f"--platform={name}_aarch64" for name in platforms),
            f"--target={folder / 'wheels'}",
            *(f"{name}=={version(name)}" for name in NEEDED),
        ],
        check=True,
    )


def _differences(one: Path, other: Path) -> list[str]:
    """The root names the Python that made the store, which may be another patch release."""
    roots = [json.loads((store / "zarr.json").read_text()) for store in (one, other)]
    for root in roots:
        del root["attributes"]["versions"]["python"]
    alike = ["zarr.json"] if roots[0] == roots[1] else []
    return [name for name in differing_files(one, other) if name not in alike]


def compare(folder: Path) -> bool:
    system = folder / "debian"
    emulated = ["qemu-aarch64-static", "-L", str(system), str(system / "usr" / "bin" / "python3")]
    env = os.environ | {"PYTHONPATH": f"{ENGINE}{os.pathsep}{folder / 'wheels'}"}
    env |= {"PYTHONHOME": str(system / "usr"), "NUMBA_CACHE_DIR": str(folder / "compiled")}
    machine = "import platform; print('Python', platform.python_version(), platform.machine())"
    subprocess.run([*emulated, "-c", machine], env=env, check=True)
    same = True
    for name, changes in SCANS.items():
        here, there = folder / "here.zarr", folder / "arm.zarr"
        scan = ["-m", "mnpl", "scan", "st-paul", *changes, "--json", "-q", "--overwrite", "-o"]
        subprocess.check_output([sys.executable, *scan, here])
        found = json.loads(subprocess.check_output([*emulated, *scan, there], env=env))
        differing = _differences(here, there)
        verdict = f"DIFFERS in {differing}" if differing else "the same store"
        print(f"{name}, {found['accepted']:,} of {found['combinations']:,} accepted: {verdict}")
        same &= not differing
    return same


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="mnpl-arm-") as name:
        folder = Path(sys.argv[1] if len(sys.argv) > 1 else name).resolve()
        prepare(folder)
        sys.exit(not compare(folder))


if __name__ == "__main__":
    main()
