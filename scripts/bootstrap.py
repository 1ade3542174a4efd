"""Set up .venv in the checkout: `bootstrap.py package`, or the name of an extra. See environment.sh."""

import fcntl
import json
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"
STAMPS = VENV / "set-up"


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def create_environment() -> None:
    if (VENV / "pyvenv.cfg").exists() and succeeds(PYTHON, "-c", "pass"):
        return
    print(f"Creating {VENV}", flush=True)
    shutil.rmtree(STAMPS, ignore_errors=True)
    for link in (VENV / "bin").glob("python*"):
        if link.is_symlink() and not link.exists():  # the interpreter it was made from has gone
            link.unlink()
    if not succeeds(sys.executable, "-m", "venv", VENV):  # Debian ships ensurepip separately
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", VENV], check=True)


def install(step: str, state: object, arguments: list[str]) -> None:
    """Run pip, unless this step has already finished for the same state."""
    stamp, text = STAMPS / f"{step}.json", json.dumps(state)
    if stamp.exists() and stamp.read_text() == text:
        return
    stamp.unlink(missing_ok=True)
    print(f"Installing {' '.join(arguments)}", flush=True)
    own = [str(PYTHON), "-m", "pip"]
    pip = own if succeeds(*own, "--version") else [sys.executable, "-m", "pip", "--python", str(PYTHON)]
    subprocess.run([*pip, "install", "--quiet", "--disable-pip-version-check", *arguments], check=True)
    stamp.write_text(text)


def set_up(name: str) -> None:
    source = (ROOT / "pyproject.toml").read_bytes()
    project = tomllib.loads(source.decode())["project"]
    create_environment()
    STAMPS.mkdir(exist_ok=True)
    (STAMPS / f"{name}.toml").unlink(missing_ok=True)
    install("dependencies", project["dependencies"], project["dependencies"])
    if name != "package":
        extra = project["optional-dependencies"][name]
        install(name, extra, extra)
    if not (VENV / "bin" / "hpngcheck").exists():
        (STAMPS / "editable.json").unlink(missing_ok=True)
    install("editable", [str(ROOT), project.get("version"), project["scripts"]], ["--no-deps", "-e", str(ROOT)])
    # Like an ordinary pip install, compile now: under PYTHONDONTWRITEBYTECODE every run would do it again.
    succeeds(PYTHON, "-m", "compileall", "-q", ROOT / "hpngcheck")
    (STAMPS / f"{name}.root").write_text(f"{ROOT}\n")
    (STAMPS / f"{name}.toml").write_bytes(source)


def main() -> None:
    try:
        VENV.mkdir(exist_ok=True)
        # The system frees this lock when its holder dies, so an interrupted set-up blocks nobody.
        with (VENV / "set-up.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            set_up(sys.argv[1])
    except (OSError, subprocess.CalledProcessError, tomllib.TOMLDecodeError) as error:
        sys.exit(f"Set-up failed, and the next run will try again: {error}")
    except KeyboardInterrupt:
        sys.exit("Set-up was interrupted, and the next run will try again.")


if __name__ == "__main__":
    main()
