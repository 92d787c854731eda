"""Each service under its unit's own filter of system calls, which the kernel enforces."""

import ctypes
import errno
import re
import socket
import subprocess
from functools import partial
from urllib.request import urlopen

from tests.support.brokers import free_address
from tests.support.commands import BIN
from tests.support.deployed import DEPLOY
from tests.support.programs import require
from tests.support.ward import device

ALLOW, REFUSE = 0x7FFF0000, 0x00050000 | errno.EPERM


def calls_of(name):
    if not name.startswith("@"):
        return {name}
    command = [require("systemd-analyze"), "syscall-filter", name]
    members = re.findall(r"^ +([@\w-]+)$", subprocess.check_output(command, text=True), re.M)
    return set().union(*map(calls_of, members))


def allowed_calls(unit):
    allowed = set()
    for negated, names in re.findall(r"^SystemCallFilter=(~?)(.*)", unit.read_text(), re.M):
        calls = set().union(*map(calls_of, names.split()))
        allowed = allowed - calls if negated else allowed | calls
    return allowed


def confine(calls):
    seccomp = ctypes.CDLL("libseccomp.so.2")
    seccomp.seccomp_init.restype = ctypes.c_void_p
    rules = ctypes.c_void_p(seccomp.seccomp_init(REFUSE))
    for call in calls:
        seccomp.seccomp_rule_add(
            rules, ALLOW, seccomp.seccomp_syscall_resolve_name(call.encode()), 0
        )
    assert seccomp.seccomp_load(rules) == 0


def test_the_gateway_starts_its_embedded_broker_within_the_units_filter(tmp_path):
    calls, address = allowed_calls(DEPLOY / "systemd/vitalgate@.service"), free_address()
    assert "setuid" not in calls
    config = tmp_path / "gateway.toml"
    config.write_text(f'[mqtt]\nlisten = "{address}"\n' + device("patch", 'port = "patch"'))

    with subprocess.Popen(
        [BIN / "vitalgate", "run", config],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=partial(confine, calls),
    ) as gateway:
        try:
            assert any("connected to the broker" in line for line in gateway.stderr)
            socket.create_connection((address.host, address.port)).close()
        finally:
            gateway.terminate()


def test_the_monitor_serves_its_page_within_the_units_filter():
    calls = allowed_calls(DEPLOY / "systemd/vitalgate-monitor.service")
    with subprocess.Popen(
        [BIN / "vitalgate", "monitor", "--http-port", "0", "--broker", str(free_address())],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=partial(confine, calls),
    ) as monitor:
        try:
            with urlopen(monitor.stdout.readline().split()[-1]) as page:
                assert b"<script" in page.read()
        finally:
            monitor.terminate()
