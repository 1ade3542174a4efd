import pytest

from hpngcheck.cli.main import main

TANK = """<HPnG>
<places><discretePlace id="up" marking="1"/><continuousPlace id="tank" level="0" capacity="20"/></places>
<transitions>
  <generalTransition id="fail" cdf="uniform"><parameter name="a" value="0"/><parameter name="b" value="10"/>
  </generalTransition><continuousTransition id="fill" rate="1"/>
</transitions>
<arcs>
  <discreteArc fromNode="up" toNode="fail"/><guardArc fromNode="up" toNode="fill"/>
  <continuousArc fromNode="fill" toNode="tank"/>
</arcs></HPnG>"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Holds net.xml: a tank fills at rate 1 until a time uniform on [0, 10]. So P(up = 1) is 1 - t/10."""
    (tmp_path / "net.xml").write_text(TANK)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def config(folder):
    def write(*checks, top='model = "net.xml"'):
        (folder / "c.toml").write_text("\n[[check]]\n".join([top, *checks]))
        return "c.toml"

    return write


@pytest.fixture
def command(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as caught:
            main(list(arguments))
        return caught.value.code, *capsys.readouterr()

    return call
