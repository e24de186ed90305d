"""A lab follows the docs, away from the checkout, with jvlab installed from its wheel."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.drivers.labs import FILES, PAGE
from tests.effort import rarely_run
from tests.pages import blocks, save


@rarely_run
def test_a_supply_by_yaml_and_an_smu_by_a_package(tmp_path):
    site = tmp_path / "site"

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site), "COLUMNS": "500"}
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def install(project):
        (wheel,) = WheelBuilder(str(project)).build(directory="wheels", versions=["standard"])
        python("-m", "pip", "install", "--no-deps", "--no-index", "--no-compile", "-t", site, wheel)

    install(Path(__file__).parents[2])
    python("-m", "jvlab", "init")
    assert Path("instruments").is_dir()
    for name, text in FILES.items():
        save(name, text)
    (block,) = (block for block in blocks(PAGE) if block.text.startswith("pip install ./mylab"))
    commands = block.text.splitlines()[1:]
    install(tmp_path / "mylab")
    Path("mylab").rename("moved-away")
    checked, ran, conformed = (python("-m", *shlex.split(command)) for command in commands)

    assert all("My SMU has no twin, so a generic one stands in" in said for said in (checked, ran))
    assert "The driver passed" in conformed
    manifest = json.loads(Path("runs/first/run.json").read_bytes())
    assert manifest["instruments"]["light.lamp"] == "Example,PS-3010,0,1.0"
    reopen = (
        "import sys, jvlab; curve, = jvlab.analyze_files('runs/first')['curves'];"
        "print(jvlab.__file__, 'mylab' in sys.modules, curve['metrics']['jsc_mA_cm2'])"
    )
    file, has_imported, jsc = python("-c", reopen).rsplit(maxsplit=2)
    assert (Path(file).is_relative_to(site), has_imported) == (True, "False")
    assert float(jsc) == pytest.approx(34, rel=0.01)
