"""What is shipped: the package, a build from a clone, the manual pages and the examples."""
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness.programs import TERCET, run

pytestmark = pytest.mark.timeout(1300)  # One test builds the whole program.

ROOT = Path(__file__).parents[2]
BUILD = Path(TERCET).parent


def shell(script, folder, *prefix, **environment):
    done = subprocess.run(
        [*prefix, "bash", "-ec", script],
        cwd=folder,
        env={**os.environ, **environment},
        capture_output=True,
        text=True,
        timeout=1200,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    shell(f"cpack --config {BUILD}/CPackConfig.cmake -B .", folder)
    (path,) = folder.glob("tercet_*.deb")
    return path


def test_the_package_depends_on_every_library_that_it_loads(package):
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    needed = re.findall(r"\(NEEDED\).*\[(.*)\]", run("readelf", "-d", TERCET).stdout)
    assert len(needed) > 15 and "fonts-noto-core" in depends and "-dev" not in depends
    for library in needed:
        owners = {line.split(":")[0] for line in run("dpkg", "-S", f"*/{library}").stdout.splitlines()}
        assert any(owner in depends for owner in owners), library
    assert not re.search(r"\.(hpp|h|a)$", run("dpkg-deb", "--contents", package).stdout, re.M)


def test_the_package_installs_runs_as_its_own_user_and_keeps_the_state_when_purged(package, tmp_path):
    """In a mount namespace, so that the machine stays as it was."""
    overlay = """
        mount -t tmpfs tmpfs layers
        for top in etc usr var; do
          mkdir layers/$top layers/$top.work
          mount -t overlay overlay -o lowerdir=/$top,upperdir=layers/$top,workdir=layers/$top.work /$top
        done
        mount -t tmpfs tmpfs /run
    """
    (tmp_path / "layers").mkdir()
    if os.geteuid() != 0 or run("unshare", "-m", "bash", "-ec", overlay, cwd=tmp_path).returncode != 0:
        pytest.skip("installing takes root, and overlay mounts")
    script = f"""
        dpkg -i {package}
        cd /
        as_service="setpriv --reuid tercet --regid tercet --clear-groups"
        $as_service /usr/bin/tercet check-config /etc/tercet/tercet.toml
        $as_service /usr/bin/tercet demo
        /usr/bin/tercet-load --version
        grep -x 'ExecStart=/usr/bin/tercet serve .*' /usr/lib/systemd/system/tercet.service
        if command -v systemd-analyze; then
          test -z "$(systemd-analyze verify --man=no /usr/lib/systemd/system/tercet.service 2>&1 | grep tercet)"
          systemd-analyze security --offline=true --threshold=20 /usr/lib/systemd/system/tercet.service
        fi
        echo '# Mine' >>/etc/tercet/tercet.toml
        install -D /dev/null /var/lib/tercet/calls.sqlite
        dpkg -i {package}
        grep Mine /etc/tercet/tercet.toml
        dpkg --purge tercet
        test ! -e /etc/tercet -a ! -e /usr/bin/tercet -a -e /var/lib/tercet/calls.sqlite
    """
    assert "Mill Lane" in shell(overlay + script, tmp_path, "unshare", "-m")


def test_a_clone_builds_installs_and_runs_without_its_checkout(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("this is no git checkout")
    script = f"""
        git -c safe.directory='*' clone --quiet file://{ROOT} clone
        cd clone
        cmake --preset release -DBUILD_TESTING=OFF -DCMAKE_CXX_COMPILER_LAUNCHER=ccache
        cmake --build build
        cmake --install build --prefix {tmp_path}/prefix
    """
    shell(script, tmp_path, CCACHE_BASEDIR=str(tmp_path / "clone"))
    shutil.rmtree(tmp_path / "clone")
    assert "Mill Lane" in shell("prefix/bin/tercet demo", tmp_path)
    assert (
        f"ExecStart={tmp_path}/prefix/bin/tercet "
        in (tmp_path / "prefix/lib/systemd/system/tercet.service").read_text()
    )


def test_the_manual_pages_are_sound_and_name_only_what_exists():
    commands = re.findall(r"^  (\w[\w-]+)  ", run(TERCET, "--help").stdout, re.M)
    helps = {
        "tercet": "".join(
            run(TERCET, *words.split(), "--help").stdout for words in ["", *commands, "calls list", "calls export"]
        ),
        "tercet-load": run(TERCET + "-load", "--help").stdout,
    }
    for name, known in helps.items():
        page = run(
            "man",
            "--warnings",
            "-l",
            ROOT / f"docs/man/{name}.1",
            env={**os.environ, "MANWIDTH": "1000", "LC_ALL": "C"},
        )
        assert page.stderr == "" and all(flag in known for flag in re.findall(r"--[\w-]+", page.stdout))
        assert name == "tercet-load" or all(re.search(rf"^ +{command}\b", page.stdout, re.M) for command in commands)


def test_the_alerts_use_real_metrics_and_fire(start_bridge, tmp_path):
    rules = ROOT / "docs/examples/alerts.yml"
    bridge = start_bridge("--state", tmp_path / "state", config='log_events.services = ["http://127.0.0.1:9"]')
    for name in re.findall(r"tercet_\w+(?:\{.*?\})?", rules.read_text()):
        bridge.metric(name)
    rising = {
        "TercetCallAbandoned": "tercet_calls_abandoned_total",
        "TercetAbandonedCallOpen": "tercet_calls_abandoned_open",
        "TercetLateTicks": "tercet_late_ticks_total",
        "TercetTextLost": 'tercet_text_loss_marks_total{cause="network"}',
        "TercetRecordingGap": "tercet_recording_gaps_total",
    }
    tests = [
        {
            "interval": "1m",
            "input_series": [{"series": "tercet_ticks_total", "values": "0+3000x9"}]
            + [{"series": series, "values": f"0+{100 * (name == firing)}x9"} for name, series in rising.items()],
            "promql_expr_test": [
                {
                    "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
                    "eval_time": "8m",
                    "exp_samples": [{"labels": f'{{alertname="{firing}"}}', "value": 1}],
                }
            ],
        }
        for firing in rising
    ]
    (tmp_path / "tests.json").write_text(json.dumps({"rule_files": [str(rules)], "tests": tests}))
    shell("promtool test rules tests.json", tmp_path)
