"""The files of docs/adding-an-instrument.md, as a reader would save them."""

from tests.pages import files, save

PAGE = "docs/adding-an-instrument.md"
FILES = files(PAGE)
SMU_CLASS, SMU_MODEL = FILES["mylab/mylab/__init__.py"], FILES["mylab/mylab/my-smu.yaml"]
# The example speaks as a 2400 does, so that twin can try it.
ON_A_2400 = "like: keithley-2400\nmemory_points: 0\ndigital_lines: 0\ndriver: my.py:MySmu\n"


def own_smu(*changes, model=ON_A_2400):
    """The keys of a rig with the example's SMU. `changes` are pairs of old and new source."""
    source = SMU_CLASS
    for old, new in changes:
        assert old in source
        source = source.replace(old, new)
    save("instruments/my.py", source)
    save("instruments/mine.yaml", model)
    return {"smu.model": "mine", "light": None, "temperature": None}
