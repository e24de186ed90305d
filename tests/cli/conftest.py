import pytest
from typer.testing import CliRunner

from jvlab.cli import app


@pytest.fixture
def cli():
    def invoke(*arguments, **options):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(app, words, catch_exceptions=False, **options)

    return invoke
