"""From a campaign, or a folder of other programs' files, to its answer."""

import json
from pathlib import Path

import numpy as np
import pytest

import jvlab
from jvlab.acquisition.campaign.runner import Campaign
from jvlab.acquisition.rig.backend import choose_backend
from jvlab.analysis.series.grouping import Tag
from jvlab.analysis.series.survey import survey
from jvlab.config.cell import CellFile
from jvlab.curve import with_conditions
from jvlab.workflows.running import load_plan
from tests.curves import measured, one_diode
from tests.effort import EXHAUSTIVE, cases
from tests.rigs import BRISK_STAGE, procedure_file, rig_file, run, temperatures, write_changed


def value(quantity):
    return quantity["value"]


@pytest.mark.parametrize(
    ("procedure", "tunnels"),
    cases(
        [("dark-ivt", True), ("light-temperature", False)],
        rarely=[("dark-ivt", False), ("light-temperature", True)],
    ),
)
def test_the_loop_closes_on_the_cigs_cell(procedure, tunnels):
    write_changed(
        "cell", "cigs", {} if tunnels else {"diode.e00_meV": None, "diode.n": 1.4}, "cell.toml"
    )
    rig = rig_file(
        BRISK_STAGE | {"simulation.cell": "cell.toml"}, "sim-2400" if tunnels else "sim-238"
    )
    found = run(procedure, rig).to_dict()["series"]
    assert (len(found["temperature"]), len(found["intensity"])) == (
        (1, 0) if procedure == "dark-ivt" else (4, 5)
    )
    for series in found["temperature"]:
        assert value(series["ea_eV"]) == pytest.approx(1.15, rel=0.02)
        assert series["transport_law"] == (
            "tunnelling-enhanced interface" if tunnels else "thermal activation"
        )
        assert series["e00_meV"]["determined"] == tunnels
        assert not tunnels or value(series["e00_meV"]) == pytest.approx(25, rel=0.02)
        assert series["joint_fit"]["shared_is_enough"]


@pytest.mark.parametrize("base", cases(["sim-2400"], rarely=["sim-238"]))
def test_the_loop_closes_on_the_kassis_cell(base):
    procedure = procedure_file({"sample.area_cm2": 7.7, "sweep.step_V": 0.005}, "light-series")
    results = run(procedure, rig_file({"simulation.cell": "kassis"}, base)).to_dict()
    levels = CellFile.load("kassis").table.levels
    for curve in results["curves"]:
        assert curve["best_model"] == "modified-two-diode"
        for name in ("n1", "n2", "rs_ohm", "rs2_ohm"):
            table = [
                [getattr(level, key) for level in levels] for key in ("irradiance_mW_cm2", name)
            ]
            found = value(curve["fits"]["modified-two-diode"]["parameters"][name])
            assert found == pytest.approx(np.interp(curve["irradiance_mW_cm2"], *table), rel=0.03)
    (series,) = results["series"]["intensity"]
    assert "rs2_ohm" in series["joint_fit"]["changing"]


def test_a_blocking_contacts_barrier():
    write_changed("cell", "cigs", {"blocking_contact.barrier_eV": 0.25}, "cell.toml")
    procedure = procedure_file(
        temperatures(*range(260, 149, -10)) | {"sweep.step_V": 0.01}, "dark-ivt"
    )
    found = run(procedure, rig_file(BRISK_STAGE | {"simulation.cell": "cell.toml"})).to_dict()
    (series,) = found["series"]["temperature"]
    assert value(found["diagnoses"][0]["contact_barrier_eV"]) == pytest.approx(0.25, abs=0.02)
    assert value(series["contact"]["barrier_eV"]) == pytest.approx(0.25, rel=0.15)
    # The curves that roll over stay in, since a circuit with a back diode fits them.
    assert (series["left_out"], series["e00_meV"]["determined"]) == ([], True)


def test_grapas_folder_sorts_itself_into_series(data):
    results = jvlab.analyze_files(data / "grapa/TIV")
    dark, light = results["series"]["temperature"]
    assert [(s["kind"], len(s["curves"])) for s in (dark, light)] == [("dark", 10), ("light", 10)]
    assert 1.15 < value(light["voc"]["voc_0K_V"]) < 1.19
    partners = {
        c["name"]: c["dark_comparison"] and c["dark_comparison"]["dark_name"]
        for c in results["curves"]
    }
    assert partners["JV_illuminated_SAMPLE_F_a3_264K"] == "dark_SAMPLE_F_a3_263K"
    assert partners["JV_illuminated_Oct1393_wARC_A_a2_123K"] is None


def test_grapas_jsc_voc_table(data):
    (series,) = jvlab.analyze_files(data / "grapa/JscVoc_SAMPLE_c2_Values.txt")["series"][
        "temperature"
    ]
    assert (series["kind"], len(series["curves"])) == ("jsc-voc", 21)
    assert all(
        1.3 < value(row["one_diode"]["n"]) < 1.8 and value(row["one_diode"]["j0_mA_cm2"])
        for row in series["curves"]
    )
    assert 1.1 < value(series["ea_eV"]) < 1.3


def test_boars_intensity_series(data):
    (series,) = jvlab.analyze_files(data / "boar")["series"]["intensity"]
    assert [row["irradiance_mW_cm2"] for row in series["curves"]] == [0, 10, 50, 100]
    assert value(series["linearity"]["exponent"]) == pytest.approx(1, abs=0.02)


def write(name, iph):
    curve = measured(one_diode(iph), np.arange(-0.2, 0.8, 0.02))
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(name, np.c_[curve.voltage_V, curve.current_A], delimiter=",", header="V (V),I (A)")


def test_curves_of_different_cells_are_kept_apart():
    for name in (
        "a/1sun.csv",
        "a/dark.csv",
        "b/1sun.csv",
        "c/px1_light_rev.txt",
        "c/px2_light.txt",
        "c/dark/px2.txt",
    ):
        write(f"in/{name}", 0 if "dark" in name else 0.035)
    results = jvlab.analyze_files("in")
    paired = [Path(c["source"]).as_posix() for c in results["curves"] if c["dark_comparison"]]
    assert paired == ["in/a/1sun.csv", "in/c/px2_light.txt"]


def test_two_processes_give_the_same_results_and_a_bad_file_stops_nothing():
    for number in range(3):
        write(f"in/cell{number}.csv", 0.01 * number)
    Path("in/notes.txt").write_text("Probe 2 is loose.", "utf-8")
    serial, parallel = (jvlab.analyze_files("in", jobs=jobs) for jobs in (1, 2))
    assert json.dumps(serial) == json.dumps(parallel)
    assert (len(serial["curves"]), [Path(e["source"]).name for e in serial["errors"]]) == (
        3,
        ["notes.txt"],
    )


def test_reused_workers_find_relative_paths_from_another_folder(monkeypatch):
    for folder, photocurrent in (("first", 0.01), ("second", 0.03)):
        write(f"{folder}/in/cell.csv", photocurrent)
        with monkeypatch.context() as patch:
            patch.chdir(folder)
            (curve,) = jvlab.analyze_files("in", jobs=2)["curves"]
        assert Path(curve["source"]) == Path("in/cell.csv")
        assert curve["metrics"]["isc_A"] == pytest.approx(photocurrent, rel=0.01)


def test_the_truth_lies_within_two_uncertainties():
    """With the SMU off by up to its whole specification, and the thermometer by 0.5 K."""
    kT = 8.617333e-5 * 300
    held = []
    for seed in range(30 if EXHAUSTIVE else 1):
        changes = BRISK_STAGE | {"simulation.seed": seed, "simulation.calibration_error": 1}
        rig = rig_file(
            changes | {"calibration.temperature_K": 0.5}, ("sim-2400", "sim-238")[seed % 2]
        )
        sample = {"sample.area_uncertainty_percent": 1.0, "sweep.step_V": 0.01}
        plan = load_plan(procedure_file(sample, "light-temperature"), rig)
        folder = Path(f"out{seed}")
        assert Campaign(plan, choose_backend(plan, None), folder).run().status == "completed"
        off = 0.5 if seed % 4 < 2 else -0.5
        analyses = [
            jvlab.analyze(
                with_conditions(c, "option", temperature_K=c.temperature_K + off), model="one-diode"
            )
            for c in jvlab.read(folder)
        ]
        (found,) = survey([Tag.of(a.sweep, "cell") for a in analyses], analyses.__getitem__)[
            "diagnoses"
        ]
        assert found["law"] == "tunnelling-enhanced interface"
        known = found["calibration"]
        assert (known["temperature_K"], known["area_percent"]) == (0.5, 1)
        # The 2400 measures its voltage, to about 0.4 mV. The 238 only sets it, to 1.1 mV.
        assert known["voltage_V"] == pytest.approx((2.3e-4, 6.3e-4)[seed % 2], rel=0.05)
        pairs = [(found["ea_eV"], 1.15), (found["law_parameters"]["e00_meV"], 25)]
        pairs.append((found["ideality"], 0.025 / kT / np.tanh(0.025 / kT)))
        assert [got["value"] for got, _ in pairs] == pytest.approx([t for _, t in pairs], rel=0.02)
        held.append([abs(got["value"] - true) <= 2 * got["uncertainty"] for got, true in pairs])
    assert (np.mean(held, axis=0) >= 0.9).all()
