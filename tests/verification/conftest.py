import pytest

from hpngcheck.verification import handover, refinement


@pytest.fixture
def at_once(monkeypatch):
    """No head start, so that small nets are sampled."""
    watch = refinement.Refinement.watch
    monkeypatch.setattr(refinement.Refinement, "watch", lambda self, bounds, costly: watch(self, bounds, True))
    monkeypatch.setattr(handover.Handover, "is_due", lambda *_: True)
