"""`make install-test`: the playbook and install.sh, on a blank Debian where systemd is not running.

The container is both Ansible's controller and its only host.
"""

import shlex
import shutil
import subprocess

import pytest

from tests.deploy.buildah import BASE, SUITE, Buildah, output_of, pip_certificate_flags
from tests.support.tools import PROJECT

PACKAGES = "ansible-core git systemd udev"
FIRST_CONFIG = "boards: [{model: nano, port: virtual, strings: [{lane: 0, pixels: 10}]}]"
SECOND_CONFIG = FIRST_CONFIG.replace("10", "20")
# Notes what it is asked, and fails for the request that $FAILS names.
STAND_IN = '#!/bin/sh\necho "[$*]"; [ "$*" != "$FAILS" ]\n'


class Box:
    def __init__(self, buildah, checkout):
        self._checkout = checkout
        flags = (f"--volume={checkout}:/checkout", *pip_certificate_flags("--env"))
        self._run = buildah.run_command(buildah("from", "--pull-never", BASE), *flags)

    def shell(self, script):
        return output_of(*self._run, "sh", "-ec", script, stderr=subprocess.STDOUT)

    def commit(self, version):
        (self._checkout / "gateway/__init__.py").write_text(f'__version__ = "{version}"\n')
        identity = "-c user.name=test -c user.email=test@example.invalid"
        self.shell(f"cd /checkout; git init -q; git add .; git {identity} commit -qm {version}")
        self.shell(f"git -C /checkout tag v{version}")

    def play(self, config, flags=""):
        (self._checkout / "deploy/ansible/configs/box.yaml").write_text(config)
        (self._checkout / "deploy/ansible/box.ini").write_text("[gateways]\nbox\n")
        command = f"ansible-playbook -i box.ini --connection=local playbook.yaml {flags}"
        return self.shell(f"cd /checkout/deploy/ansible; LC_ALL=C.UTF-8 {command} || true")

    def installed(self):
        """The version and the config, as the service's user finds them."""
        user = "setpriv --reuid parallel8 --regid parallel8 --clear-groups"
        version = self.shell(f"{user} parallel8 --version").split()[-1]
        return version, self.shell(f"{user} cat /etc/parallel8/config.yaml")


@pytest.fixture
def box(tmp_path):
    checkout = tmp_path / "checkout"
    for folder in ("gateway", "deploy"):
        shutil.copytree(PROJECT / folder, checkout / folder)
    for file in ("pyproject.toml", "README.md", "config.example.yaml", ".gitignore"):
        shutil.copy(PROJECT / file, checkout)
    with Buildah(tmp_path / "store") as buildah:
        box = Box(buildah, checkout)
        box.shell(f"apt-get update; apt-get install -y --no-install-recommends {PACKAGES}")
        yield box


def test_install_reconfigure_upgrade_and_go_back(box):
    box.commit("1.0")
    assert "changed=1    unreachable=0    failed=0" in (report := box.play(FIRST_CONFIG)), report
    assert box.installed() == ("1.0", FIRST_CONFIG)
    assert box.shell("systemctl is-enabled parallel8") == "enabled"
    assert box.shell("systemd-analyze verify parallel8.service") == ""
    box.shell("test -s /etc/udev/rules.d/99-parallel8.rules -a -s /etc/sysctl.d/60-parallel8.conf")
    if SUITE != "bookworm":  # whose udevadm cannot verify
        box.shell("udevadm verify /etc/udev/rules.d/99-parallel8.rules")
    assert "changed=0    unreachable=0    failed=0" in box.play(FIRST_CONFIG)

    box.commit("2.0")
    report = box.play(FIRST_CONFIG.replace("pixels", "pixles"))
    assert "failed=1" in report
    assert "pixles" in report
    assert box.installed() == ("1.0", FIRST_CONFIG)

    box.play(SECOND_CONFIG)
    assert box.installed() == ("2.0", SECOND_CONFIG)
    for expected in (("1.0", FIRST_CONFIG), ("2.0", SECOND_CONFIG)):
        box.shell("/opt/parallel8/current/install.sh --back")
        assert box.installed() == expected

    assert "changed=1" in box.play(FIRST_CONFIG)
    assert box.installed() == ("2.0", FIRST_CONFIG)
    box.play(SECOND_CONFIG, "-e parallel8_version=v1.0")
    assert box.installed() == ("1.0", SECOND_CONFIG)

    box.commit("3.0")
    box.shell("rm /etc/parallel8/config.yaml; /checkout/deploy/install.sh")
    assert box.installed() == ("3.0", (PROJECT / "config.example.yaml").read_text().strip())
    assert len(box.shell("ls /opt/parallel8/releases").split()) == 2


def test_failed_and_interrupted_upgrades_leave_a_way_back(box):
    def install(fails="nothing", script="/checkout/deploy/install.sh /good.yaml"):
        return box.shell(f"mkdir -p /run/systemd/system; FAILS='{fails}' {script} || echo Failed")

    for tool in ("systemctl", "udevadm"):
        box.shell(f"printf %s {shlex.quote(STAND_IN)} | install /dev/stdin /usr/local/sbin/{tool}")
    box.shell(f"echo '{FIRST_CONFIG}' > /good.yaml")
    box.commit("1.0")
    assert "Failed" in install(fails="control --reload")
    assert "[restart parallel8]" in install()
    assert "[restart parallel8]" not in install()

    box.shell("sed -i s/pixels/pixles/ /etc/parallel8/config.yaml")
    for version in ("2.0", "3.0"):
        box.commit(version)
        assert "install.sh --back" in install(fails="restart parallel8")
    assert "Failed" not in install(script="/opt/parallel8/current/install.sh --back")
    assert box.installed() == ("1.0", FIRST_CONFIG)
    assert "no earlier release" in install(script="/opt/parallel8/current/install.sh --back")
