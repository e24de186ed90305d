import jvlab
from jvlab.report.figures import catalogue
from tests.curves import measured, one_diode


def test_a_stray_point_does_not_stretch_the_resistance_plot():
    analysis = jvlab.analyze(measured(one_diode()), model="one-diode")
    limits = catalogue.of_curve(analysis).panels[2].y.limits
    x, y = (analysis.four_plot.arrays[name].values for name in ("inverse_diode_current", "dvdj"))
    x[0], y[0] = x[-5], 5000
    assert catalogue.of_curve(analysis).panels[2].y.limits == limits
