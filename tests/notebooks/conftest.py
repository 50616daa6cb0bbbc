import pytest
from matplotlib.figure import Figure


@pytest.fixture
def skip_rendering(monkeypatch):
    """Save empty PNG and PDF files, because rendering takes most of a small page's time."""
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
