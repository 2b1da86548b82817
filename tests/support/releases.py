"""Earlier releases as long-lived processes, which write a config for some files and say what it reads."""

import inspect
import json
import shutil
import subprocess

from installs import Environment, check_out


def facts(check):
    times, links = check.network.detected, check.network.links
    return [sorted(times.tolist()), sorted(map(sorted, times[links].tolist()))]


#: The order of cases has no say in `facts`, so the kernel that finds it is not compiled.
SERVE = f"""
import json, sys, numpy as np, tracefit
from tracefit.matching import symmetry
symmetry.canonical_order = lambda graph: np.arange(len(graph.labels))
{inspect.getsource(facts)}
assert tracefit.__file__.startswith(sys.argv[1])
for line in sys.stdin:
    files, config = json.loads(line)
    try:
        found = facts(tracefit.check(tracefit.init(*files, out=config).path))
    except tracefit.InputError:
        found = None
    print(json.dumps(found), flush=True)
"""


class Release:
    def __init__(self, commit, folder):
        self.commit, self.process = commit, None
        if check_out(commit, folder / "source"):
            environment = Environment(folder / "venv")
            shutil.move(folder / "source/tracefit", environment.site)
            for name in ("sim", "matching", "pipeline"):
                shutil.move(folder / "source" / name, environment.site / "tracefit")
            words = [environment.folder / "bin/python", "-c", SERVE, environment.site]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            self.process = subprocess.Popen(words, cwd=folder, env=environment.variables, **pipes)

    def reads(self, files, config):
        """None if its `init` refuses the files, or if there is no git history to take it from."""
        if self.process is None:
            return None
        print(json.dumps([list(map(str, files)), str(config)]), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())

    def close(self):
        if self.process is not None:
            self.process.communicate()
