"""Moves the whole test run into a network namespace with nothing but loopback, where Linux allows it."""

import ctypes
import fcntl
import os
import socket
import struct
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

NEW_NETWORK, NEW_USER = 0x40000000, 0x10000000
SET_INTERFACE_FLAGS, UP = 0x8914, 0x1


def enter_loopback_only():
    if sys.platform != "linux" or "DISTSIM_TESTS_ON_LOOPBACK" in os.environ:
        return
    unshare, user, group = ctypes.CDLL(None).unshare, os.getuid(), os.getgid()
    if unshare(NEW_NETWORK):
        if unshare(NEW_NETWORK | NEW_USER):
            return
        for name, text in (
            ("setgroups", "deny"),
            ("uid_map", f"{user} {user} 1"),
            ("gid_map", f"{group} {group} 1"),
        ):
            Path("/proc/self", name).write_text(text)
    with socket.socket() as control:
        fcntl.ioctl(control, SET_INTERFACE_FLAGS, struct.pack("16sH22x", b"lo", UP))
    os.environ["DISTSIM_TESTS_ON_LOOPBACK"] = "1"


enter_loopback_only()
os.environ.pop("RAY_ADDRESS", None)
settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command in a scratch folder, and returns its status, stdout and stderr."""
    from distsim.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main(list(map(str, arguments)))
        return status, *capsys.readouterr()

    return run
