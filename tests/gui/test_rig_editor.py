import difflib
import shutil
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from PySide6.QtWidgets import QFileDialog

import jvlab
from jvlab.config import bundled, tables
from jvlab.config.rig import Rig
from jvlab.gui.forms import documents
from jvlab.gui.measure.session import State
from jvlab.gui.rig_editor.draft import NEW, Draft
from jvlab.gui.rig_editor.parts import BY_HAND, NONE, PARTS, PRESENT
from jvlab.gui.tasks import rig_testing
from jvlab.storage.locks import instrument_lock
from tests.gui.acts import click, fill_in, type_in, wait_for
from tests.rigs import rig_file

BY_KEY = {part.key: part for part in PARTS}


@pytest.fixture(autouse=True)
def listings(monkeypatch):
    """No test lists this computer's ports. Each listing of the made-up ones is noted."""
    made = []
    port = SimpleNamespace(device="COM7", description="FW102C")
    monkeypatch.setattr(rig_testing.list_ports, "comports", lambda: made.append(1) or [port])
    return made


def choose(editor, part, choice, **typed):
    editor.show_part(part)
    page = editor.pages[part]
    page.choice.setCurrentIndex(page.choice.findData(choice))
    assert editor.draft.choices[part] == choice
    for name, text in typed.items():
        assert page.editors[f"{part}.{name}"].isVisible()
        type_in(page.editors[f"{part}.{name}"], text)
    return page


def press(editor, button):
    click(button)
    wait_for(lambda: not editor.worker.is_busy)


def states(editor):
    return {key: row.text(2) for key, row in editor.rows.items() if row.text(2)}


def edit(window, path):
    window.open([path])
    click(window.setup.change_rig)
    return window.setup.editor


def draft_of(name):
    path = bundled.path_of("rig", name)
    return Draft(tables.read_toml(path), path), documents.text_of(path)


def changed_lines(before, after):
    lines = difflib.ndiff(before.splitlines(), after.splitlines())
    return [line for line in lines if line[0] in "+-" and line[1:].strip()]


@pytest.mark.usefixtures("_no_results")
def test_a_rig_is_built_from_nothing_tested_saved_reopened_and_measured_with(
    window, benches, listings
):
    click(window.setup.new_rig)
    editor = window.setup.editor
    click(editor.test)
    assert "Source meter" in editor.banner.text
    choose(editor, "simulation", PRESENT)
    choose(editor, "smu", "keithley-2400")
    choose(editor, "light.wheels[2]", "thorlabs-fw102c", optical_densities="0, 1 2 3, opaque, 4")
    choose(editor, "light", PRESENT, full_irradiance_mW_cm2="100")
    pixels = choose(editor, "switch", "numato-8").pixels
    for relay in "01":
        click(pixels.add)
        type_in(pixels.lines[-1].boxes["relays"], relay)
    press(editor, editor.test)
    assert states(editor) == dict.fromkeys(("smu", "light.wheels[2]", "switch"), "✓ answers")
    assert "MODEL 2400" in editor.pages["smu"].answer.text()
    assert not benches[0].twins["smu"].output_is_on
    choose(editor, "switch", NONE)
    assert "switch" not in states(editor)

    click(editor.save_button)
    editor.findChild(QFileDialog).accept()
    assert window.setup.editor is None
    assert window.setup.rigs.path == Path("my-rig.toml").resolve()
    (wheel,) = Rig.load("my-rig.toml").light.wheels
    assert wheel.optical_densities == [0, 1, 2, 3, "opaque", 4]
    click(window.setup.change_rig)
    assert window.setup.editor.pages["light.wheels[1]"].choice.currentData() == "thorlabs-fw102c"
    assert window.setup.editor.close()
    draft = Draft(tomllib.loads(Path("my-rig.toml").read_text("utf-8")), Path("my-rig.toml"))
    draft.choose(BY_KEY["simulation"], NONE)
    assert "smu.address" in draft.faults()  # the twin's is not taken for a real one

    fill_in(window, {"light.irradiances_mW_cm2": "10"})
    assert "nothing to set the temperature" in window.setup.faults.text()
    fill_in(window, {"temperature.temperatures_K": "", "sweep.step_V": "0.05"})
    window.setup.slowly.setChecked(False)
    click(window.start)
    wait_for(lambda: window.session.state is State.IDLE)
    assert [curve.irradiance_mW_cm2 for curve in jvlab.read(window.session.folder)] == [10]
    assert not listings


def test_ports_are_listed_on_request_and_faults_stand_beside_their_fields(
    window, listings, monkeypatch
):
    click(window.setup.new_rig)
    editor = window.setup.editor
    page = choose(editor, "smu", "keithley-2400", address="24")
    assert "is reached as" in page.notes["smu.address"].text()
    assert not page.editors["smu.baud_rate"].isVisible()
    assert not listings
    press(editor, editor.find_ports)
    assert "Only serial ports" in editor.banner.text
    visa = SimpleNamespace(list_resources=lambda: ("GPIB0::24::INSTR",), close=lambda: None)
    with monkeypatch.context() as patch:
        patch.setattr(rig_testing.pyvisa, "ResourceManager", lambda _: visa)
        press(editor, editor.find_ports)
    gpib, serial = page.ports.actions()
    serial.trigger()
    page.editors["smu.baud_rate"].setCurrentText("19200")
    wanted = {"model": "keithley-2400", "address": "ASRL7::INSTR", "baud_rate": 19200}
    assert editor.draft.document()["smu"] == wanted
    gpib.trigger()
    assert "baud_rate" not in editor.draft.document()["smu"]

    with instrument_lock("GPIB0::24::INSTR"):
        press(editor, editor.test)
    assert "in use by another" in editor.banner.text
    press(editor, editor.test)
    assert "the tests have no VISA library" in page.answer.text()

    limits = choose(editor, "limits", PRESENT, max_current_A="much")
    assert "not a number" in limits.notes["limits.max_current_A"].text()
    editor.save(Path("never.toml"))
    assert not editor.close()
    assert not Path("never.toml").exists()
    click(editor.banner.offered)
    assert window.setup.editor is None


def test_the_test_names_the_wrong_instrument_and_saving_overwrites_nobodys_work(window):
    path = rig_file({"simulation.actual_models": {"smu": "keithley-2450"}, "light": None})
    editor = edit(window, path)
    press(editor, editor.test)
    assert [key for key, state in states(editor).items() if state != "✓ answers"] == ["smu"]
    assert "Choose the model keithley-2450" in editor.pages["smu"].answer.text()
    theirs = rig_file({"retries": 9}).read_bytes()
    click(editor.save_button)
    assert ("Another program" in editor.banner.text, path.read_bytes()) == (True, theirs)


def test_a_bundled_file_is_never_overwritten(tmp_path, monkeypatch):
    shutil.copytree(bundled.ROOT / "configs", tmp_path / "configs")
    monkeypatch.setattr(bundled, "ROOT", tmp_path)
    before = (path := Path("configs/sim-2400.toml")).read_bytes()
    with pytest.raises(jvlab.ConfigError, match="jvlab's own"):
        documents.save(NEW, path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", bundled.names("rig"))
def test_an_unchanged_rig_is_written_as_it_was(name):
    draft, text = draft_of(name)
    assert documents.written(draft.document(), text) == text


def test_every_model_can_be_chosen_with_no_key_that_it_refuses():
    draft, _ = draft_of("example-2400")
    for part in PARTS:
        before = draft.choices[part.key]
        for model in draft.on_offer(part).keys() & draft.models.keys():
            draft.choose(part, model)
            assert not [each for each in draft.faults().values() if "does not apply" in each], model
        draft.choose(part, before)


def test_saving_changes_only_the_lines_that_were_edited():
    draft, text = draft_of("example-2400")
    draft.values |= {"smu.address": "GPIB0::9::INSTR", "smu.inverted": True}
    draft.choose(BY_KEY["light.wheels[1]"], NONE)
    after = written(draft, text)
    lines = [line.split("#")[0].strip() for line in changed_lines(text, after)]
    assert sorted(lines) == [
        '+ address = "GPIB0::9::INSTR"',
        "+ inverted = true",
        "- [[light.wheels]]",
        '- address = "ASRL3::INSTR"',
        '- address = "GPIB0::24::INSTR"',
        '- model = "thorlabs-fw102c"',
        "- optical_densities = [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]",
    ]
    assert after.index("[limits]") < after.index("[smu]") < after.index("[light]")


def test_a_comment_stays_with_its_table_and_a_cell_with_its_pixel():
    draft, text = draft_of("sim-pixels")
    text = text.replace("[limits]", "# Of my cell.\n[limits]")
    del draft.pixels[1]
    draft.pixels[1].table["name"] = "top"
    after = written(draft, text)
    assert "relays = [0, 8]  # its force lead" in after
    assert tomllib.loads(after)["simulation"]["pixels"]["top"] == "cigs-champion"
    draft.choose(BY_KEY["simulation"], NONE)
    draft.choose(BY_KEY["switch"], BY_HAND)
    after = written(draft, text)
    assert "# Of my cell.\n[limits]" in after
    assert ("twin" in after, "relays" in after, draft.faults()) == (False, False, {})


def written(draft, text):
    after = documents.written(draft.document(), text)
    assert tomllib.loads(after) == draft.document()
    return after
