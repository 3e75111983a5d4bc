"""What a user gets from a wheel, in a new environment. pip fetches the dependencies for it."""

import os
import shutil
import subprocess
import venv

from tests.manual.pages import ROOT


def test_the_wheel_works_outside_the_checkout(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")

    def run(program, *arguments):
        command = [shutil.which(program, path=scripts), *map(str, arguments)]
        ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert ran.returncode == 0, ran.stdout + ran.stderr
        return ran.stdout

    venv.create(tmp_path / "env", with_pip=True, symlinks=os.name != "nt")
    run("pip", "wheel", "--no-deps", ROOT)
    run("pip", "install", "--no-compile", *tmp_path.glob("rrapdsl-*.whl"))

    printed = run("rrapdsl", "solve", "bridge", "--algo", "fa", "--html", "bridge.html")
    assert "proven bound 0.99988964" in " ".join(printed.split())
    page = (tmp_path / "bridge.html").read_text(encoding="utf-8")
    assert "0.99988964" in page
    assert "<svg" in page
    assert "0.99988964" in run("python", "-m", "rrapdsl", "models")
    assert list((tmp_path / "env").glob("**/site-packages/rrapdsl/py.typed"))
    # It is hundreds of megabytes, and pytest keeps the folders of its last three runs.
    shutil.rmtree(tmp_path / "env")
