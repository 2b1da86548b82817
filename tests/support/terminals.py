"""Stopping a command as its user or its system would."""

import ctypes
import os
import signal
import subprocess
import sys

import psutil
import pytest

PRESS = """
import ctypes, signal, sys
for number in (signal.SIGINT, signal.SIGBREAK):
    signal.signal(number, signal.SIG_IGN)
windows = ctypes.windll.kernel32
windows.FreeConsole()
assert windows.AttachConsole(int(sys.argv[1])) and windows.GenerateConsoleCtrlEvent(int(sys.argv[2]), 0)
"""


def own_terminal():
    """This process and its children leave the tests' terminal, so that `send` reaches only them."""
    if sys.platform == "win32":
        windows = ctypes.windll.kernel32
        windows.FreeConsole()
        holder = [sys.executable, "-c", "print(flush=True); input()"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(holder, creationflags=subprocess.CREATE_NO_WINDOW, **pipes) as process:
            process.stdout.readline()
            assert windows.AttachConsole(process.pid) and windows.SetConsoleCtrlHandler(None, False)
    else:
        os.setsid()


def send(name, pid):
    """A terminal's signals go to all of its processes, and the others to this one alone."""
    if name == "SIGKILL":
        psutil.Process(pid).kill()
    elif sys.platform == "win32":
        pressed = subprocess.run([sys.executable, "-c", PRESS, str(pid), str(["SIGINT", "SIGBREAK"].index(name))])
        if pressed.returncode and name == "SIGBREAK":
            pytest.skip("this console cannot send Ctrl-Break, as Wine's cannot")
    else:
        (os.kill if name == "SIGTERM" else os.killpg)(pid, getattr(signal, name))
