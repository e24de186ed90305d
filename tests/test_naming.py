from jvlab.naming import display_name, display_names, without_common_part


def own(name, sample, pixel=None, run="run", **more):
    source = f"{run}/sweeps/{name}.csv"
    return {"name": name, "source": source, "sample": sample, "pixel": pixel, **more}


def test_a_sweep_of_a_run_is_named_by_cell_and_condition():
    entry = own("0003_200K_reverse", "B3", "A", irradiance_mW_cm2=100.02, temperature_K=199.9)
    assert display_name(entry) == "B3 pixel A, 200 K, 100 mW/cm², reverse"


def test_no_two_curves_share_a_name():
    curves = [own("0001_dark", "s", run="a"), own("0001_dark", "s", run="b")]
    curves += [own("0002_dark", "s", run="b")]
    curves += [{"name": "jv", "source": f"data\\{cell}\\raw\\jv.txt"} for cell in "xyy"]
    assert display_names(curves) == ["a/s", "b/s (#1)", "b/s (#2)", "x/jv", "y/jv (1)", "y/jv (2)"]


def test_the_common_part_goes_and_the_difference_stays():
    assert without_common_part(["B3, 200 K, dark", "B3, 300 K, dark"]) == ["200 K", "300 K"]
    assert without_common_part(["B3, dark", "B3"]) == ["B3, dark", "B3"]
    long = [f"2026_batch_seven_cell_{n}_light_scan_final" for n in (1, 12)]
    assert without_common_part(long) == ["…cell_1_light…", "…cell_12_light…"]
    assert without_common_part(["alone"]) == ["alone"]
