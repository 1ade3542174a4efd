from pathlib import Path

from hpngcheck.cli.main import _status

ROOT = Path(__file__).resolve().parents[2]


def test_all_examples_are_written_and_run(tmp_path):
    folder = tmp_path / "new" / "café 1"
    assert _status(["examples", str(folder)]) == 0
    for source in [*ROOT.glob("models/[!.]*"), *ROOT.glob("configs/[!.]*")]:
        assert (folder / source.relative_to(ROOT)).read_bytes() == source.read_bytes()
    assert _status(["inspect", str(folder / "models" / "reservoir.xml")]) == 0


def test_a_changed_file_stays_and_a_missing_one_returns(tmp_path, capsys):
    _status(["examples", str(tmp_path)])
    (tmp_path / "models" / "wear.toml").write_text("mine")
    (tmp_path / "models" / "wear.stl").unlink()
    assert _status(["examples", str(tmp_path)]) == 0
    output = capsys.readouterr()
    assert "Wrote 1 file to" in output.out and "wear.toml differs" in output.err
    assert (tmp_path / "models" / "wear.toml").read_text() == "mine" and (tmp_path / "models" / "wear.stl").exists()


def test_a_file_for_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "file").write_text("mine")
    assert _status(["examples", str(tmp_path / "file")]) == 2
    assert "cannot make this folder" in capsys.readouterr().err
