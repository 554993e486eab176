"""Finds out whether this machine can run the checker and make namespaces. Each function returns why not."""

import os
import shutil
import subprocess
from functools import cache

PACKAGES = {
    "ip": "iproute2",
    "nft": "nftables",
    "unshare": "util-linux",
    "nsenter": "util-linux",
    "setpriv": "util-linux",
}


def why_no_checker():
    return None if shutil.which("go") else "Porcupine needs Go, which is not installed"


@cache
def why_no_namespaces():
    if os.geteuid() != 0:
        return "network namespaces need root"
    for tool, package in PACKAGES.items():
        if not shutil.which(tool):
            return f"network splits need `{tool}`, from the package {package}"
    # Root in a container often lacks the capabilities, and a kernel may lack the modules.
    trial = "ip link add name trial type bridge && nft add table bridge trial"
    done = subprocess.run(["unshare", "--net", "--mount", "sh", "-c", trial], capture_output=True, text=True)
    return f"can't make a filtered bridge in a namespace: {done.stderr.strip()}" if done.returncode else None
